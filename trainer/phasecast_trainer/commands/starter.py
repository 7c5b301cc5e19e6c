"""`phasecast starter`: a bundle with no history."""

from pathlib import Path

import click

from phasecast_edge.bundle.calendar import Holidays
from phasecast_trainer.commands.known_ahead_options import holidays_option
from phasecast_trainer.commands.summary import print_summary
from phasecast_trainer.durations import parse_duration, parse_horizon
from phasecast_trainer.model_base.options import DEFAULT_HORIZON, TrainOptions


@click.command()
@click.option("--out", required=True, metavar="DIR", type=click.Path(path_type=Path), help="The bundle's folder.")
@click.option("--interval", default="15min", show_default=True, metavar="DURATION", help="Of a step: 1min to 1h.")
@click.option(
    "--horizon",
    default=str(DEFAULT_HORIZON),
    show_default=True,
    metavar="STEPS|DURATION",
    help="How far to forecast: up to 24h, or 288 steps if that is more.",
)
@click.option("--timezone", metavar="ZONE", help="The feeder's, such as Europe/Amsterdam.  [default: UTC]")
@click.option("--unit", help="The load's unit as messages should name it, such as MW. Any size of load will do.")
@holidays_option
def starter(out: Path, interval: str, horizon: str, timezone: str | None, unit: str | None, holidays: Holidays) -> None:
    """Write a bundle for a feeder with no history. It learns the feeder on the gateway."""
    from phasecast_trainer.export.starter import write_starter  # so that --help does not wait for onnx

    seconds = parse_duration(interval)
    options = TrainOptions(horizon=parse_horizon(horizon, seconds), unit=unit, holidays=holidays)
    print_summary(write_starter(out, seconds, timezone or "UTC", options))
    if timezone is None:
        click.echo("Without --timezone, weekends and clock changes are taken as in UTC.", err=True)
    click.echo(f"\nWrote the bundle to {out}")
