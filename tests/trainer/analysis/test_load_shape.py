import numpy as np
import pytest

from phasecast_trainer.analysis.load_shape import LoadShape
from phasecast_trainer.analysis.shape_report import sentences
from phasecast_trainer.history.history import History

MONDAY_IN_TOKYO = 1_772_377_200  # 2026-03-02, 00:00 there


def test_the_shape_goes_by_the_local_clock_and_by_what_was_measured():
    load = np.full((14, 24), 2.0)
    load[:, 18] = [8, 8, 8, 8, 8, 5, 5] * 2
    load[5, 11:14], load[6, 12], load[8] = -1, -3, np.nan
    history = History(MONDAY_IN_TOKYO + 3600, 3600, load.ravel(), "Asia/Tokyo", "MW")
    shape = LoadShape.of(history)
    assert [profile.median[18] for profile in shape.profiles.values()] == [8, 5]
    assert shape.duration[[0, 100, 200]].tolist() == [8, 2, -3]
    assert shape.reverse_flow.by_hour[10:14] == pytest.approx(np.array([0, 1, 2, 1]) / 13)
    extremes, profile, reverse_flow = sentences(shape, history)
    assert "lowest -3.000 MW at 2026-03-08 13:00 JST" in extremes
    assert "Monday to Friday: typically highest with 8.000 MW at about 18:30" in profile
    assert "for 4 h: 1.3% of the time, on 2 of 13 days" in reverse_flow


def test_a_reading_a_day_has_a_shape_too():
    history = History(86400, 86400, -np.arange(1.0, 200))
    assert "--scale -1" in sentences(LoadShape.of(history), history)[2]
