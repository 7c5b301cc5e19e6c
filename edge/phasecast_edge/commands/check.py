"""`phasecast-edge check`."""

import time
from contextlib import suppress
from pathlib import Path

import click

from phasecast_edge.bundle.keys import read_trusted, short
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.commands.access import check_access
from phasecast_edge.commands.check_weather import WeatherCheck
from phasecast_edge.commands.listen import TelemetryCheck, listen
from phasecast_edge.commands.options import config_option, open_config, reading
from phasecast_edge.config import Config
from phasecast_edge.core.buffer import Buffer
from phasecast_edge.core.events import LOAD
from phasecast_edge.core.scale import Scale
from phasecast_edge.daemon.bundles import BundleLoader, bundle_folders
from phasecast_edge.daemon.gateway import config_warnings
from phasecast_edge.daemon.holidays import holiday_warning
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import DAY, WEEK, spoken
from phasecast_edge.mqtt.causes import BLIND_SPOT
from phasecast_edge.mqtt.tls import check_secrets, needs_systemd


@click.command()
@config_option
@click.option("--listen", "seconds", type=float, metavar="SECONDS", help="Also show how live telemetry is read.")
def check(path: Path, seconds: float | None) -> None:
    """Check the configuration and verify every bundle.

    Only --listen connects to the broker. It publishes nothing, and exits with 1 if a source gave no reading.
    """
    require(seconds is None or 0 < seconds <= DAY, f"--listen must be above 0 and at most {DAY} seconds")
    config = open_config(path)
    specs, folders = _verified_specs(config), bundle_folders(config)
    warnings = [*config_warnings(config, specs, _stored_scales(config, specs)), *_check_histories(config, specs)]
    warnings += check_access(path, config, folders.values())
    warnings += [f"{name}: {said}" for name, spec in specs.items() if (said := holiday_warning(spec, time.time()))]
    weather = WeatherCheck(config.weather, specs.values()) if config.weather else None
    if needs_systemd(config.broker):
        warnings.append("only the service can read its systemd credentials, so the broker's files were not checked")
    else:
        check_secrets(config.broker)
    click.echo(f"gateway {config.gateway}: broker {config.broker}, status on {config.topics.status}")
    if keys := ", ".join(sorted(map(short, read_trusted(config.trusted_keys)))):
        click.echo(f"trusted keys: {keys}; pushes are {'accepted' if config.accept_push else 'not accepted'}")
    for series in config.series:
        spec, folder = specs[series.name], folders[series.name]
        click.echo(
            f"{series.name}: {series.topic} ({series.method}) -> {config.topics.of(series.name, 'forecast')}, "
            f"{spec.label}, {spec.horizon} steps of {spoken(spec.interval)}"
            + ("" if folder == Path(series.bundle) else f", installed in {folder}")
        )
    if weather:
        click.echo(weather.report())
        warnings += weather.warnings
    if node := config.sparkplug_node:
        host = f", once {node.state_topic} says online" if node.state_topic else ""
        click.echo(f"Sparkplug edge node: births on {node.topic('NBIRTH')}{host}")
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)
    click.echo("The configuration and its bundles are good.")
    if seconds:
        click.echo(f"Listening for {spoken(seconds)}.", err=True)
        telemetry = TelemetryCheck(config, specs, weather)
        if why := listen(config, telemetry, seconds):
            click.echo(f"Warning: the daemon will speak MQTT 3.1.1, since {why}. {BLIND_SPOT}", err=True)
        else:
            click.echo("The daemon will speak MQTT 5, in which a broker says what it refuses.", err=True)
        click.echo("\n".join(telemetry.report()))
        if weather and config.weather_topics:
            click.echo("\n".join([weather.report(), *weather.warnings]))
        if telemetry.unheard or (weather and weather.warnings):
            raise SystemExit(1)


def _verified_specs(config: Config) -> dict[str, Spec]:
    bundles = BundleLoader().load(config)
    _refuse({name: str(bundle) for name, bundle in bundles.items() if isinstance(bundle, InputError)})
    return {name: bundle.spec for name, bundle in bundles.items() if not isinstance(bundle, InputError)}


def _check_histories(config: Config, specs: dict[str, Spec]) -> list[str]:
    """Returns a warning if the state cannot be read, since the daemon would run without it."""
    try:
        with reading(config) as store:
            found = {name: store.conflict(name, spec) for name, spec in specs.items()} if store else {}
    except InputError as error:
        return [str(error)]
    _refuse({name: conflict for name, conflict in found.items() if conflict})
    return []


def _stored_scales(config: Config, specs: dict[str, Spec]) -> dict[str, Scale]:
    """Of the starters, whose specs know nothing of the load, from the last week that is stored."""
    scales = {name: Scale(spec) for name, spec in specs.items() if not spec.training}
    with suppress(InputError), reading(config) as store:  # `_check_histories` says why it cannot be read
        for name, scale in scales.items():
            if store and (history := store.history_for(name, specs[name])):
                newest = store.newest(history.id)
                week = Buffer(history.interval, WEEK // history.interval)
                for slot in store.slots(history.id, LOAD, newest - WEEK, newest):
                    week.put(slot)
                scale.learn(newest, week.values())
    return scales


def _refuse(errors: dict[str, str]) -> None:
    require(not errors, "\n".join(f"series {name!r}: {error}" for name, error in errors.items()))
