"""The options shared by the commands that talk to a running gateway."""

from functools import wraps
from typing import Any

import click

from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.mqtt.filters import check_topic
from phasecast_edge.mqtt.tls import check_secrets
from phasecast_edge.topics import DEFAULT_PREFIX, Topics, check_name
from phasecast_trainer.commands.history_options import Command

ANY = "+"

_BROKER_KEYS = ("host", "port", "username", "password_file", "tls", "ca_file", "cert_file", "key_file")
_OPTIONS = (
    click.option("--host", default=BrokerConfig.host, show_default=True, help="The MQTT broker."),
    click.option("--port", default=BrokerConfig.port, show_default=True, help="Its port."),
    click.option("--username", metavar="NAME", help="The user to sign in as."),
    click.option("--password-file", metavar="FILE", help="Holds that user's password."),
    click.option("--tls", is_flag=True, default=None, help="Use TLS, with the CAs that this system trusts."),
    click.option("--ca-file", metavar="FILE", help="Use TLS, and trust this CA."),
    click.option("--cert-file", metavar="FILE", help="A TLS client certificate."),
    click.option("--key-file", metavar="FILE", help="That certificate's key."),
    click.option("--prefix", default=DEFAULT_PREFIX, show_default=True, help="The start of the gateway's topics."),
    click.option("--gateway", metavar="NAME", help="The gateway, as its configuration names it."),
)


def broker_options(command: Command) -> Command:
    """Add the options, passed as `broker` and as `topics`, which are filters unless a gateway was named."""

    @wraps(command)
    def with_broker(*arguments: Any, prefix: str, gateway: str | None, **keywords: Any) -> Any:
        topics = Topics(ANY if gateway is None else check_name(gateway, "--gateway"), check_topic(prefix, "--prefix"))
        broker = BrokerConfig(**{key: keywords.pop(key) for key in _BROKER_KEYS})
        check_secrets(broker)
        return command(*arguments, broker=broker, topics=topics, **keywords)

    for option in reversed(_OPTIONS):
        option(with_broker)
    return with_broker
