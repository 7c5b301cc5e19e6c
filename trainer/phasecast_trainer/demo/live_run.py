"""The live half of the demo: a broker, the daemon, and telemetry played through both."""

import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import click
from rich.console import Console

from phasecast_edge.core.events import Reading
from phasecast_edge.grid import spoken
from phasecast_edge.topics import Topics
from phasecast_trainer.demo.broker import embedded_broker
from phasecast_trainer.demo.daemon import running_daemon
from phasecast_trainer.demo.recording import Recording
from phasecast_trainer.history.history import History
from phasecast_trainer.live.client import LiveClient, Output
from phasecast_trainer.live.display import describe
from phasecast_trainer.live.player import Player, load_readings

PLAY_SECONDS = 15
_LINES = 36  # forecasts to print; the rest would scroll the alerts away
_PATIENCE = 60.0
_TOPICS, _TELEMETRY = Topics("demo"), "scada/feeder/p"
_CONFIG = """\
gateway = "{gateway}"
state_dir = "state"

[broker]
host = "{broker.host}"
port = {broker.port}
protocol = "{broker.protocol}"

[[series]]
name = "feeder"
bundle = "{bundle}"
topic = "{topic}"
"""


def run_live(bundle: Path, warm_up: History, shown: History, speed: float | None) -> Recording:
    """Play `warm_up` at once and `shown` at `speed`, and return what the daemon made of `shown`.

    The daemon's configuration, state and log are put beside the bundle.
    """
    config, log = bundle.with_name("phasecast.toml"), bundle.with_name("daemon.log")
    recording, played = Recording(shown), load_readings(shown)
    show = _viewer(recording, every=max(len(played) // _LINES, 1))
    with embedded_broker() as broker, LiveClient(broker, [f"{_TOPICS.prefix}/#"]) as client:
        config.write_text(_CONFIG.format(gateway=_TOPICS.gateway, broker=broker, bundle=bundle.name, topic=_TELEMETRY))
        with running_daemon(config, log) as daemon:
            _await_state("online", client, daemon, log, show)
            click.echo(f"The broker is at {broker}, and the daemon is process {daemon.pid}.", err=True)
            _play(Player(client, _TELEMETRY, show), load_readings(warm_up), played, speed)
            daemon.terminate()
            _await_state("offline", client, daemon, log, show)  # it comes after the last alert
    if not recording.forecasts:
        raise _failure("published no forecast", log)
    if unanswered := len(played) - len(recording.forecasts):
        click.echo(f"Warning: {unanswered} of the {len(played)} readings brought no forecast.", err=True)
    return recording


def _play(player: Player, warm_up: list[Reading], played: list[Reading], speed: float | None) -> None:
    click.echo(f"Warming its buffer with {len(warm_up)} earlier readings.", err=True)
    player.play(warm_up)
    span = played[-1].time - played[0].time
    click.echo(f"Playing {spoken(span)} that the model has not seen. Some forecasts, and every alert:", err=True)
    player.play(played, span / PLAY_SECONDS if speed is None else speed)


def _viewer(recording: Recording, every: int) -> Callable[[Output], None]:
    console = Console(soft_wrap=True)

    def show(output: Output) -> None:
        if recording.add(output) and (output.kind == "alert" or (len(recording.forecasts) - 1) % every == 0):
            console.print(describe(output))

    return show


def _await_state(
    state: str, client: LiveClient, daemon: subprocess.Popen[bytes], log: Path, show: Callable[[Output], None]
) -> None:
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        has_ended = daemon.poll() is not None
        if output := client.receive(1.0):
            show(output)
            if output.kind == "status" and output.payload["state"] == state:
                return
        elif has_ended:
            break
    raise _failure(f"never reported {state}", log)


def _failure(what: str, log: Path) -> click.ClickException:
    return click.ClickException(f"the daemon {what}. Its log:\n{log.read_text(errors='replace')[-4000:]}")
