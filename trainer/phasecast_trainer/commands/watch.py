"""`phasecast watch`: show what gateways publish."""

import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

import click
from rich.console import Console

from phasecast_edge.errors import require
from phasecast_edge.local_time import find_zone
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.topics import Topics, check_name
from phasecast_trainer.commands.broker_options import ANY, broker_options
from phasecast_trainer.live.client import LiveClient, Output
from phasecast_trainer.live.display import Zones, describe


@click.command()
@broker_options
@click.option("--series", metavar="NAME", help="Show this series alone.")
@click.option("--alerts", "alerts_only", is_flag=True, help="Show alerts alone, starting with those that are open.")
@click.option("--timezone", metavar="ZONE", help="Show times in this zone.  [default: each series' own]")
@click.option("--json", "as_json", is_flag=True, help="Print every message as a line of JSON, as `replay` does.")
@click.option("--count", type=click.IntRange(min=1), help="Stop after this many lines.")
def watch(
    broker: BrokerConfig,
    topics: Topics,
    series: str | None,
    alerts_only: bool,
    timezone: str | None,
    as_json: bool,
    count: int | None,
) -> None:
    """Show forecasts, alerts and changes of status as they are published, until Ctrl-C."""
    name = ANY if series is None else check_name(series, "--series")
    filters = [topics.status, topics.of(name, "forecast"), topics.of(name, "alert")]
    console, zones = Console(soft_wrap=True), Zones(None if timezone is None else find_zone(timezone))
    with suppress(KeyboardInterrupt), LiveClient(broker, filters) as client:
        require(not client.refused, f"the broker refused the subscription to {', '.join(client.refused)}")
        click.echo(f"Watching {topics.prefix}/{topics.gateway} at {broker}.", err=True)
        retained = [zones.note(output) for output in _retained(client)] if alerts_only else []
        outputs: Iterator[Output] = chain(retained, map(zones.note, _outputs(client)))
        if alerts_only:
            outputs = _alerts(outputs, series)
        for output in islice(outputs if as_json else _without_repeats(outputs), count):
            if as_json:
                click.echo(json.dumps({"topic": output.topic, "payload": output.payload}))
            else:
                console.print(describe(output, zones.of(output)))


def _alerts(outputs: Iterator[Output], series: str | None) -> Iterator[Output]:
    """Alerts are not retained, so those raised before the watch began are taken from the retained status."""
    listed: list[Output] = []
    for output in outputs:
        if output.kind == "status" and output.retained:
            fresh = [alert for alert in _open_alerts(output, series) if alert not in listed]
            listed += fresh
            yield from fresh
        elif output.kind == "alert" and output not in listed:
            yield output


def _open_alerts(status: Output, series: str | None) -> Iterator[Output]:
    gateway = status.topic.rpartition("/")[0]
    with suppress(LookupError, TypeError, ValueError, AttributeError):  # a last will or a shortened status has none
        for name, one in status.payload["series"].items():
            if series in (None, name):
                yield from (Output(f"{gateway}/{name}/alert", dict(alert)) for alert in one.get("open_alerts", ()))


def _retained(client: LiveClient) -> Iterator[Output]:
    """What comes at once, in an order of the broker's choice. Its forecasts name the zones for its open alerts."""
    while output := client.receive(0.5):
        yield output
        if not output.retained:
            return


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
