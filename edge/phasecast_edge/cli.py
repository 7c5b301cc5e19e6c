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
from phasecast_edge.daemon.survey import Survey, listen
from phasecast_edge.errors import require
from phasecast_edge.grid import DAY, spoken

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
@click.option("--listen", "seconds", type=float, metavar="SECONDS", help="Also show how live telemetry is read.")
def check(path: Path, seconds: float | None) -> None:
    """Check the configuration and verify every bundle.

    Only --listen connects to the broker. It publishes nothing, and exits with 1 if a source gave no reading.
    """
    require(seconds is None or 0 < seconds <= DAY, f"--listen must be above 0 and at most {DAY} seconds")
    config = load_config(path)
    gateway = Gateway(config)
    specs = {name: core.bundle.spec for name, core in gateway.cores.items()}
    click.echo(f"gateway {config.gateway}: broker {config.broker}, status on {config.topics.status}")
    for series in config.series:
        spec = specs[series.name]
        click.echo(
            f"{series.name}: {series.topic} ({series.mode}) -> {config.topics.of(series.name, 'forecast')}, "
            f"{spec.label}, {spec.horizon} steps of {spoken(spec.interval)}"
        )
    for warning in gateway.warnings():
        click.echo(f"Warning: {warning}", err=True)
    click.echo("The configuration and its bundles are good.")
    if seconds:
        click.echo(f"Listening for {spoken(seconds)}.", err=True)
        survey = Survey(config, specs)
        listen(config, survey, seconds)
        click.echo("\n".join(survey.report()))
        if survey.unheard:
            raise SystemExit(1)


if __name__ == "__main__":
    main(prog_name="phasecast-edge")
