"""Payloads through the daemon's router, without a core behind it."""

import json
from pathlib import Path

from phasecast_edge.config import SeriesConfig
from phasecast_edge.core.events import Reading
from phasecast_edge.records import parse_record
from phasecast_edge.telemetry.delivery import Delivery
from phasecast_edge.telemetry.routing import Router

ARRIVED, STAMP = 1_800_000_000.5, 1_772_446_500  # the stamp is 2026-03-02T10:15:00Z

_FIXTURE = Path(__file__).parents[1] / "edge/telemetry/fixtures/sparkplug.json"
SPARKPLUG = {name: bytes.fromhex(text) for name, text in json.loads(_FIXTURE.read_text()).items()}
"""From an independent encoder: see make_sparkplug.py beside the fixture."""


def series_config(**keys):
    return parse_record(SeriesConfig, {"name": "f1", "bundle": "bundle", "topic": "t"} | keys)


class Meter:
    """One series, configured by `keys`."""

    def __init__(self, **keys):
        self.config = series_config(**keys)
        self.router = Router(self.config.feeds)

    def read(self, payload, topic=None, stored=False, arrived=ARRIVED):
        """Each reading, or the reason why it is none."""
        payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        items = self.router.read(Delivery(topic or self.config.topic.replace("+", "x"), payload, arrived, stored))
        return [item.content if isinstance(item.content, Reading) else item.content.reason for item in items]
