"""`phasecast train`: from a history to a bundle."""

from pathlib import Path

import click

from phasecast_edge.bundle.saving import check_destination
from phasecast_trainer.commands.history_options import history_argument, history_options, load_history
from phasecast_trainer.commands.progress import show_progress
from phasecast_trainer.commands.summary import print_summary
from phasecast_trainer.commands.train_options import TrainRequest, model_option, train_options
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.quality import assess
from phasecast_trainer.known_ahead.remarks import weather_remarks


@click.command()
@history_argument
@click.option("--out", required=True, metavar="DIR", type=click.Path(path_type=Path), help="The bundle's folder.")
@model_option
@train_options
@history_options
def train(paths: tuple[Path, ...], out: Path, model: str, request: TrainRequest, read_options: ReadOptions) -> None:
    """Fit a model to a history, validate it, and export a bundle for the gateway."""
    from phasecast_trainer import training  # so that --help does not wait for scikit-learn
    from phasecast_trainer.export.bundle import write_bundle

    check_destination(out)
    history = load_history(paths, read_options, request.others["unit"])
    options = request.options(model, history.interval)
    for sentence in assess(history).describe():
        click.echo(sentence, err=True)
    with show_progress() as progress:
        spec = write_bundle(training.train(history, options, progress), out)
    print_summary(spec)
    for remark in weather_remarks(options.weather_forecast, history, spec.horizon * spec.interval):
        click.echo(f"\n{remark}")
    click.echo(f"\nWrote the bundle to {out}")
    click.echo("`phasecast inspect` shows what training chose; `phasecast backtest` scores the alerts and intervals.")
