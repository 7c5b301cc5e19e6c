"""`phasecast fleet`: a bundle for each of many series."""

import itertools
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import click

from phasecast_edge.errors import require
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.topics import Topics
from phasecast_trainer.commands.broker_options import ANY, broker_options
from phasecast_trainer.commands.history_options import history_options
from phasecast_trainer.commands.known_ahead_options import files_known_ahead
from phasecast_trainer.commands.train_options import TrainRequest, model_option, train_options
from phasecast_trainer.delivery.signing import Signer
from phasecast_trainer.fleet.job import Summary
from phasecast_trainer.fleet.known_ahead import KnownAhead
from phasecast_trainer.fleet.local import run_locally, usable_cores
from phasecast_trainer.fleet.manifest import MANIFEST_FILE, Manifest, Settings, read_manifest
from phasecast_trainer.fleet.naming import OVERVIEW_JSON, OVERVIEW_PAGE, Series, name_series
from phasecast_trainer.fleet.overview import describe_failure
from phasecast_trainer.fleet.pushing import Dispatcher, addresses
from phasecast_trainer.fleet.run import Workers, run_fleet
from phasecast_trainer.fleet.sources import files_in, tags_in
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.reports.table import printable

_PRINTED_SERIES = 20


@click.command()
@click.argument("source", metavar="FOLDER|FILE", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--out",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Gets a folder for each series, and the overview.",
)
@click.option(
    "--manifest",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help=f"A TOML file of options for single series.  [default: FOLDER/{MANIFEST_FILE}, if it exists]",
)
@click.option("--tag-column", metavar="COLUMN", help="The column that tells the series in one FILE apart.")
@click.option("--workers", metavar="N", type=click.IntRange(1), help="Local processes.  [default: one a core]")
@click.option("--scheduler", metavar="ADDRESS", help="Train on this Dask cluster, such as tcp://host:8786.")
@click.option("--replace", is_flag=True, help="Replace old bundles without comparing.")
@click.option("--json", "as_json", is_flag=True, help="Print the overview as JSON in place of the table.")
@click.option("--key", metavar="FILE", type=click.Path(path_type=Path), help="Sign each bundle with this .key file.")
@click.option("--push", is_flag=True, help="Deliver each bundle that its gateway has not had. Needs --key.")
@broker_options
@model_option
@train_options
@history_options
def fleet(
    source: Path,
    out: Path,
    manifest: Path | None,
    tag_column: str | None,
    workers: int | None,
    scheduler: str | None,
    replace: bool,
    as_json: bool,
    key: Path | None,
    push: bool,
    broker: BrokerConfig,
    topics: Topics,
    model: str,
    request: TrainRequest,
    read_options: ReadOptions,
) -> None:
    """Train a bundle for each history in a folder, or each tag in one file.

    A rerun skips what is unchanged. An old bundle is replaced only by a model that does better on recent data which
    neither was fitted on. The exit code is 1 if any series failed, or any gateway has yet to take its push.
    """
    require(key or not push, "--push needs --key, since a gateway takes only signed bundles")
    require(push or topics.gateway == ANY, "--gateway says where to push: add --push")
    pool, signer = _workers(workers, scheduler), Signer(key) if key else None
    require(out.resolve() != source.resolve(), f"--out must not be the folder of histories: try {out / 'bundles'}")
    defaults = Settings(read_options, TrainOptions(model=model, **request.others), request.horizon)
    all_series = _find_series(source, manifest, tag_column, defaults)
    _say(f"Found {len(all_series):,} series")
    gateway = None if topics.gateway == ANY else topics.gateway
    targets = addresses(all_series, broker, topics.prefix, gateway) if push else {}
    dispatch = Dispatcher(out, signer, targets, _say).dispatch if signer else None
    overview = run_fleet(all_series, out, pool, replace, _announcer(len(all_series)), dispatch)
    if as_json:
        click.echo(overview.json())
    else:
        table = overview.table(_PRINTED_SERIES)
        lines = [*([table.text(), ""] if table.rows else []), *map(describe_failure, overview.failed), overview.tally()]
        click.echo("\n".join(lines))
    _say(f"Wrote the overview to {out / OVERVIEW_PAGE} and {out / OVERVIEW_JSON}")
    if overview.failed or any(one.outcome in ("failed", "waiting") for one in overview.pushes):
        click.get_current_context().exit(1)


def _workers(count: int | None, scheduler: str | None) -> Workers:
    if scheduler is None:
        return partial(run_locally, most=count or usable_cores())
    require(count is None, "--workers counts local processes: drop it or --scheduler")
    require(scheduler.strip(), "--scheduler needs an address, such as tcp://host:8786")
    require(find_spec("distributed"), "--scheduler needs Dask: in phasecast's source folder, pip install '.[cluster]'")
    from phasecast_trainer.fleet.cluster import run_on_cluster

    return partial(run_on_cluster, address=scheduler)


def _find_series(source: Path, manifest: Path | None, tag_column: str | None, defaults: Settings) -> list[Series]:
    tagged = not source.is_dir()
    require(tagged or tag_column is None, f"--tag-column splits one file, but {source} is a folder")
    if manifest is None and (source / MANIFEST_FILE).exists():
        manifest = source / MANIFEST_FILE
    entries = read_manifest(manifest) if manifest else Manifest()
    found = tags_in(source, tag_column, defaults.read, _say) if tagged else files_in(source, manifest, _say)
    ahead = KnownAhead(manifest.parent if manifest else source, _say)
    others = {path.resolve() for path in (*files_known_ahead(), *ahead.files(entries))}
    found = [one for one in found if tagged or (source / one.source).resolve() not in others]
    all_series = name_series(found, entries, defaults, tagged, ahead)
    require(
        all_series, f"there is no series in {source}: give a folder of history files, or one file with --tag-column"
    )
    return all_series


def _announcer(total: int) -> Callable[[Summary], None]:
    """A line for each series that stays on the screen, since it says who won or what failed."""
    numbers = itertools.count(1)

    def announce(one: Summary) -> None:
        said = f"{one.name} {one.outcome}. {one.message}"
        if one.outcome == "failed":
            said = describe_failure(one)
        elif one.outcome == "unchanged":
            said = f"{one.name} unchanged"
        _say(f"[{next(numbers):{len(str(total))}}/{total}] {said}")

    return announce


def _say(text: str) -> None:
    click.echo(printable(text), err=True)
