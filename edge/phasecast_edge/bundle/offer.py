"""The messages of a push: the desk's signed offer of a bundle, the bundle's parts, and the gateway's answer."""

import hashlib
import json
from dataclasses import asdict, dataclass
from typing import Literal

from phasecast_edge.bundle.bundle import BundleFiles
from phasecast_edge.bundle.keys import TrustedKeys, is_signed, short
from phasecast_edge.bundle.signatures import Signatures
from phasecast_edge.errors import InputError, require
from phasecast_edge.records import parse_record

PART_BYTES = 32 << 10
"""Readings share the line with a part, and wait for it: 4 s at 64 kbit/s."""
MAX_PUSH, MAX_OFFER = 16 << 20, 64 << 10
_SCHEMA = 1

State = Literal["receiving", "running", "replaced", "refused", "incomplete"]


@dataclass(frozen=True)
class Offer:
    """The parts are the spec's bytes and then the graph's. `parts` has the SHA-256 of each."""

    gateway: str
    series: str
    number: int
    new_history: bool
    signatures: Signatures
    spec_size: int
    parts: tuple[str, ...]

    def __post_init__(self) -> None:
        require(self.parts, "it has no parts")
        require(len(self.parts) * PART_BYTES <= MAX_PUSH, f"it is larger than the limit of {MAX_PUSH >> 20} MB")

    def has_part(self, index: int, part: bytes) -> bool:
        return len(part) <= PART_BYTES and part_hash(part) == self.parts[index]

    def files(self, parts: list[bytes]) -> BundleFiles:
        content = b"".join(parts)
        return BundleFiles(content[: self.spec_size], content[self.spec_size :], self.signatures)

    def text(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"))


@dataclass(frozen=True)
class Envelope:
    """The offer travels as text, so that the bytes which are verified are the bytes which are read."""

    offer: str
    key: str
    signature: str
    schema: int = _SCHEMA

    def encode(self) -> bytes:
        return json.dumps(asdict(self)).encode()


@dataclass(frozen=True)
class Answer:
    """`last` is the highest number that the gateway has taken for the series."""

    id: str
    state: State
    detail: str
    last: int
    schema: int = _SCHEMA

    def encode(self) -> bytes:
        return json.dumps(asdict(self)).encode()


def split(files: BundleFiles) -> list[bytes]:
    content = files.spec + files.graph
    return [content[start : start + PART_BYTES] for start in range(0, len(content), PART_BYTES)]


def part_hash(part: bytes) -> str:
    return hashlib.sha256(part).hexdigest()


def offer_id(payload: bytes) -> str:
    """An answer names the message that it is to, which may be one that could not be read."""
    return hashlib.sha256(payload).hexdigest()[:16]


def offer_message(text: str) -> bytes:
    """What is signed."""
    return b"phasecast offer\n" + text.encode()


def open_offer(payload: bytes, trusted: TrustedKeys) -> Offer:
    """The offer, if a trusted key signed it."""
    require(len(payload) <= MAX_OFFER, f"the offer is larger than the limit of {MAX_OFFER >> 10} kB")
    try:
        envelope = parse_record(Envelope, json.loads(payload))
        require(envelope.schema == _SCHEMA, "another schema")
        message = offer_message(envelope.offer)
    except (ValueError, RecursionError):
        raise InputError("it is not an offer that this version of phasecast can read") from None
    require(envelope.key in trusted, f"it is signed by the key {short(envelope.key)!r}, which is not in trusted_keys")
    require(is_signed(message, envelope.key, envelope.signature), "its signature does not match: it was altered")
    try:
        content = json.loads(envelope.offer)
    except (ValueError, RecursionError):
        raise InputError("the offer is not JSON") from None
    return parse_record(Offer, content)
