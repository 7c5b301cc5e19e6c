"""`phasecast backtest`: models compared on the same origins."""

from pathlib import Path

import click

from phasecast_trainer.commands.history_options import history_argument, history_options, load_history
from phasecast_trainer.commands.progress import show_progress
from phasecast_trainer.commands.report_options import check_report, name_sources, print_blocks, report_options
from phasecast_trainer.commands.train_options import TrainRequest, train_options
from phasecast_trainer.durations import parse_duration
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
    "--test",
    metavar="DURATION",
    help="How much of the history's end to test on, such as 4d.  [default: a fifth, at most 14d]",
)
@report_options("phasecast-backtest.html")
@train_options
@history_options
def backtest(
    paths: tuple[Path, ...],
    models: list[str],
    test: str | None,
    report: Path,
    as_json: bool,
    request: TrainRequest,
    read_options: ReadOptions,
) -> None:
    """Compare models on the same origins, as the gateway would run them.

    Each is trained once on what precedes the test span and exported. The test span is then played through the
    gateway's own core, and what that publishes is scored.
    """
    from phasecast_trainer.backtesting import comparison, summary  # so that --help does not wait for scikit-learn
    from phasecast_trainer.backtesting.report import backtest_page

    check_report(report, paths)
    seconds = None if test is None else parse_duration(test)
    history = load_history(paths, read_options, request.others["unit"])
    options = request.options_for_each(models, history.interval)
    with show_progress() as progress:
        result = comparison.compare(history, options, seconds, progress)
        progress("Drawing the report")
        page = backtest_page(result, name_sources(paths))
    if as_json:
        click.echo(strict_json(summary.document(result)))
    else:
        print_blocks(
            [summary.scope(result), *summary.tables(result), *summary.remarks(result), summary.verdict(result)]
        )
    page.save(report)
    click.echo(f"Wrote the report to {report}", err=True)
