"""Ed25519 keys, in the PEM files that OpenSSL also reads and writes (RFC 8410).

PyNaCl is an extra, so it is imported only where a key is used.
"""

import base64
import re
from collections.abc import Iterable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from phasecast_edge.errors import InputError, require

Kind = Literal["PUBLIC", "PRIVATE"]
TrustedKeys = frozenset[str]
"""Public keys in hexadecimal. With none, no signature is asked for."""

KEY_BYTES = 32
_MAX_FILE = 4096
_DER_START = {
    "PUBLIC": bytes.fromhex("302a300506032b6570032100"),
    "PRIVATE": bytes.fromhex("302e020100300506032b657004220420"),
}
_WRONG_KIND = {
    "PUBLIC": "it is a private key, which must stay at the desk: give the gateway the .pub file",
    "PRIVATE": "it is a public key, which cannot sign: give the .key file",
}


def encode_key(key: bytes, kind: Kind) -> bytes:
    body = base64.b64encode(_DER_START[kind] + key).decode()
    return f"-----BEGIN {kind} KEY-----\n{body}\n-----END {kind} KEY-----\n".encode()


def read_key(path: Path, kind: Kind) -> bytes:
    require(find_spec("nacl"), "signatures need PyNaCl: in phasecast's source folder, run pip install '.[signed]'")
    try:
        with path.open("rb") as file:
            return _decode_key(file.read(_MAX_FILE).decode(errors="replace"), kind)
    except (OSError, InputError) as error:
        raise InputError(f"cannot use the key {path}: {getattr(error, 'strerror', None) or error}") from None


def read_trusted(paths: Iterable[str]) -> TrustedKeys:
    return frozenset(read_key(Path(path), "PUBLIC").hex() for path in paths)


def short(key: str) -> str:
    """Enough of a public key for people to tell it from the others."""
    return key[:8]


def is_signed(message: bytes, key: str, signature: str) -> bool:
    from nacl.exceptions import BadSignatureError
    from nacl.signing import VerifyKey

    try:
        VerifyKey(bytes.fromhex(key)).verify(message, bytes.fromhex(signature))
    except (BadSignatureError, ValueError):
        return False
    return True


def _decode_key(text: str, kind: Kind) -> bytes:
    blocks = re.findall(r"-----BEGIN ([A-Z ]+) KEY-----([^-]*)-----END", text)
    require(len(blocks) < 2, "it holds several keys: give each a file of its own")
    for label, body in blocks:
        require(label == kind or label not in _DER_START, _WRONG_KIND[kind])
        require(label != "ENCRYPTED PRIVATE", "it has a passphrase: remove it with `openssl pkey`")
        with suppress(ValueError):
            content = base64.b64decode(body)
            if content[:-KEY_BYTES] == _DER_START[kind]:
                return content[-KEY_BYTES:]
    raise InputError("it is not an Ed25519 key in PEM form: `phasecast keygen` makes one")
