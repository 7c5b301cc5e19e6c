"""Passwords and TLS. The files are read for each connection."""

import os
import ssl
from pathlib import Path
from typing import NoReturn

from paho.mqtt.client import Client

from phasecast_edge.errors import InputError, require
from phasecast_edge.mqtt.broker import CREDENTIALS, BrokerConfig

_LONGEST_PASSWORD = 65535


def secure(client: Client, broker: BrokerConfig) -> None:
    if broker.username is not None:
        client.username_pw_set(broker.username, _read_password(broker))  # type: ignore[arg-type]
    if broker.uses_tls:
        client.tls_set_context(_tls_context(broker))


def check_secrets(broker: BrokerConfig) -> None:
    """Raise now what would fail at every connection."""
    _read_password(broker)
    if broker.uses_tls:
        _tls_context(broker)


def needs_systemd(broker: BrokerConfig) -> bool:
    """Whether a file is a credential, which only the service can see."""
    is_named = any(path.startswith(CREDENTIALS) for path in broker.files.values())
    return is_named and "CREDENTIALS_DIRECTORY" not in os.environ


def _locate(path: str, key: str) -> str:
    if not path.startswith(CREDENTIALS):
        return path
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    require(folder, f"broker.{key} is a systemd credential, but none was passed: add LoadCredential= to the unit")
    return f"{folder}/{path.removeprefix(CREDENTIALS)}"


def _read_password(broker: BrokerConfig) -> bytes | None:
    """Errors leave the path out, in case the password itself was typed there."""
    if broker.password_file is None:
        return None
    try:
        with Path(_locate(broker.password_file, "password_file")).open("rb") as file:
            content = file.read(_LONGEST_PASSWORD + 1)
    except OSError as error:
        raise InputError(f"cannot read the file that broker.password_file names: {error.strerror}") from None
    lines = content.removeprefix(b"\xef\xbb\xbf").rstrip(b"\r\n").splitlines()
    is_one_line = len(lines) == 1 and len(content) <= _LONGEST_PASSWORD and b"\0" not in content
    require(is_one_line, "broker.password_file must hold the password alone, as one line of UTF-8")
    return lines[0]


def _tls_context(broker: BrokerConfig) -> ssl.SSLContext:
    """It verifies the chain and the host name, and no key turns that off."""
    files = {key: _locate(path, key) for key, path in broker.files.items() if key != "password_file"}
    for key, path in files.items():
        try:
            Path(path).open("rb").close()
        except OSError as error:
            raise InputError(f"cannot read broker.{key} {path}: {error.strerror}") from None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        if "ca_file" in files:
            context.load_verify_locations(files["ca_file"])
        else:
            context.load_default_certs()
    except OSError:
        raise InputError(f"broker.ca_file {files.get('ca_file')} holds no certificate in PEM form") from None
    try:
        if "cert_file" in files:
            context.load_cert_chain(files["cert_file"], files.get("key_file"), _refuse_passphrase)
    except OSError:
        raise InputError("broker.cert_file and key_file must be a certificate and its own key, in PEM form") from None
    return context


def _refuse_passphrase() -> NoReturn:
    raise InputError("broker.key_file has a passphrase, which nobody is there to type: remove it with `openssl pkey`")
