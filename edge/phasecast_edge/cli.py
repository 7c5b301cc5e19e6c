"""`phasecast-edge`: the commands that run on the gateway."""

import logging
import os
import signal
from pathlib import Path

import click

from phasecast_edge.command_group import CommandGroup
from phasecast_edge.daemon.config import load_config
from phasecast_edge.daemon.gateway import Gateway
from phasecast_edge.daemon.service import Service
from phasecast_edge.grid import spoken

config_option = click.option(
    "--config", "path", required=True, metavar="FILE", type=click.Path(path_type=Path), help="The TOML configuration."
)


@click.group(cls=CommandGroup)
@click.version_option(package_name="phasecast")
def main() -> None:
    """Turn MQTT telemetry into load forecasts and alerts."""


@main.command()
@config_option
def run(path: Path) -> None:
    """Run the daemon until SIGTERM or Ctrl-C. It logs to stderr."""
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # the journal adds its own
    logging.basicConfig(level=logging.INFO, format=stamp + "%(levelname)s %(message)s")
    service = Service(load_config(path))
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: service.stop())
    service.run()


@main.command()
@config_option
def check(path: Path) -> None:
    """Check the configuration and verify every bundle, without connecting to the broker."""
    config = load_config(path)
    cores = Gateway(config).cores
    click.echo(f"gateway {config.gateway}: broker {config.broker}, status on {config.topics.status}")
    for series in config.series:
        spec = cores[series.name].bundle.spec
        click.echo(
            f"{series.name}: {series.topic} ({series.mode}) -> {config.topics.of(series.name, 'forecast')}, "
            f"{spec.label}, {spec.horizon} steps of {spoken(spec.interval)}"
        )
    click.echo("The configuration and its bundles are good.")


if __name__ == "__main__":
    main(prog_name="phasecast-edge")
