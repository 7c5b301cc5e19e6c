"""Leaving a bundle with the broker for a gateway, and hearing what became of it."""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

from phasecast_edge.bundle.bundle import BundleFiles
from phasecast_edge.bundle.offer import MAX_PUSH, Envelope, Offer, offer_id, offer_message, part_hash, split
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import DAY, spoken
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.topics import Topics
from phasecast_trainer.delivery.signing import Signer
from phasecast_trainer.live.client import LiveClient

PATIENCE, _ECHO_PATIENCE = 120.0, 10.0
_FURTHEST_AHEAD = 100 * 365 * DAY * 1000
"""Of this clock, for the gateway's last number to be believed. Answers are not signed."""


class Outcome(NamedTuple):
    """`waiting` is a delivery that is left with the broker."""

    state: Literal["running", "waiting", "failed"]
    detail: str
    id: str = ""


@dataclass(frozen=True)
class Address:
    broker: BrokerConfig
    topics: Topics
    series: str

    def topic(self, kind: str) -> str:
        return self.topics.push(self.series, kind)

    def __str__(self) -> str:
        return f"{self.topics.gateway}/{self.series}"


class Courier:
    """The way to one series of one gateway. Inside a `with` block it knows what the broker has retained for them."""

    def __init__(self, address: Address, signer: Signer, say: Callable[[str], None]) -> None:
        self._address, self._signer, self._say = address, signer, say
        filters = [address.topics.status, address.topic("offer"), address.topic("answer")]
        self._client = LiveClient(address.broker, filters)
        self._heard: dict[str, dict[str, Any]] = {"status": {}, "offer": {}, "answer": {}}

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self._client).catch_up()
            stack.pop_all()
        while self._hear(0):
            pass
        return self

    def __exit__(self, *_: object) -> None:
        self._client.__exit__()

    @property
    def has_status(self) -> bool:
        return bool(self._heard["status"])

    @property
    def is_online(self) -> bool:
        return self._heard["status"].get("state") == "online"

    def has_installed(self, push_id: str) -> bool:
        return self._answer_to(push_id)[0] in ("running", "replaced")

    def push(self, files: BundleFiles, patience: float, new_history: bool = False) -> Outcome:
        """Wait for the outcome until the gateway has been silent for `patience` seconds."""
        size, refused = len(files.spec) + len(files.graph), self._client.refused
        require(size <= MAX_PUSH, f"the bundle is larger than the limit of {MAX_PUSH >> 20} MB for a push")
        require(not refused, f"the broker refused the subscription to {', '.join(refused)}: see its access rules")
        if self.is_online and not self._heard["status"].get("accept_push"):
            return Outcome("failed", "accept_push is not set on the gateway: set it and trusted_keys, and reload")
        parts = split(files := self._signer.signed(files))
        envelope = self._seal(files, parts, new_history)
        self._say(f"Sending {size / 1000:,.0f} kB to {self._address} through {self._address.broker}.")
        self._send(envelope, parts)
        if patience and not self.is_online:
            absence = "is offline" if self.has_status else "has no status here: check --gateway and --prefix"
            self._say(f"The gateway {absence}. Waiting for {spoken(patience)}.")
        return self._await(envelope, parts, patience)

    def _seal(self, files: BundleFiles, parts: list[bytes], new_history: bool) -> Envelope:
        """The number is the time in milliseconds, unless a clock that was ahead has made a higher one."""
        number, last = time.time_ns() // 1_000_000, self._heard["answer"].get("last")
        if isinstance(last, int) and number <= last < number + _FURTHEST_AHEAD:
            number = last + 1
        gateway, series, hashes = self._address.topics.gateway, self._address.series, tuple(map(part_hash, parts))
        text = Offer(gateway, series, number, new_history, files.signatures, len(files.spec), hashes).text()
        return Envelope(text, self._signer.public, self._signer.sign(offer_message(text)))

    def _send(self, envelope: Envelope, parts: list[bytes]) -> None:
        """The offer goes last, and is read back: MQTT 3.1.1 acknowledges a message that its access rules drop."""
        for index, part in enumerate(parts):
            self._client.publish(self._address.topic(f"part/{index}"), part, retain=True)
        self._client.drain()
        self._client.publish(topic := self._address.topic("offer"), envelope.encode(), retain=True)
        deadline, push_id = time.monotonic() + _ECHO_PATIENCE, offer_id(envelope.encode())
        while self._heard["offer"].get("signature") != envelope.signature and not self._answer_to(push_id)[0]:
            require(
                self._hear(deadline - time.monotonic()),
                f"the broker did not pass on the offer: its access rules must let this user read and write {topic}",
            )

    def _await(self, envelope: Envelope, parts: list[bytes], patience: float) -> Outcome:
        push_id, connections = offer_id(envelope.encode()), self._client.connections
        deadline, progress = time.monotonic() + patience, ""
        while True:
            state, detail = self._answer_to(push_id)
            if state in ("running", "refused", "replaced"):
                self._clear(envelope, len(parts))
            if state not in ("", "receiving"):
                return Outcome("running" if state == "running" else "failed", f"{state}: {detail}", push_id)
            if detail != progress:
                deadline, progress = time.monotonic() + patience, detail
                self._say(f"The gateway has {detail}.")
            if time.monotonic() >= deadline:
                return Outcome("waiting", "left with the broker, for the gateway to take when it can", push_id)
            self._hear(min(1.0, deadline - time.monotonic()))
            if connections != self._client.connections:  # a broker that restarts may forget what it retained
                connections = self._client.connections
                self._send(envelope, parts)

    def _clear(self, envelope: Envelope, count: int) -> None:
        """Free the broker's memory, unless a later push has taken the topics."""
        if self._heard["offer"].get("signature") in (None, envelope.signature):
            with suppress(InputError):  # the outcome stands, whatever becomes of the broker
                for kind in ("offer", *(f"part/{index}" for index in range(count))):
                    self._client.publish(self._address.topic(kind), b"", retain=True)
                self._client.drain()

    def _hear(self, timeout: float) -> bool:
        if output := self._client.receive(timeout):
            self._heard[output.kind] = output.payload
        return output is not None

    def _answer_to(self, push_id: str) -> tuple[str, str]:
        answer = self._heard["answer"]
        return (str(answer.get("state")), str(answer.get("detail"))) if answer.get("id") == push_id else ("", "")
