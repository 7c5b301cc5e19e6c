import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasecast_edge.commands.listen import EXPLANATIONS
from phasecast_edge.core.events import Now
from phasecast_edge.telemetry.sparkplug import REBIRTH_PAUSE
from phasecast_edge.telemetry.sparkplug_wire import Payload, metric_number
from tests.support.telemetry import SPARKPLUG, STAMP, Meter

VERBS = {"birth": "DBIRTH", "node_birth": "NBIRTH", "node_data": "NDATA", "device_death": "DDEATH", "rebirth": "NCMD"}
VERBS |= {"birth_swapped": "DBIRTH", "node_death": "NDEATH", "earlier_node_death": "NDEATH"}


class Host(Meter):
    def __init__(self, value="P", topic="spBv1.0/g/DDATA/n/d", **keys):
        super().__init__(format="sparkplug", topic=topic, value=value, **keys)
        self.decoder = self.router.routes[0].decoder

    def hear(self, *names, stored=False, payload=None, device="d"):
        """What the last of the messages gave."""
        for name in names:
            verb = VERBS.get(name, "DDATA")
            topic = f"spBv1.0/g/{verb}/n" + (f"/{device}" if verb[0] == "D" else "")
            items = self.read(SPARKPLUG[name] if payload is None else payload, topic, stored)
        return items


BORN = ("node_birth", "birth")


@pytest.mark.parametrize(
    ("messages", "result"),
    [
        ((), [(STAMP, 412.5)]),
        (("by_alias",), [(STAMP + 59, 420.0)]),
        (("by_name",), [(STAMP + 59, 421.0)]),
        (("integers",), []),
        (("historical",), [(STAMP - 900, 390.0)]),
        (("quality_192",), [(STAMP + 60, 400.0)]),
        *(((name,), ["bad_quality"]) for name in ("quality_0", "quality_500", "null")),
        (("after_a_gap",), [(STAMP + 59, 430.0), "sequence_gap"]),
        (("by_alias", "by_alias"), [(STAMP + 59, 420.0)]),
        (("device_death",), ["source_died"]),
        (("node_death",), ["source_died"]),
        (("node_death", "by_alias"), ["no_birth"]),
        (("earlier_node_death", "rebirth", "by_alias"), [(STAMP + 59, 420.0)]),
        (("node_birth", "birth_swapped", "by_alias"), [(STAMP + 59, 10400.0)]),
    ],
)
def test_what_follows_a_birth(messages, result):
    assert Host().hear(*BORN, *messages) == result


@pytest.mark.parametrize(
    ("metric", "value"),
    [*((f"Int{bits}", -100) for bits in (8, 16, 32, 64)), ("UInt32", 2**32 - 100), ("On", None), ("Id", None)],
)
def test_types(metric, value):
    host = Host(metric)
    assert host.hear(*BORN) == [(STAMP, value) if value else "not_a_number"]
    assert host.hear("integers") == ([(STAMP + 59, -5)] if value == -100 else [])


@given(st.sampled_from([(1, 8), (2, 16), (3, 32), (4, 64)]), st.sampled_from([32, 64]), st.data())
def test_a_sign_survives_however_wide_the_encoder_spreads_it(declared, carried, data):
    datatype, bits = declared
    half = 2 ** (min(bits, carried) - 1)
    value = data.draw(st.integers(-half, half - 1))
    for width in (min(bits, carried), carried):
        metric = Payload().metrics.add(**{"int_value" if carried == 32 else "long_value": value % 2**width})
        assert metric_number(metric, datatype) == value


def test_a_nodes_own_metric_another_device_and_a_mistyped_name():
    assert Host("Total", "spBv1.0/g/NDATA/n").hear("node_birth", "node_data") == [(STAMP + 60, 901.5)]
    assert Host().hear(*BORN, "by_name", device="other") == []
    assert Host("p").hear(*BORN) == ["no_value"]


def test_without_a_birth_only_a_named_float_can_be_read():
    assert Host().hear("by_name") == [(STAMP + 59, 421.0)]
    assert Host().hear("by_alias") == Host("Int32").hear("by_name") == ["no_birth"]


def test_aliases_end_with_the_connection_and_with_an_unreadable_birth():
    host = Host()
    host.hear(*BORN)
    host.decoder.forget()
    assert host.hear("by_alias") == ["no_birth"]
    host.hear(*BORN)
    host.hear("birth", payload=b"\xff")
    assert host.hear("by_alias") == ["no_birth"]


def test_a_stored_birth_holds_only_while_the_sequence_is_unbroken():
    for message, result in (("by_alias", [(STAMP + 59, 420.0)]), ("after_a_gap", ["sequence_gap", "no_birth"])):
        host = Host()
        host.hear(*BORN, stored=True)
        assert host.hear(message) == result


def test_a_rebirth_is_asked_for_only_if_allowed_needed_and_not_just_asked():
    assert Host().decoder.request(Now(STAMP, 0)) is None
    host = Host(rebirth=True)
    assert host.decoder.request(Now(STAMP, 0)) == ("spBv1.0/g/NCMD/n", SPARKPLUG["rebirth"])
    assert host.decoder.request(Now(STAMP, REBIRTH_PAUSE - 1)) is None
    host.hear(*BORN)
    assert host.decoder.request(Now(STAMP, REBIRTH_PAUSE)) is None
    host.hear("after_a_gap")
    assert host.decoder.request(Now(STAMP, REBIRTH_PAUSE))


@given(st.lists(st.tuples(st.sampled_from(sorted(SPARKPLUG)), st.integers(0, 250), st.binary(max_size=2)), max_size=8))
def test_damaged_messages_in_any_order_give_readings_or_known_junk(messages):
    host = Host()
    for name, place, patch in messages:
        payload = SPARKPLUG[name][:place] + patch + SPARKPLUG[name][place + len(patch) :]
        for item in host.hear(name, payload=payload):
            assert item in EXPLANATIONS or abs(item.value) < float("inf")
