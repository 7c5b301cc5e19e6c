"""`phasecast push`: sign a bundle and deliver it through the broker."""

from pathlib import Path

import click

from phasecast_edge.bundle.bundle import open_bundle
from phasecast_edge.errors import require
from phasecast_edge.grid import DAY, spoken
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.topics import Topics, check_name
from phasecast_trainer.commands.broker_options import ANY, broker_options
from phasecast_trainer.commands.sign import key_option
from phasecast_trainer.delivery.push import PATIENCE, Address, Courier
from phasecast_trainer.delivery.signing import Signer
from phasecast_trainer.reports.table import printable


@click.command()
@click.argument("bundle", type=click.Path(path_type=Path))
@key_option
@click.option("--series", required=True, metavar="NAME", help="The series that is to run the bundle.")
@click.option("--new-history", is_flag=True, help="Allow another interval or unit. The stored history is kept, apart.")
@click.option("--timeout", default=PATIENCE, show_default=True, metavar="SECONDS", help="Of the gateway's silence.")
@click.option("--no-wait", is_flag=True, help="Leave the bundle with the broker, and do not wait for an answer.")
@broker_options
def push(
    bundle: Path,
    key: Path,
    series: str,
    new_history: bool,
    timeout: float,
    no_wait: bool,
    broker: BrokerConfig,
    topics: Topics,
) -> None:
    """Sign a bundle and deliver it to a gateway through the broker.

    The exit code is 0 only once the gateway runs it, or with --no-wait once the broker has it. A gateway that is
    offline takes it when it returns.
    """
    require(topics.gateway != ANY, "say which gateway with --gateway")
    require(0 < timeout <= 7 * DAY, f"--timeout must be above 0 and at most {7 * DAY} seconds")
    address, signer = Address(broker, topics, check_name(series, "--series")), Signer(key)
    files = open_bundle(bundle)[1]
    with Courier(address, signer, lambda text: click.echo(printable(text), err=True)) as courier:
        outcome = courier.push(files, 0 if no_wait else timeout, new_history)
    is_late = outcome.state == "waiting" and not no_wait
    click.echo(printable(f"{address}: {f'no answer for {spoken(timeout)}; ' if is_late else ''}{outcome.detail}"))
    if is_late or outcome.state == "failed":
        raise SystemExit(1)
