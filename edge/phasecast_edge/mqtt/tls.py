"""Passwords and TLS. The files are read for each connection, so renewed ones need no restart."""

import os
import ssl
from pathlib import Path
from typing import NoReturn

from paho.mqtt.client import Client

from phasecast_edge.errors import InputError, require
from phasecast_edge.mqtt.broker import CREDENTIALS, BrokerConfig

_LONGEST_PASSWORD = 65535
_WRONG_NAME = (62, 64)  # OpenSSL's X509_V_ERR_HOSTNAME_MISMATCH and X509_V_ERR_IP_ADDRESS_MISMATCH
_WRONG_DATE = (9, 10)  # X509_V_ERR_CERT_NOT_YET_VALID and X509_V_ERR_CERT_HAS_EXPIRED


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


def explain_failure(error: Exception, broker: BrokerConfig) -> str:
    """Why dialling failed, and what to look at."""
    if isinstance(error, ssl.SSLCertVerificationError):
        if error.verify_code in _WRONG_NAME:
            return f"its certificate is not for the host name {broker.host!r}: set `host` to a name that it lists"
        if error.verify_code in _WRONG_DATE:
            return f"its {error.verify_message}: check its dates, and this gateway's clock"
        trusted = "the CA in `ca_file`" if broker.ca_file else "a CA that this system trusts: set `ca_file`"
        return f"its certificate is not signed by {trusted} ({error.verify_message})"
    if isinstance(error, ssl.SSLError) or (broker.uses_tls and isinstance(error, ConnectionResetError)):
        detail = getattr(error, "reason", None) or "connection reset"
        return f"the TLS handshake failed ({detail}): check that this port speaks TLS, and any client certificate"
    return getattr(error, "strerror", None) or str(error)


def explain_refusal(reason: str, broker: BrokerConfig) -> str:
    """Mosquitto answers a wrong password with "Not authorized"."""
    hint = ""
    if reason in ("Not authorized", "Bad user name or password"):
        wrong = "the user name or password is wrong, or this user may not connect"
        hint = f": {wrong}" if broker.username else ": it may need `username` and `password_file`"
    elif reason == "Unsupported protocol version":
        hint = ": change `protocol`"
    return f"it refused the connection ({reason}){hint}"


def explain_hang_up(broker: BrokerConfig) -> str:
    """For a broker that closes without a word. In TLS 1.3 that is how a client certificate is refused."""
    if not broker.uses_tls:
        return "it closed the connection unanswered: if this port speaks TLS, set `ca_file`"
    if broker.cert_file:
        return "it closed the connection unanswered: it may not accept the client certificate in `cert_file`"
    return "it closed the connection unanswered: it may need a client certificate, in `cert_file` and `key_file`"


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
