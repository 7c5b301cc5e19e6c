from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.core.events import Now, Reading
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_edge.errors import InputError
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.export.bundle import export
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.training import train
from tests.support.weather import with_simulated_weather

FEEDER = with_simulated_weather(simulate_feeder(6, interval=1800))
OPTIONS = TrainOptions(model="lmd-bbo-rbf", weather=True, bbo=False, horizon=2, delay=2, dimension=3)


@cache
def bundle():
    return Bundle.verified(*export(train(FEEDER, OPTIONS)))


def forecasts(has_weather, warmer=0.0):
    """From the fourth day on. Each slot's weather, where `has_weather(slot)`, arrives after its load."""
    core, payloads = SeriesCore("feeder", bundle(), Settings()), []
    for slot, time in enumerate(FEEDER.times.tolist()):
        changes = core.accept(Reading(time, FEEDER.load[slot]), Now(time, time))
        payloads += [message.payload for message in changes.messages if message.kind == "forecast"]
        for name, values in FEEDER.weather.items() if has_weather(slot) else ():
            core.accept(Reading(time, values[slot] + warmer), Now(time + 40, time + 40), name)
    return payloads[144:]


def test_hourly_weather_that_comes_after_the_load_is_good_and_is_used():
    usual, warm = (forecasts(lambda slot: slot % 2 == 0, warmer) for warmer in (0, 3))
    assert {payload["quality"] for payload in usual} == {"good"}
    assert usual[-1]["points"] != warm[-1]["points"]


def test_forecasts_are_degraded_from_three_hours_after_the_weather_stops_until_a_day_after_it_returns():
    payloads = forecasts(lambda slot: not 150 < slot < 180)
    flagged = [144 + index for index, payload in enumerate(payloads) if payload["quality"] == "degraded"]
    assert flagged == list(range(157, 180 + 47))
    assert payloads[20]["reasons"] == ["missing_weather"]


def test_temperature_alone_will_do_and_a_loggers_error_code_is_no_temperature():
    temperature = np.where(np.arange(len(FEEDER.load)) % 40 == 7, -999, FEEDER.weather["temperature"])
    weather = train(replace(FEEDER, weather={"temperature": temperature}), OPTIONS).reads.inputs[-1]
    assert weather.channels == ("temperature",)
    np.testing.assert_allclose(weather.typical, bundle().spec.inputs[-1].typical[:3], atol=0.3)


@pytest.mark.parametrize(
    ("weather", "message"),
    [({}, "needs a temperature or humidity column"), ({"humidity": FEEDER.load * np.nan}, "has it for 0%")],
)
def test_weather_that_is_not_there_is_refused(weather, message):
    with pytest.raises(InputError, match=message):
        train(replace(FEEDER, weather=weather), OPTIONS)
