"""What the commands share: their options, and safe access to the state."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import click

from phasecast_edge.config import Config, SeriesConfig, load_config
from phasecast_edge.errors import InputError, require
from phasecast_edge.storage import database
from phasecast_edge.storage.folder import as_owner, is_held
from phasecast_edge.storage.queries import Queries

_PATIENCE = 15.0

config_option = click.option(
    "--config", "path", required=True, metavar="FILE", type=click.Path(path_type=Path), help="The TOML configuration."
)
series_option = click.option("--series", "name", metavar="NAME", help="Which series, if there are several.")


def open_config(path: Path) -> Config:
    """The configuration, unless its state is of a newer format."""
    config = load_config(path)
    with in_state(config):
        database.refuse_newer(config.state)
    return config


def pick_series(config: Config, name: str | None) -> SeriesConfig:
    found = [series for series in config.series if name in (None, series.name)]
    names = ", ".join(series.name for series in config.series)
    require(found, f"no series is named {name!r:.80}; the configuration has {names:.400}")
    require(len(found) == 1, f"say which series with --series: {names:.400}")
    return found[0]


@contextmanager
def in_state(config: Config) -> Iterator[None]:
    """Work in the state folder as its owner, with its failures put in the user's terms."""
    try:
        with as_owner(config.state):
            yield
    except (sqlite3.Error, OSError) as error:
        mend = "check the disk, and run this as root or as the service's user"
        if database.is_damage(error, config.state):
            mend = "start or restart the daemon, which sets a corrupt database aside"
        detail = database.explain(error, config.state)
        raise InputError(f"cannot use the state in {config.state}: {detail}: {mend}") from None


@contextmanager
def reading(config: Config) -> Iterator[Queries | None]:
    """None if nothing was ever stored. A database that a daemon could start on meanwhile is read under its locks."""
    with in_state(config):
        if not (config.state / database.DATABASE).exists():
            yield None
            return
        try:
            connection = database.open_to_write(config.state)
        except sqlite3.OperationalError:
            connection = database.open_to_read(config.state)
        with closing(Queries(connection)) as store:
            yield store


@contextmanager
def writing(config: Config) -> Iterator[Queries]:
    with in_state(config):
        config.state.mkdir(parents=True, exist_ok=True)
        with closing(Queries(database.open_to_write(config.state))) as store:
            yield store
            database.sync(config.state)


def await_daemon(config: Config, has_taken: Callable[[], bool]) -> None:
    """Say whether a running daemon has taken up a change. Exits with 1 if one runs and has not."""
    with in_state(config):
        if not is_held(config.state):
            click.echo("The daemon is not running; it will use this when it starts.", err=True)
            return
    deadline = time.monotonic() + _PATIENCE
    while not has_taken():
        if time.monotonic() > deadline:
            click.echo("The running daemon has not taken it up: see `phasecast-edge status` and its log.", err=True)
            raise SystemExit(1)
        time.sleep(0.1)
    click.echo("The running daemon has taken it up.", err=True)
