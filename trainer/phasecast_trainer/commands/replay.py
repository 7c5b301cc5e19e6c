"""`phasecast replay`: what the daemon would publish for a history."""

import json
import sys
from datetime import datetime
from pathlib import Path

import click

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.core.settings import Settings
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import iso, slot_end
from phasecast_edge.local_time import find_zone
from phasecast_edge.topics import Topics, check_name
from phasecast_trainer.commands.alert_options import alert_options
from phasecast_trainer.commands.bundle_history import load_bundle_history
from phasecast_trainer.commands.history_options import history_argument, history_options
from phasecast_trainer.commands.known_ahead_options import load_weather_forecast, weather_forecast_option
from phasecast_trainer.evaluation.replay import replay_history
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.known_ahead.remarks import weather_remarks


@click.command()
@click.argument("bundle", type=click.Path(path_type=Path))
@history_argument
@click.option("--from", "start", metavar="TIME", help="Print from this origin on, such as 2026-03-02T10:15:00Z.")
@click.option("--gateway", default="gateway", show_default=True, help="The gateway's name in topics.")
@click.option("--series", help="The series' name in topics and payloads.  [default: the bundle folder's name]")
@alert_options
@weather_forecast_option
@history_options
def replay(
    bundle: Path,
    paths: tuple[Path, ...],
    start: str | None,
    gateway: str,
    series: str | None,
    weather_forecast: Path | None,
    read_options: ReadOptions,
    settings: Settings,
) -> None:
    """Print what the daemon would publish for a history, as JSON Lines.

    The buffer starts empty and the whole file is read, whatever --from says.
    """
    topics, loaded = Topics(check_name(gateway, "--gateway")), load_bundle(bundle)
    spec = loaded.spec
    series = check_name(series or _as_name(bundle), "--series")
    first = iso(_parse_time(start, read_options.timezone)) if start else ""
    history = load_bundle_history(spec, paths, read_options)
    require(
        first <= iso(slot_end(history.end, spec.interval)),
        f"--from {start} is after the last reading, at {iso(history.end)}",
    )
    require(
        weather_forecast is None or (spec.learning and settings.learning),
        "--weather-forecast needs a bundle that is learning: a starter, or one that `auto` made in bundle format 2",
    )
    weather = load_weather_forecast(weather_forecast, read_options)
    for remark in weather_remarks(weather, history, spec.horizon * spec.interval):
        click.echo(remark, err=True)
    for _, message in replay_history(loaded, history, series, settings, weather):
        if message.payload["origin"] >= first:
            topic = json.dumps(topics.of(series, message.kind))
            sys.stdout.write(f'{{"topic":{topic},"payload":{message.encode().decode()}}}\n')


def _as_name(folder: Path) -> str:
    try:
        return check_name(folder.resolve().name, "the folder")
    except InputError:
        return "series"


def _parse_time(text: str, timezone: str | None) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--from needs a time such as 2026-03-02T10:15:00Z, but got {text!r}") from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=find_zone(timezone or "UTC"))).timestamp()
