"""Making a key, and signing with it."""

import os
from dataclasses import replace
from pathlib import Path

from phasecast_edge.bundle.bundle import BundleFiles, open_bundle
from phasecast_edge.bundle.keys import encode_key, is_signed, read_key
from phasecast_edge.bundle.saving import write_whole
from phasecast_edge.bundle.signatures import SIGNATURES_FILE, Signatures, bundle_message, encode_signatures
from phasecast_edge.errors import InputError, require


class Signer:
    def __init__(self, key_file: Path) -> None:
        seed = read_key(key_file, "PRIVATE")
        from nacl.signing import SigningKey

        self._key = SigningKey(seed)
        self.public = bytes(self._key.verify_key).hex()

    def sign(self, message: bytes) -> str:
        return self._key.sign(message).signature.hex()

    def signed(self, files: BundleFiles) -> BundleFiles:
        """With this key's signature, and those of others that still hold."""
        return replace(files, signatures=sound_signatures(files) | {self.public: self.sign(bundle_message(files.spec))})


def sound_signatures(files: BundleFiles) -> Signatures:
    return {key: one for key, one in files.signatures.items() if is_signed(bundle_message(files.spec), key, one)}


def make_key(private: Path, public: Path) -> str:
    """Write a new pair of files, and return the public key."""
    from nacl.signing import SigningKey

    for path in (private, public):
        require(not os.path.lexists(path), f"{path} exists, and a key is never overwritten: choose another --out")
    key = SigningKey.generate()
    try:
        private.parent.mkdir(parents=True, exist_ok=True)
        with os.fdopen(os.open(private, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(encode_key(bytes(key), "PRIVATE"))
        public.write_bytes(encode_key(bytes(key.verify_key), "PUBLIC"))
    except OSError as error:
        raise InputError(f"cannot write {error.filename or private}: {error.strerror}") from None
    return bytes(key.verify_key).hex()


def sign_folder(folder: Path, signer: Signer) -> tuple[str, list[str]]:
    """Verify a bundle and add a signature. Returns its label, and every key that has now signed it."""
    bundle, files = open_bundle(folder)
    signatures = signer.signed(files).signatures
    try:
        write_whole(folder, {SIGNATURES_FILE: encode_signatures(signatures)})
    except OSError as error:
        raise InputError(f"cannot write {folder / SIGNATURES_FILE}: {error.strerror}") from None
    return bundle.spec.label, sorted(signatures)
