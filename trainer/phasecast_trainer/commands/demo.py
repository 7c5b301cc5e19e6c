"""`phasecast demo`: the whole job on this computer."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.errors import require
from phasecast_edge.grid import iso
from phasecast_trainer.commands.history_options import history_options, load_history
from phasecast_trainer.commands.play import check_speed
from phasecast_trainer.commands.progress import show_progress
from phasecast_trainer.commands.summary import print_summary
from phasecast_trainer.commands.train_options import model_option
from phasecast_trainer.demo.broker import require_broker
from phasecast_trainer.demo.feeder import simulate_feeder
from phasecast_trainer.demo.live_run import PLAY_SECONDS, run_live
from phasecast_trainer.demo.plan import plan_demo
from phasecast_trainer.history.history import History
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.model_base.options import TrainOptions

SIMULATED_DAYS = 45
_PLOT_TYPES = (".png", ".svg", ".pdf")


@click.command()
@click.option(
    "--data",
    metavar="FILE",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Your own history, in place of a simulated feeder. May be repeated.",
)
@model_option
@click.option(
    "--plot",
    default="phasecast-demo.png",
    show_default=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="Where to save the plot.",
)
@click.option(
    "--speed", type=float, help=f"Times real time, or 0 for full speed.  [default: so that it takes {PLAY_SECONDS} s]"
)
@history_options
def demo(data: tuple[Path, ...], model: str, plot: Path, speed: float | None, read_options: ReadOptions) -> None:
    """Train a model, run the daemon behind a local broker, play telemetry to it, and plot what it forecast.

    The last days of the history are held back from training and played.
    """
    require_broker()
    check_speed(speed or 0)
    require(plot.suffix.lower() in _PLOT_TYPES, f"--plot must end in one of {', '.join(_PLOT_TYPES)}, not {plot}")
    require(plot.parent.is_dir() and os.access(plot.parent, os.W_OK), f"cannot write in {plot.parent}: see --plot")
    history, source = _choose_history(data, read_options)
    plan = plan_demo(history)
    with _unwinding_on_sigterm(), TemporaryDirectory(prefix="phasecast-demo-") as folder:
        bundle = Path(folder, "bundle")
        spec = _train(plan.training, model, bundle)
        recording = run_live(bundle, plan.warm_up(spec), plan.shown, speed)
    from phasecast_trainer.demo.plot import save_plot  # so that --help does not wait for matplotlib

    click.echo("\n".join(["", f"Results for {source}", *recording.summary()]))
    save_plot(recording, f"{spec.model} on {source}: what the daemon published", plot)
    click.echo(f"The daemon and the broker have stopped. The plot is in {plot}")


def _choose_history(data: tuple[Path, ...], read_options: ReadOptions) -> tuple[History, str]:
    if data:
        return load_history(data, read_options), data[0].name + (" and others" if data[1:] else "")
    require(read_options == ReadOptions(), "the options for reading a history need --data FILE")
    click.echo(f"The data is simulated: {SIMULATED_DAYS} days of a feeder with PV. For your own, use --data.", err=True)
    return simulate_feeder(SIMULATED_DAYS), "a simulated feeder with PV"


def _train(history: History, model: str, bundle: Path) -> Spec:
    from phasecast_trainer.export.bundle import write_bundle  # so that --help does not wait for scikit-learn
    from phasecast_trainer.training import train

    click.echo(f"Training {model} on {iso(history.start)} to {iso(history.end)}; the rest is held back.", err=True)
    with show_progress() as progress:
        spec = write_bundle(train(history, TrainOptions(model=model), progress), bundle)
    print_summary(spec)
    click.echo()
    return spec


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """By default SIGTERM ends Python at once, which would leave the daemon running."""
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
