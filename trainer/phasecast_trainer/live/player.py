"""Publishing a history as telemetry, no faster than the daemon can take it."""

import json
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence

from phasecast_edge.core.events import LOAD, Reading
from phasecast_edge.grid import iso
from phasecast_trainer.evaluation.replay import readings
from phasecast_trainer.history.history import History
from phasecast_trainer.live.client import LiveClient, Output

LEAD = 100
"""Readings that may be ahead of the forecasts. Mosquitto queues 1000 messages for a client and drops the rest."""
PATIENCE = 5.0
_BUSY_PATIENCE = 30.0
"""With a series that has been answering, before going past `LEAD`: a slow gateway would lose what follows."""


def load_readings(history: History) -> list[Reading]:
    return [reading for channel, reading in readings(history) if channel == LOAD]


def weather_readings(history: History, topics: Mapping[str, str]) -> list[tuple[str, Reading]]:
    """The readings of each channel in `topics`, with its topic, in time order."""
    return [(topics[channel], reading) for channel, reading in readings(history) if channel in topics]


class Player:
    """A broker's acknowledgement does not mean that the daemon got a reading, but a forecast from it does.

    So the player listens to forecasts, through a client subscribed to them, and stays at most `LEAD` readings ahead
    of each series that answers. One that falls silent for long is not waited for until it speaks again.
    """

    def __init__(
        self,
        client: LiveClient,
        topic: str,
        on_output: Callable[[Output], None] = lambda _: None,
        patience: float = PATIENCE,
    ) -> None:
        self.sent = 0
        self.answered = 0
        """How many readings had been sent up to the newest that a forecast was made from."""
        self._client, self._topic, self._on_output, self._patience = client, topic, on_output, patience
        self._places: dict[str, int] = {}
        self._followers: dict[str, int] = {}
        self._gave_up = False

    def play(self, played: Sequence[Reading], speed: float = 0, weather: Sequence[tuple[str, Reading]] = ()) -> None:
        """Publish at `speed` times real time, or at 0 as fast as is safe; then wait for the last forecast.

        `weather` is topics and readings in time order. Each goes out ahead of the load of its time.
        """
        started, coming = time.monotonic(), deque(weather)
        for reading in played:
            self._listen_until(started + (reading.time - played[0].time) / speed if speed else 0)
            self._wait_for(self.sent - LEAD, _BUSY_PATIENCE if self._followers else self._patience)
            while coming and coming[0][1].time <= reading.time:
                self._publish(*coming.popleft())
            self.sent += 1
            self._places[iso(reading.time)] = self.sent
            self._publish(self._topic, reading)
        self._client.drain()
        self._wait_for(self.sent, self._patience)

    def _publish(self, topic: str, reading: Reading) -> None:
        self._client.publish(topic, json.dumps({"timestamp": iso(reading.time), "value": reading.value}))

    def _listen_until(self, moment: float) -> None:
        while output := self._client.receive(moment - time.monotonic()):
            self._hear(output)

    def _wait_for(self, place: int, patience: float) -> None:
        reached, deadline = self._slowest(), time.monotonic() + patience
        while reached < place and not self._gave_up:
            if output := self._client.receive(deadline - time.monotonic()):
                self._hear(output)
            elif time.monotonic() >= deadline:
                self._followers = {topic: at for topic, at in self._followers.items() if at > reached}
                self._gave_up = not self._followers
            if self._slowest() != reached:
                reached, deadline = self._slowest(), time.monotonic() + patience

    def _slowest(self) -> int:
        return min(self._followers.values(), default=0)

    def _hear(self, output: Output) -> None:
        place = self._places.get(str(output.payload.get("origin")))
        if place and output.kind == "forecast" and not output.retained:
            self._followers[output.topic], self._gave_up = place, False
            self.answered = max(self.answered, place)
        self._on_output(output)
