from itertools import product

from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from phasecast_edge.mqtt.filters import without_overlaps

TOPICS = ["/".join(levels) for depth in (1, 2, 3) for levels in product(["a", "b", "$s"], repeat=depth)]
FILTERS = st.builds(
    lambda levels, end: "/".join(levels + end),
    st.lists(st.sampled_from(["a", "b", "+", "$s"]), min_size=1, max_size=3),
    st.sampled_from([[], [], ["#"]]),
)


@given(st.lists(FILTERS, max_size=6))
def test_each_wanted_topic_is_taken_exactly_once(filters):
    covers = without_overlaps(filters)
    assert sorted(member for members in covers.values() for member in members) == sorted(set(filters))
    for topic in TOPICS:
        takers = sum(topic_matches_sub(cover, topic) for cover in covers)
        assert any(topic_matches_sub(one, topic) for one in filters) <= takers <= 1


def test_filters_are_widened_no_more_than_they_must_be():
    assert set(without_overlaps(["a/f/p", "a/+/p", "a/f/q", "b/+/p", "b/f/+"])) == {"a/+/p", "a/f/q", "b/+/+"}
