"""`phasecast backtest`: models, or an existing bundle, scored on the same origins."""

from dataclasses import replace
from pathlib import Path

import click
from click.core import ParameterSource

from phasecast_edge.bundle.bundle import load_bundle
from phasecast_edge.bundle.spec import Spec
from phasecast_edge.core.settings import Settings
from phasecast_edge.errors import require
from phasecast_trainer.commands.alert_options import alert_options
from phasecast_trainer.commands.bundle_history import load_bundle_history
from phasecast_trainer.commands.history_options import history_argument, history_options, load_history
from phasecast_trainer.commands.known_ahead_options import files_known_ahead
from phasecast_trainer.commands.progress import show_progress
from phasecast_trainer.commands.report_options import (
    check_output,
    check_report,
    name_sources,
    print_blocks,
    report_options,
)
from phasecast_trainer.commands.train_options import TrainRequest, train_options
from phasecast_trainer.durations import parse_duration
from phasecast_trainer.history.history import History
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.model_base.options import DEFAULT_MODEL
from phasecast_trainer.models.table import MODELS, check_model
from phasecast_trainer.reports.strict_json import strict_json


def _models(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> list[str]:
    names = [name.strip() for text in given for name in text.split(",")]
    return list(dict.fromkeys(model for name in names for model in (MODELS if name == "all" else [check_model(name)])))


@click.command()
@history_argument
@click.option(
    "--model",
    "models",
    metavar="NAME,...",
    multiple=True,
    default=[f"{DEFAULT_MODEL},seasonal,persistence"],
    show_default=True,
    callback=_models,
    help=f"What to compare: {', '.join(MODELS)}, or all. May be repeated.",
)
@click.option(
    "--bundle",
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="Score this bundle as it stands: alone, or beside any --model that is named.",
)
@click.option(
    "--test",
    metavar="DURATION",
    help="How much of the history's end to test on, such as 4d.  "
    "[default: a fifth, at most 14d; for a bundle alone, all that it has not seen]",
)
@click.option(
    "--forecasts",
    type=click.Path(dir_okay=False, readable=False, writable=True, path_type=Path),
    help="Also write every scored forecast to this CSV file.",
)
@report_options("phasecast-backtest.html")
@alert_options
@train_options
@history_options
def backtest(
    paths: tuple[Path, ...],
    models: list[str],
    bundle: Path | None,
    test: str | None,
    forecasts: Path | None,
    report: Path,
    as_json: bool,
    settings: Settings,
    request: TrainRequest,
    read_options: ReadOptions,
) -> None:
    """Score forecasts, peaks and alerts on the end of a history, as the gateway would make them.

    Each model is trained once on what precedes the test span and exported. The test span is then played through the
    gateway's own core, and what that publishes is scored.
    """
    from phasecast_trainer.backtesting import comparison, overview, summary  # so that --help does not wait for them
    from phasecast_trainer.backtesting.forecast_file import write_forecasts
    from phasecast_trainer.backtesting.report import backtest_page

    check_report(report, paths)
    if forecasts:
        require(forecasts.suffix.lower() == ".csv", f"--forecasts must end in .csv, not {forecasts}")
        check_output("--forecasts", forecasts, [*paths, *files_known_ahead()])
    seconds, given = None if test is None else parse_duration(test), None
    if bundle:
        given = comparison.Given(load_bundle(bundle), request.others["weather_forecast"])
        spec, models = given.bundle.spec, _models_beside_a_bundle(models, request)
        history, request = _history_for(spec, paths, read_options), replace(request, horizon=str(spec.horizon))
    else:
        history = load_history(paths, read_options, request.others["unit"])
    options = request.options_for_each(models, history.interval) if models else []
    with show_progress() as progress:
        result = comparison.compare(history, options, seconds, progress, settings, given)
        progress("Drawing the report")
        page = backtest_page(result, name_sources(paths))
    if as_json:
        click.echo(strict_json(summary.document(result)))
    else:
        tables = [*overview.tables(result), *summary.tables(result)]
        print_blocks([summary.scope(result), summary.verdict(result), *tables, *summary.remarks(result)])
    page.save(report)
    click.echo(f"Wrote the report to {report}", err=True)
    if forecasts:
        write_forecasts(result, forecasts)
        click.echo(f"Wrote the forecasts to {forecasts}", err=True)


def _models_beside_a_bundle(models: list[str], request: TrainRequest) -> list[str]:
    """Only those that were named. An option that would then be ignored is refused."""
    context = click.get_current_context()
    named = {
        option.name: option.opts[0]
        for option in context.command.params
        if option.name and context.get_parameter_source(option.name) is not ParameterSource.DEFAULT
    }
    fixed = {"horizon", "unit", *(() if "models" in named else request.others)} - {"weather_forecast"}
    ignored = [flag for name, flag in named.items() if name in fixed]
    require(not ignored, f"the bundle is scored as it stands, so {' and '.join(ignored)} cannot be given with it")
    return models if "models" in named else []


def _history_for(spec: Spec, paths: tuple[Path, ...], options: ReadOptions) -> History:
    history = load_bundle_history(spec, paths, options, is_slotted=True)
    return replace(
        history, timezone=history.timezone if options.timezone else spec.timezone, unit=spec.unit or history.unit
    )
