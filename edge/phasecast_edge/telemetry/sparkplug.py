"""Sparkplug B, as a consumer that follows one node's births and deaths and publishes no STATE."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from phasecast_edge.core.events import Now, Reading
from phasecast_edge.grid import MINUTE
from phasecast_edge.telemetry.delivery import PREVIEW, Decoder, Delivery, Found, Junk
from phasecast_edge.telemetry.scalars import read_epoch, read_value
from phasecast_edge.telemetry.source import Source
from phasecast_edge.telemetry.sparkplug_wire import (
    birth_death_number,
    is_good,
    metric_number,
    parse_payload,
    rebirth_command,
)

REBIRTH_PAUSE = 5 * MINUTE
_NODE = ""  # the device name under which the node's own metrics are kept
_NODE_VERBS, _DEVICE_VERBS = ("NBIRTH", "NDATA", "NDEATH"), ("DBIRTH", "DDATA", "DDEATH")
_SEQUENCE = 256


@dataclass
class _Birth:
    """What a birth said of the metrics that are wanted."""

    names: dict[int, bytes] = field(default_factory=dict)
    datatypes: dict[bytes, int] = field(default_factory=dict)


class SparkplugDecoder(Decoder):
    """An alias is trusted only while no newer birth can have been missed, since it may then name another metric.

    Births travel at QoS 0, so even a persistent session does not keep them. Aliases are therefore forgotten with the
    connection; and those of a birth that the broker had stored last only if the sequence runs unbroken into live data.
    """

    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources = sources
        self._wanted: dict[str, dict[bytes, list[int]]] = {}
        for place, source in enumerate(sources):
            self._wanted.setdefault(source.address.device, {}).setdefault(str(source.value).encode(), []).append(place)
        self._may_ask, self._asked = any(source.rebirth for source in sources), -math.inf
        self._births: dict[str, _Birth] = {}
        self._life: int | None = None  # the bdSeq of the node's birth
        self._next: int | None = None
        self._is_unproven = False
        self._needs_birth = True

    def decode(self, delivery: Delivery) -> Found:
        _, _, verb, _, *rest = delivery.topic.split("/")
        device = "/".join(rest)
        if verb not in (_DEVICE_VERBS if device else _NODE_VERBS):
            return []
        try:
            payload = delivery.parsed(parse_payload)
        except Junk as junk:
            if verb.endswith("DATA"):
                return self._tell([device], junk.reason)
            return self._end(device, junk.reason)  # a birth or a death all the same, so the old aliases are void
        if verb == "NDEATH":
            return self._node_death(payload)
        if verb == "NBIRTH":
            self.forget()
            self._life, self._needs_birth = birth_death_number(payload), False
        found = self._follow_sequence(payload, delivery)
        if verb == "DDEATH":
            return found + self._end(device, "source_died")
        if device not in self._wanted:
            return found
        if is_birth := verb.endswith("BIRTH"):
            found += self._learn(device, payload, delivery)
        return found + self._read(device, payload, delivery, is_birth)

    def forget(self) -> None:
        self._births, self._life, self._next, self._is_unproven, self._needs_birth = {}, None, None, False, True

    def request(self, now: Now) -> tuple[str, bytes] | None:
        if not (self._may_ask and self._needs_birth and now.monotonic - self._asked >= REBIRTH_PAUSE):
            return None
        self._asked = now.monotonic
        return self._sources[0].address.topic("NCMD"), rebirth_command(now.wall)

    def preview(self, delivery: Delivery) -> str:
        try:
            metrics = delivery.parsed(parse_payload).metrics[:PREVIEW]
        except Junk:
            return super().preview(delivery)
        names = [metric.name.decode(errors="replace") or f"alias {metric.alias}" for metric in metrics]
        return f"metrics {names!r:.{PREVIEW}}"

    def _tell(self, devices: Iterable[str], reason: str, ends_hold: bool = False) -> Found:
        groups = [places for device in devices for places in self._wanted.get(device, {}).values()]
        return [(place, Junk(reason, ends_hold)) for places in groups for place in places]

    def _end(self, device: str, reason: str) -> Found:
        if device == _NODE:
            self.forget()
        self._births.pop(device, None)
        return self._tell([device] if device else self._wanted, reason, ends_hold=True)

    def _node_death(self, payload: Any) -> Found:
        life = birth_death_number(payload)
        if life is not None and self._life not in (None, life):  # the will of an earlier connection, sent late
            return []
        found = self._end(_NODE, "source_died")
        self._needs_birth = False  # it will come unasked
        return found

    def _follow_sequence(self, payload: Any, delivery: Delivery) -> Found:
        expected, self._next = self._next, (payload.seq + 1) % _SEQUENCE if payload.HasField("seq") else None
        if expected is not None and payload.seq == expected:
            self._is_unproven &= delivery.stored
            return []
        if self._is_unproven:
            self._births, self._life, self._is_unproven, self._needs_birth = {}, None, False, True
        if expected is None or self._next is None or self._next == expected:  # the last is a message sent twice
            return []
        self._needs_birth = True
        return self._tell(self._wanted, "sequence_gap")

    def _learn(self, device: str, payload: Any, delivery: Delivery) -> Found:
        wanted, birth = self._wanted[device], _Birth()
        self._births[device] = birth
        self._is_unproven |= delivery.stored
        for metric in payload.metrics:
            if metric.name in wanted:
                birth.datatypes[metric.name] = metric.datatype
                if metric.HasField("alias"):
                    birth.names[metric.alias] = metric.name
        lacking = [places for name, places in wanted.items() if name not in birth.datatypes]
        return [(place, Junk("no_value", ends_hold=True)) for places in lacking for place in places]

    def _read(self, device: str, payload: Any, delivery: Delivery, is_birth: bool) -> Found:
        wanted, birth = self._wanted[device], self._births.get(device)
        found: Found = []
        is_unexplained = False
        for metric in payload.metrics:
            name = metric.name
            if not name and metric.HasField("alias"):
                name = birth.names.get(metric.alias) if birth else None
                is_unexplained |= birth is None
            for place in wanted.get(name, ()):
                datatype = metric.datatype or (birth.datatypes.get(name, 0) if birth else 0)
                time = math.inf
                try:
                    time = _time_of(metric, payload, delivery, is_birth)
                    if not is_good(metric):
                        raise Junk("bad_quality", ends_hold=True)
                    source = self._sources[place]
                    value = source.converted(read_value(metric_number(metric, datatype), source.scale))
                    found.append((place, Reading(time, value)))
                except Junk as junk:
                    found.append((place, Junk(junk.reason, junk.ends_hold and not metric.is_historical, time)))
        self._needs_birth |= birth is None
        if is_unexplained:  # any of the metrics that were not named may have changed
            named = {place for place, _ in found}
            found += [item for item in self._tell([device], "no_birth", ends_hold=True) if item[0] not in named]
        return found


def _time_of(metric: Any, payload: Any, delivery: Delivery, is_birth: bool) -> float:
    if metric.is_historical:
        if not metric.HasField("timestamp"):
            raise Junk("no_time")
        return read_epoch(metric.timestamp)
    # A birth vouches for its values now, however long ago they last changed.
    if metric.HasField("timestamp") and not (is_birth and payload.HasField("timestamp")):
        return read_epoch(metric.timestamp)
    return read_epoch(payload.timestamp) if payload.HasField("timestamp") else delivery.arrival_time()
