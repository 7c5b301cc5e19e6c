"""Why a broker cannot be used, in words that say what to look at."""

import ssl

from phasecast_edge.mqtt.broker import BrokerConfig

NO_RETAIN = "it does not allow retained messages, which forecasts and the status are (Mosquitto's `retain_available`)"
NO_QOS = "it does not allow QoS 1, without which alerts could be lost (Mosquitto's `max_qos`)"
BLIND_SPOT = (
    "In 3.1.1 a broker may acknowledge a message that its access rules or size limit make it drop, "
    "so see with a subscriber that the output arrives."
)
SILENT = "it stopped answering"
UNSUPPORTED = "Unsupported protocol version"

_WRONG_NAME = (62, 64)  # OpenSSL's X509_V_ERR_HOSTNAME_MISMATCH and X509_V_ERR_IP_ADDRESS_MISMATCH
_WRONG_DATE = (9, 10)  # X509_V_ERR_CERT_NOT_YET_VALID and X509_V_ERR_CERT_HAS_EXPIRED


def failure(error: Exception, broker: BrokerConfig) -> str:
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


def refusal(reason: str, broker: BrokerConfig) -> str:
    """Mosquitto answers a wrong password with "Not authorized"."""
    hint = ""
    if reason in ("Not authorized", "Bad user name or password"):
        wrong = "the user name or password is wrong, or this user may not connect"
        hint = f": {wrong}" if broker.username else ": it may need `username` and `password_file`"
    elif reason == UNSUPPORTED:
        hint = f": {wrong_protocol(broker)}"
    elif reason == "Client identifier not valid":
        hint = ": it may want another `client_id`, or a shorter `keepalive`"
    elif reason in ("Retain not supported", "QoS not supported"):
        hint = f": {NO_RETAIN if reason.startswith('Retain') else NO_QOS}"
    return f"it refused the connection ({reason}){hint}"


def hang_up(broker: BrokerConfig) -> str:
    """For a broker that closes without a word. In TLS 1.3 that is how a client certificate is refused."""
    if not broker.uses_tls:
        return "it closed the connection unanswered: if this port speaks TLS, set `ca_file`"
    if broker.cert_file:
        return "it closed the connection unanswered: it may not accept the client certificate in `cert_file`"
    return "it closed the connection unanswered: it may need a client certificate, in `cert_file` and `key_file`"


def wrong_protocol(broker: BrokerConfig) -> str:
    other = broker.in_other_protocol().protocol
    return f'it does not accept the protocol version MQTT {broker.protocol}; set `protocol` to "{other}"'


def garbled(broker: BrokerConfig, is_accepted: bool) -> str:
    """paho reports a refusal of MQTT 3.1.1 as it does any packet that it cannot read."""
    if is_accepted:
        return "it sent a packet that cannot be read"
    return f"it did not answer in the protocol version MQTT {broker.protocol}: check `protocol`, `port` and `tls`"


def dismissal(reason: str, client_id: str) -> str:
    hint = f"; {rival(client_id)}" if reason == "Session taken over" else ""
    return f"it ended the connection ({reason}){hint}"


def rival(client_id: str) -> str:
    return f"is another client using the id {client_id!r}?"
