"""A habit at a local hour, through both changes of the clock."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.grid import DAY, HOUR
from phasecast_edge.local_time import second_of_week
from phasecast_trainer.evaluation.replay import replay_history
from phasecast_trainer.export.bundle import export
from phasecast_trainer.history.history import History
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.training import train

ZONE = "Europe/Berlin"


def habit(times):
    hour = second_of_week(times, ZONE) % DAY / HOUR
    return 5 + 3.0 * ((hour >= 7) & (hour < 16)) + np.sin(hour * np.pi / 12) / 4


def days_from(date, days):
    history = History(int(datetime.fromisoformat(f"{date}T00:00Z").timestamp()), HOUR, np.zeros(24 * days), ZONE)
    return replace(history, load=habit(history.times) + np.random.default_rng(0).normal(0, 0.03, 24 * days))


@pytest.mark.parametrize("model", ["seasonal", "auto"])
def test_a_model_trained_in_summer_keeps_the_local_hour(model):
    bundle = Bundle.verified(*export(train(days_from("2026-07-01", 15), TrainOptions(model=model, horizon=8))))
    for start in ("2026-10-16", "2027-03-19"):
        forecasts = [m.payload for _, m in replay_history(bundle, days_from(start, 13)) if m.kind == "forecast"]
        points = [point for forecast in forecasts[8 * 24 :] for point in forecast["points"][:7]]
        times = np.array([int(datetime.fromisoformat(point["time"]).timestamp()) for point in points])
        assert np.abs([point["value"] for point in points] - habit(times)).max() < 1
