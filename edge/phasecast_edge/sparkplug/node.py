"""What a Sparkplug edge node says, and what it heeds. No socket or clock."""

import json
import math
from collections.abc import Iterable
from typing import Any

from phasecast_edge.mqtt.node_config import NodeConfig
from phasecast_edge.mqtt.outbox import Outgoing
from phasecast_edge.sparkplug.metrics import DataType, Metric
from phasecast_edge.telemetry.delivery import Delivery, Junk
from phasecast_edge.telemetry.sparkplug_wire import REBIRTH, Payload, parse_payload

WRAP = 256
_FIELDS = {
    DataType.INT64: "long_value",
    DataType.DOUBLE: "double_value",
    DataType.BOOLEAN: "boolean_value",
    DataType.STRING: "string_value",
    DataType.DATETIME: "long_value",
}


class Node:
    """`bd_seq` pairs a connection's will with its births, and `seq` lets a host notice that it missed a message."""

    def __init__(self, config: NodeConfig, bd_seq: int) -> None:
        self.config, self.bd_seq = config, bd_seq
        self._seq = 0
        self._told: dict[str, Metric] = {}

    def death(self, wall: float) -> Outgoing:
        return self._message("NDEATH", [self._bd_seq_metric], wall, seq=None)

    def birth(self, metrics: Iterable[Metric], wall: float) -> Outgoing:
        self._seq, self._told = 0, {metric.name: metric for metric in metrics}
        own = [self._bd_seq_metric, Metric(REBIRTH, DataType.BOOLEAN, False)]
        return self._message("NBIRTH", [*own, *self._told.values()], wall, self._seq)

    def knows(self, metrics: Iterable[Metric]) -> bool:
        """Whether the last birth told of just these, in these units."""
        return {(one.name, one.unit) for one in metrics} == {(one.name, one.unit) for one in self._told.values()}

    def data(self, metrics: Iterable[Metric], wall: float) -> Outgoing | None:
        """Those whose value or quality has changed."""
        changed = [one for one in metrics if one._replace(time=None) != self._told[one.name]._replace(time=None)]
        if not changed:
            return None
        self._told |= {metric.name: metric for metric in changed}
        self._seq = (self._seq + 1) % WRAP
        return self._message("NDATA", [metric._replace(unit="") for metric in changed], wall, self._seq)

    @property
    def _bd_seq_metric(self) -> Metric:
        return Metric("bdSeq", DataType.INT64, self.bd_seq)

    def _message(self, verb: str, metrics: list[Metric], wall: float, seq: int | None) -> Outgoing:
        payload = Payload(timestamp=int(wall * 1000), seq=seq)
        stamped = (metric._replace(time=metric.time or payload.timestamp) for metric in metrics)
        for metric in sorted(stamped, key=lambda metric: metric.time or 0):
            _add(payload, metric)
        return Outgoing(self.config.topic(verb), payload.SerializeToString(), retain=False)


def _add(payload: Any, metric: Metric) -> None:
    wire = payload.metrics.add(name=metric.name.encode(), timestamp=metric.time, datatype=metric.datatype)
    if metric.value is None:
        wire.is_null = True
    else:
        setattr(
            wire, _FIELDS[metric.datatype], metric.value.encode() if isinstance(metric.value, str) else metric.value
        )
    if metric.unit:
        wire.properties.keys.append(b"engUnit")
        wire.properties.values.add(type=DataType.STRING, string_value=metric.unit.encode())
    if metric.quality is not None:
        wire.properties.keys.append(b"Quality")
        wire.properties.values.add(type=DataType.INT32, int_value=metric.quality)


def asks_for_rebirth(command: Delivery) -> bool:
    """A retained command is an old one. Nothing else can be written to this node."""
    try:
        metrics = command.parsed(parse_payload).metrics
    except Junk:
        return False
    return not command.stored and any(one.name == REBIRTH.encode() and one.boolean_value for one in metrics)


class PrimaryHost:
    """Its STATE. The will of its last connection can come after the birth of its next, so older stamps are ignored."""

    def __init__(self) -> None:
        self.absence: str | None = None
        """Why it does not count as online."""
        self._stamp = -math.inf
        self.forget()

    def forget(self) -> None:
        """For a new connection, on which its retained STATE comes again."""
        self.absence = "no STATE has come from it"

    def hear(self, payload: bytes) -> None:
        try:
            state = json.loads(payload)
            is_online, stamp = state["online"], state["timestamp"]
        except (ValueError, RecursionError, KeyError, TypeError):
            is_online = stamp = None
        if type(is_online) is not bool or type(stamp) is not int:
            self.absence = self.absence and "its STATE is not the JSON of Sparkplug 3.0"
        elif stamp < self._stamp:
            self.absence = self.absence and "its STATE is stamped before an earlier one"
        else:
            self._stamp, self.absence = stamp, None if is_online else "it is offline"
