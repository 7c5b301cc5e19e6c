"""The gateway's side of a push as scripted timelines, with real bundles, keys and storage."""

import json
import weakref
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasecast_edge.bundle.bundle import BundleFiles, open_bundle
from phasecast_edge.bundle.offer import MAX_PUSH, PART_BYTES, Envelope, Offer, offer_message, part_hash, split
from phasecast_edge.config import load_config
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.daemon.push_install import PushInstaller
from phasecast_edge.daemon.push_receiver import MAX_ASKS, MAX_LOADS, PART_PATIENCE, PushReceiver
from phasecast_edge.daemon.service import Service
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.telemetry.delivery import Delivery
from phasecast_trainer.delivery.signing import Signer
from tests.support.bundles import exported
from tests.support.keys import make_key
from tests.support.processes import edge
from tests.support.pushes import Site

OFFER, PART = "phasecast/sub7/feeder1/push/offer", "phasecast/sub7/feeder1/push/part/{}"


class Bench(Site):
    """A receiver on a daemon that takes no turn and so dials nothing. `retained` stands for the broker."""

    def __init__(self, folder):
        super().__init__(folder, BrokerConfig())
        self.retained, self.answers, self.clock, self.service = {}, [], 0.0, None
        self.restart()

    def restart(self):
        self.close()
        self.service, config, self.filters, self.coming = Service(self.config), load_config(self.config), (), []
        service = self.service
        installer = PushInstaller(config, service._database, service._series, lambda: service._refresh(config))
        self.receiver = PushReceiver(config, installer, self._subscribe, self.answers.append)

    def close(self):
        if self.service:
            self.service.stop()
            self.service.run()

    def _subscribe(self, filters):
        new = {name.replace("+", series) for name in {*filters} - {*self.filters} for series in ("feeder1", "other")}
        self.coming += [(topic, self.retained[topic]) for topic in sorted(new & self.retained.keys())]
        self.filters = filters

    def publish(self, topic, payload):
        self.retained[topic] = payload
        if topic.endswith("offer") or topic in self.filters:
            self.coming.append((topic, payload))

    def offer(self, model, number, signer=None, files=None, to="feeder1", **changes):
        files = files or Signer(self.key).signed(open_bundle(self.bundle(model, 3 * PART_BYTES))[1])
        parts, signer = split(files), signer or Signer(self.key)
        offer = Offer("sub7", to, number, False, files.signatures, len(files.spec), tuple(map(part_hash, parts)))
        text = json.dumps(json.loads(offer.text()) | changes)
        for index, part in enumerate(parts):
            self.publish(PART.format(index).replace("feeder1", to), part)
        envelope = Envelope(text, signer.public, signer.sign(offer_message(text)))
        self.publish(OFFER.replace("feeder1", to), envelope.encode())

    def run(self, seconds=4):
        """The newest answer, as its state and detail."""
        for _ in range(int(seconds)):
            self.clock += 1
            while self.coming:
                assert self.receiver.take(Delivery(*self.coming.pop(0), 0.0, True), self.clock)
            self.receiver.tick(True, self.clock)
        return "{state}: {detail}".format(**json.loads(self.answers[-1].payload))

    def model(self, name="feeder1"):
        return self.service._series.cores[name].bundle.spec.model


@pytest.fixture
def bench(tmp_path):
    yield (bench := Bench(tmp_path))
    bench.close()


def test_a_delivery_is_taken_once_and_an_older_one_never_even_after_a_restart(bench):
    bench.offer("older", 5)
    older = dict(bench.retained)
    bench.offer("newer", 7)
    assert bench.run().startswith("running: newer@")
    assert bench.filters == ("phasecast/sub7/+/push/offer",)
    bench.restart()
    assert bench.run().startswith("running: newer@")
    bench.close()
    edge(bench.config, "rollback")
    bench.service = None
    bench.restart()
    assert bench.run().startswith("replaced")
    for topic, payload in older.items():
        bench.publish(topic, payload)
    assert bench.run() == "refused: it is old: its number 5 is not above 7"
    bench.offer("rival", 7)
    assert "it is old" in bench.run()
    assert bench.model() == "first"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"gateway": "sub8"}, "of gateway 'sub8'"),
        ({"series": "feeder2"}, "for series 'feeder2'"),
        ({"to": "other"}, "no such series; it has feeder1"),
        ({"parts": ["0"] * (MAX_PUSH // PART_BYTES + 1)}, "limit of 16 MB"),
        ({"parts": []}, "no parts"),
        ({"signatures": {}}, "it is unsigned"),
        ({"spec_size": 10}, "altered after it was signed"),
    ],
)
def test_a_misdirected_oversized_or_unsigned_delivery_is_refused(bench, changes, cause):
    bench.offer("new", 1, **changes)
    assert cause in bench.run()
    assert bench.model() == "first"
    assert not (bench.folder / "state/bundles").exists()


def test_an_offer_that_no_trusted_key_signed_uses_up_no_number(bench):
    bench.offer("new", 99, signer=Signer(make_key(bench.folder / "stranger")[0]))
    assert "not in trusted_keys" in bench.run()
    bench.offer("new", 1)
    bench.coming.clear()
    bench.publish(OFFER, bench.retained[OFFER].replace(b'number\\": 1', b'number\\": 9'))
    assert "it was altered" in bench.run()

    text = st.text('0af{"\ud800')

    @given(st.binary(min_size=1) | st.builds(Envelope, text, st.just(Signer(bench.key).public), text))
    def refuses(junk):
        bench.answers.clear()
        bench.publish(OFFER, junk if isinstance(junk, bytes) else junk.encode())
        assert bench.run(1).startswith("refused")

    refuses()
    bench.answers.clear()
    bench.publish(OFFER.replace("feeder1", "other"), b"junk")
    bench.offer("new", 1)
    assert bench.run().startswith("running")
    assert {answer.topic for answer in bench.answers} == {"phasecast/sub7/feeder1/push/answer"}


@pytest.mark.parametrize("spoil", [lambda part: b"", lambda part: part[:-1], lambda part: b"x" + part[1:]])
def test_a_cut_delivery_changes_nothing_and_is_tried_again_at_the_next_connection(bench, spoil):
    bench.offer("new", 1)
    bench.retained[PART.format(2)] = spoil(part := bench.retained[PART.format(2)])
    assert bench.run(MAX_ASKS * PART_PATIENCE + 5).startswith("incomplete: only 2 of 4 parts")
    assert bench.model() == "first"
    bench.retained[PART.format(2)] = part
    bench.receiver.tick(False, bench.clock)
    assert bench.run().startswith("running: new@")


def test_a_part_that_the_broker_dropped_is_asked_for_again_and_an_outage_is_waited_out(bench):
    bench.offer("new", 1)
    part = bench.retained.pop(PART.format(2))
    bench.run()
    for _ in range(600):
        bench.clock += 1
        bench.receiver.tick(False, bench.clock)
    del bench.retained[PART.format(0)]  # what has come is not fetched again
    assert bench.run().startswith("receiving")
    bench.retained[PART.format(2)] = part
    assert bench.run(PART_PATIENCE + 2).startswith("running: new@")


def test_the_model_that_was_replaced_leaves_memory(bench):
    spec, graph = exported(horizon=17)  # a graph that no other bundle in this process shares
    bench.offer("old", 1, files=Signer(bench.key).signed(BundleFiles(spec.to_json().encode(), graph)))
    assert bench.run().startswith("running: persistence@")
    old = weakref.ref(bench.service._series.cores["feeder1"].bundle.runner)
    bench.offer("new", 2)
    assert bench.run().startswith("running: new@")
    assert old() is None


def test_a_later_push_overtakes_one_that_is_on_its_way(bench):
    bench.offer("slow", 1)
    del bench.retained[PART.format(0)]
    bench.run()
    bench.offer("later", 2)
    assert bench.run().startswith("running: later@")


def test_a_signed_bundle_that_is_unfit_is_refused_and_not_fetched_again(bench):
    files = Signer(bench.key).signed(replace(open_bundle(bench.bundle("new"))[1], graph=b"half"))
    bench.offer("new", 1, files=files)
    assert "SHA-256" in bench.run()
    bench.retained = {OFFER: bench.retained[OFFER]}
    bench.restart()
    assert "SHA-256" in bench.run()
    bench.offer("new", 2, files=Signer(bench.key).signed(BundleFiles(b'{"format_version": 99}', b"")))
    assert "upgrade" in bench.run()
    assert bench.model() == "first"


def test_a_bundle_that_no_core_can_be_made_of_is_not_installed(bench, monkeypatch):
    bench.offer("new", 1)
    with monkeypatch.context() as patch:
        patch.setattr(SeriesCore, "__init__", lambda *_: 1 / 0)
        assert bench.run().startswith("refused: loading it failed with ZeroDivisionError")
    bench.restart()
    assert bench.model() == "first"


@pytest.mark.parametrize(("deaths", "outcome"), [(1, "running: new@"), (MAX_LOADS, "refused: the daemon stopped")])
def test_a_bundle_is_tried_again_after_the_daemon_died_loading_it_but_not_for_ever(bench, monkeypatch, deaths, outcome):
    def die(*_):
        raise KeyboardInterrupt

    bench.offer("new", 1)
    with monkeypatch.context() as patch:
        patch.setattr(PushInstaller, "install", die)
        for _ in range(deaths):
            with pytest.raises(KeyboardInterrupt):
                bench.run()
            bench.restart()
    assert bench.run().startswith(outcome)


@pytest.mark.parametrize("path", ["pushes", "bundles", "pushes/feeder1.json"])
def test_state_that_cannot_be_used_is_named_in_the_answer(bench, path):
    (blocker := bench.folder / "state" / path).parent.mkdir(exist_ok=True)
    blocker.write_text("{")
    bench.offer("new", 1)
    answer = bench.run()
    assert answer.startswith("refused")
    assert str(blocker) in answer
    assert bench.model() == "first"
