"""`phasecast watch`: show what gateways publish."""

import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import click
from rich.console import Console

from phasecast_edge.errors import require
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.topics import Topics, check_name
from phasecast_trainer.commands.broker_options import ANY, broker_options
from phasecast_trainer.live.client import LiveClient, Output
from phasecast_trainer.live.display import describe


@click.command()
@broker_options
@click.option("--series", metavar="NAME", help="Show this series alone.")
@click.option("--json", "as_json", is_flag=True, help="Print every message as a line of JSON, as `replay` does.")
@click.option("--count", type=click.IntRange(min=1), help="Stop after this many lines.")
def watch(broker: BrokerConfig, topics: Topics, series: str | None, as_json: bool, count: int | None) -> None:
    """Show forecasts, alerts and changes of status as they are published, until Ctrl-C."""
    name = ANY if series is None else check_name(series, "--series")
    filters = [topics.status, topics.of(name, "forecast"), topics.of(name, "alert")]
    console = Console(soft_wrap=True)
    with suppress(KeyboardInterrupt), LiveClient(broker, filters) as client:
        require(not client.refused, f"the broker refused the subscription to {', '.join(client.refused)}")
        click.echo(f"Watching {topics.prefix}/{topics.gateway} at {broker}.", err=True)
        for output in islice(_outputs(client) if as_json else _without_repeats(_outputs(client)), count):
            if as_json:
                click.echo(json.dumps({"topic": output.topic, "payload": output.payload}))
            else:
                console.print(describe(output))


def _outputs(client: LiveClient) -> Iterator[Output]:
    was_connected = True
    while True:
        if output := client.receive(1.0):
            yield output
        if client.is_connected != was_connected:
            was_connected = not was_connected
            click.echo("The broker is back." if was_connected else "Lost the broker; trying again.", err=True)


def _without_repeats(outputs: Iterator[Output]) -> Iterator[Output]:
    """Leave out each status that would read the same as the gateway's last."""
    shown: dict[str, str] = {}
    for output in outputs:
        if output.kind == "status":
            line = describe(output).plain
            if shown.get(output.topic) == line:
                continue
            shown[output.topic] = line
        yield output
