"""The options shared by the commands that talk to a running gateway."""

from functools import wraps
from typing import Any

import click

from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.mqtt.filters import check_topic
from phasecast_edge.topics import DEFAULT_PREFIX, Topics, check_name
from phasecast_trainer.commands.history_options import Command

ANY = "+"

_OPTIONS = (
    click.option("--host", default=BrokerConfig.host, show_default=True, help="The MQTT broker."),
    click.option("--port", default=BrokerConfig.port, show_default=True, help="Its port."),
    click.option("--prefix", default=DEFAULT_PREFIX, show_default=True, help="The start of the gateway's topics."),
    click.option("--gateway", metavar="NAME", help="Listen to this gateway alone."),
)


def broker_options(command: Command) -> Command:
    """Add the options, passed as `broker` and as `topics`, which are filters unless a gateway was named."""

    @wraps(command)
    def with_broker(*arguments: Any, host: str, port: int, prefix: str, gateway: str | None, **keywords: Any) -> Any:
        topics = Topics(ANY if gateway is None else check_name(gateway, "--gateway"), check_topic(prefix, "--prefix"))
        return command(*arguments, broker=BrokerConfig(host=host, port=port), topics=topics, **keywords)

    for option in reversed(_OPTIONS):
        option(with_broker)
    return with_broker
