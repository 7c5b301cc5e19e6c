"""Driving the core by hand."""

from phasecast_edge.core.events import Now, Reading
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.core.settings import Settings
from tests.support.bundles import loaded_bundle

STEP = 900
T0 = 1_900_800_000  # midnight UTC, years after any test bundle's training span


class Driver:
    """A core whose clocks show a reading's own stamp unless `at` says otherwise. Times count from T0."""

    def __init__(self, bundle=None, **settings):
        self.core = SeriesCore("f1", bundle or loaded_bundle(), Settings(**settings))
        self.slots, self.messages = {}, []

    def send(self, time, value, at=None, wall=None, channel="load"):
        at = time if at is None else at
        now = Now(T0 + (at if wall is None else wall), at)
        return self._note(self.core.accept(Reading(T0 + time, value), now, channel))

    def play(self, values, first=1):
        """One reading a slot; None is a missing one."""
        for slot, value in enumerate(values, first):
            if value is not None:
                self.send(slot * STEP, float(value))
        return self

    def tick(self, at):
        return self._note(self.core.tick(Now(T0 + at, at)))

    @property
    def values(self):
        return {end - T0: slot.value for end, slot in self.slots.items()}

    @property
    def forecasts(self):
        return [message.payload for message in self.messages if message.kind == "forecast"]

    def alerts(self, type):
        return [m.payload for m in self.messages if m.kind == "alert" and m.payload["type"] == type]

    def _note(self, changes):
        self.slots |= {slot.end: slot for channel, slot in changes.slots if channel == "load"}
        self.messages += changes.messages
        return [message.payload for message in changes.messages if message.kind == "forecast"]
