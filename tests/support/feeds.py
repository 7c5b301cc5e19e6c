"""Simulated telemetry, with what a daemon that was never disturbed would make of it."""

import json
from pathlib import Path

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.core.events import Now, Reading
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from phasecast_edge.grid import iso
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.live.player import load_readings
from tests.support.processes import stamped

TRAINING_DAYS = 14


class Feed:
    """One reading a slot from after the test bundles' training, stamped `early` seconds before each slot's end."""

    def __init__(self, series, days, early=0):
        self.slots = load_readings(simulate_feeder(TRAINING_DAYS + days).part(TRAINING_DAYS * 96))
        self.readings = [Reading(time - early, value) for time, value in self.slots[:-1]] + self.slots[-1:]
        self.sent = 0
        self._series = series

    def __len__(self):
        return len(self.readings)

    @property
    def origin(self):
        """Of the last reading sent."""
        return iso(self.slots[self.sent - 1].time)

    def send(self, client, count):
        for reading in self.readings[self.sent : self.sent + count]:
            client.publish(self._series["topic"], stamped(*reading))
            self.sent += 1

    def play(self, listener, count):
        """Send, and wait for the last forecast."""
        self.send(listener, count)
        return listener.until("forecast", origin=self.origin, series=self._series["name"]).payload

    def expected(self, kind):
        settings = Settings(**{key: value for key, value in self._series.items() if hasattr(Settings, key)})
        core = SeriesCore(self._series["name"], load_bundle(Path(self._series["bundle"])), settings)
        changes = [core.accept(reading, Now(reading.time, reading.time)) for reading in self.readings[: self.sent]]
        return [
            json.loads(message.encode()) for change in changes for message in change.messages if message.kind == kind
        ]

    def csv(self, count=None):
        rows = (f"{iso(time)},{value:.15g}\n" for time, value in self.slots[: count or self.sent])
        return "timestamp,load\n" + "".join(rows)


def without_repeats(payloads):
    """QoS 1 may deliver twice. A repeat that differs from the first is kept, and so fails a comparison."""
    return [json.loads(text) for text in dict.fromkeys(map(json.dumps, payloads))]
