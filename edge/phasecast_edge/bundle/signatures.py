"""A bundle's signatures. They are of its spec's bytes, which hold the SHA-256 of its graph."""

import json
from contextlib import suppress
from pathlib import Path

from phasecast_edge.bundle.keys import TrustedKeys, is_signed, short
from phasecast_edge.errors import InputError, require
from phasecast_edge.records import parse_record

SIGNATURES_FILE = "signatures.json"
_MAX_FILE = 16 << 10

Signatures = dict[str, str]
"""By public key, both in hexadecimal."""


def bundle_message(spec: bytes) -> bytes:
    """What is signed. Its first line keeps a signature that was made for something else from passing."""
    return b"phasecast bundle\n" + spec


def read_signatures(folder: Path) -> Signatures:
    """A file that is missing, damaged or unreadable is no signature."""
    path = folder / SIGNATURES_FILE
    with suppress(OSError, ValueError, RecursionError):
        if path.is_file():
            with path.open("rb") as file:
                return parse_record(dict[str, str], json.loads(file.read(_MAX_FILE)))
    return {}


def encode_signatures(signatures: Signatures) -> bytes:
    return json.dumps(signatures, indent=1, sort_keys=True).encode() + b"\n"


def check_signed(spec: bytes, signatures: Signatures, trusted: TrustedKeys) -> None:
    """One good signature by a trusted key is enough."""
    require(
        signatures,
        f"it is unsigned, with no readable {SIGNATURES_FILE}, and trusted_keys is set: "
        "sign its folder with `phasecast sign`, or push a bundle",
    )
    if not (known := trusted & signatures.keys()):
        signers, wanted = (", ".join(sorted(map(short, keys))) for keys in (signatures, trusted))
        raise InputError(f"its signature is by the key {signers!r:.80}, but trusted_keys has only {wanted!r}")
    require(
        any(is_signed(bundle_message(spec), key, signatures[key]) for key in known),
        "its signature does not match, so it was altered after it was signed",
    )
