"""`phasecast play`: publish a history as telemetry."""

from pathlib import Path

import click

from phasecast_edge.errors import require
from phasecast_edge.grid import iso
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.mqtt.filters import check_topic
from phasecast_edge.topics import Topics
from phasecast_trainer.commands.broker_options import ANY, broker_options
from phasecast_trainer.commands.history_options import history_argument, history_options, load_history
from phasecast_trainer.history.history import History
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.live.client import LiveClient
from phasecast_trainer.live.player import Player, load_readings, weather_readings


def check_speed(speed: float) -> None:
    require(speed == 0 or speed >= 0.001, f"--speed must be 0, for full speed, or at least 0.001, not {speed:g}")


def _weather_topics(history: History, load_topic: str, **options: str | None) -> dict[str, str]:
    topics = {channel: topic for channel, topic in options.items() if topic is not None}
    for channel, topic in topics.items():
        check_topic(topic, f"--{channel}-topic")
        require(channel in history.weather, f"the history has no {channel} column: leave out --{channel}-topic")
    require(
        len({load_topic, *topics.values()}) > len(topics), "the load and each weather quantity need their own topic"
    )
    return topics


@click.command()
@history_argument
@click.option("--topic", required=True, help="Where to publish: the `topic` of a series in the configuration.")
@click.option("--temperature-topic", help="Where to publish the history's temperature, if at all.")
@click.option("--humidity-topic", help="Where to publish the history's humidity, if at all.")
@click.option("--speed", default=0.0, help="Times real time. By default, or with 0, as fast as the daemon answers.")
@broker_options
@history_options
def play(
    paths: tuple[Path, ...],
    topic: str,
    temperature_topic: str | None,
    humidity_topic: str | None,
    speed: float,
    broker: BrokerConfig,
    topics: Topics,
    read_options: ReadOptions,
) -> None:
    """Publish a history as telemetry, one reading a slot, with its own stamps.

    It listens to the forecasts and never runs far ahead of them, so that the broker has nothing to drop.
    """
    check_topic(topic, "--topic")
    check_speed(speed)
    history = load_history(paths, read_options)
    played = load_readings(history)
    weather = weather_readings(
        history, _weather_topics(history, topic, temperature=temperature_topic, humidity=humidity_topic)
    )
    with LiveClient(broker, [topics.of(ANY, "forecast")]) as client:
        click.echo(f"Playing {len(played)} readings to {topic} at {broker}.", err=True)
        player = Player(client, topic)
        player.play(played, speed, weather)
    click.echo(f"Published {player.sent} readings, from {iso(played[0].time)} to {iso(played[-1].time)}.")
    if player.answered < player.sent:
        click.echo(
            f"Warning: no forecast answered the last {player.sent - player.answered} of them, so the broker may have "
            "dropped some. Check that the daemon runs, reads this --topic and has this --prefix. It does not "
            "forecast again from times that it has already seen.",
            err=True,
        )
