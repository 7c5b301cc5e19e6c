"""Whatever stands in spec.json, it is refused, or it gives a series of bounded size that forecasts."""

import json
from contextlib import suppress

from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.events import Now, Reading
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_edge.errors import InputError
from phasecast_trainer.demo.feeder import START
from tests.support.bundles import exported

ODD = [0, 1, -1, 1440, 10**12, 10**400, 1e-320, 1e308, "", "0001-01-01T00:00:00", "\ud800", None, True, [], {}]


def places(value):
    """Each container and key. A list stands for its items by the first."""
    keys = value if isinstance(value, dict) else range(len(value[:1])) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


def test_every_key_with_every_odd_value():
    spec, graph = exported()
    document, loaded = json.loads(spec.to_json()), 0
    document["profile"] = document["profile"][:4]
    for container, key in list(places(document)):
        original = container[key]
        for container[key] in ODD:
            bundle = None
            with suppress(InputError):
                bundle = Bundle.verified(Spec.from_json(json.dumps(document)), graph)
            if bundle:
                core, loaded = SeriesCore("feeder1", bundle, Settings()), loaded + 1
                assert core.memory / bundle.spec.interval < 110_000
                time = START // bundle.spec.interval * bundle.spec.interval
                for message in core.accept(Reading(time, 4.0), Now(time, 0.0)).messages:
                    json.dumps(message.payload, allow_nan=False)
        container[key] = original
    assert loaded > 10
