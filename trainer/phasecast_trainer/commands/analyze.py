"""`phasecast analyze`: a history's daily profile, duration curve and reverse flow, and its phase space."""

from pathlib import Path

import click

from phasecast_trainer.commands.history_options import history_argument, history_options, load_history
from phasecast_trainer.commands.progress import show_progress
from phasecast_trainer.commands.report_options import check_report, name_sources, print_blocks, report_options
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.reports.strict_json import strict_json


@click.command()
@history_argument
@click.option("--sharp-degree", is_flag=True, help="Analyse the sharp degree series in place of the load.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="For the surrogates.")
@report_options("phasecast-analysis.html")
@history_options
def analyze(
    paths: tuple[Path, ...], sharp_degree: bool, seed: int, report: Path, as_json: bool, read_options: ReadOptions
) -> None:
    """Show a load's daily profile, duration curve, reverse flow and phase space, with plots."""
    from phasecast_trainer.analysis import findings, summary  # so that --help does not wait for scipy and matplotlib
    from phasecast_trainer.analysis.report import analysis_page

    check_report(report, paths)
    history = load_history(paths, read_options)
    with show_progress() as progress:
        found = findings.examine(history, sharp_degree, seed, progress)
        progress("Drawing the report")
        page = analysis_page(found, name_sources(paths))
    if as_json:
        click.echo(strict_json(summary.document(found)))
    else:
        print_blocks([summary.scope(found), *summary.opening(found), *summary.tables(found), *summary.verdict(found)])
    page.save(report)
    click.echo(f"Wrote the report to {report}", err=True)
