"""`phasecast-edge install` and `rollback`."""

from pathlib import Path

import click

from phasecast_edge.bundle.bundle import load_bundle, open_bundle
from phasecast_edge.bundle.keys import read_trusted
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.commands.options import (
    await_daemon,
    config_option,
    in_state,
    open_config,
    pick_series,
    series_option,
    writing,
)
from phasecast_edge.commands.status import current_status
from phasecast_edge.config import Config
from phasecast_edge.errors import InputError, require
from phasecast_edge.storage.bundle_store import BundleStore, Choice, fingerprint, standing
from phasecast_edge.storage.folder import one_at_a_time
from phasecast_edge.storage.queries import Queries

new_history_option = click.option(
    "--new-history", is_flag=True, help="Allow another interval or unit. The stored history is kept, apart."
)


@click.command()
@click.argument("folder", metavar="BUNDLE", type=click.Path(path_type=Path))
@config_option
@series_option
@new_history_option
def install(folder: Path, path: Path, name: str | None, new_history: bool) -> None:
    """Verify a bundle and switch a series to a copy of it. The one before is kept for `rollback`."""
    config = open_config(path)
    series, bundles = pick_series(config, name), BundleStore(config.state)
    bundle, files = open_bundle(folder, read_trusted(config.trusted_keys))
    spec, configured = bundle.spec, fingerprint(Path(series.bundle))
    with writing(config) as store:
        _check_history(store, series.name, spec, new_history)
        bundles.folder.mkdir(exist_ok=True)
        with one_at_a_time(bundles.folder):
            _switch(store, bundles, series.name, bundles.stock(series.name, files, configured), spec, new_history)
        warning = store.unit_warning(series.name, spec)
    click.echo(f"{series.name}: installed {spec.label}")
    if warning:
        click.echo(f"Warning: {warning}.", err=True)
    _confirm(config, series.name, spec)


@click.command()
@config_option
@series_option
@new_history_option
def rollback(path: Path, name: str | None, new_history: bool) -> None:
    """Switch a series back to its previous bundle. A second rollback undoes the first."""
    config = open_config(path)
    series, bundles = pick_series(config, name), BundleStore(config.state)
    configured = fingerprint(Path(series.bundle))
    with in_state(config):
        choice = bundles.choices().get(series.name)
    current, previous = standing(choice, configured)
    if previous is None:
        raise InputError(f"series {series.name!r} has no previous bundle: nothing was installed for it")
    spec = load_bundle(bundles.path(previous, Path(series.bundle)), read_trusted(config.trusted_keys)).spec
    with writing(config) as store, one_at_a_time(bundles.folder):
        require(bundles.choices().get(series.name) == choice, "another command just switched this series: try again")
        _check_history(store, series.name, spec, new_history)
        _switch(store, bundles, series.name, Choice(previous, current, configured), spec, new_history)
    click.echo(f"{series.name}: rolled back to {spec.label}")
    _confirm(config, series.name, spec)


def _check_history(store: Queries, name: str, spec: Spec, new_history: bool) -> None:
    conflict = store.conflict(name, spec)
    command = click.get_current_context().command.name
    require(new_history or not conflict, f"series {name!r}: {conflict}".replace("edge install", f"edge {command}"))


def _switch(store: Queries, bundles: BundleStore, name: str, choice: Choice, spec: Spec, new_history: bool) -> None:
    """The history first: it is the choice that a running daemon reacts to."""
    with store.transaction():
        store.claim(name, spec, apart=new_history)
    bundles.choose(name, choice)


def _confirm(config: Config, name: str, spec: Spec) -> None:
    def has_switched() -> bool:
        series = current_status(config)["series"].get(name, {})
        return series.get("model") == spec.label and {"bad_bundle", "history_mismatch"}.isdisjoint(
            series.get("faults", ())
        )

    await_daemon(config, has_switched)
