import pytest

from phasecast_trainer.evaluation.alert_scores import Event, Raised, score_alerts


@pytest.mark.parametrize(
    ("alert", "leads"),
    [
        (Raised("peak", 7300, 10_000), (2700,)),
        (Raised("peak", 9100, 11_800), (900,)),
        (Raised("peak", 9101, 11_000), ()),
        (Raised("peak", 5000, 8199), ()),
        (Raised("valley", 7300, 10_000), ()),
    ],
)
def test_a_hit_has_the_right_kind_is_close_and_comes_in_time(alert, leads):
    assert score_alerts([alert], [Event("peak", 10_000)]).leads == leads


def test_an_event_counts_once():
    scores = score_alerts([Raised("peak", 7300, 10_000)] * 3, [Event("peak", 10_000), Event("valley", 20_000)])
    assert (scores.precision, scores.recall, scores.f1) == pytest.approx((1 / 3, 1 / 2, 2 / 5))
