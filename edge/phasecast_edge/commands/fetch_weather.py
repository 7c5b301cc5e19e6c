"""`phasecast-edge fetch-weather`: the one command that reaches past the broker."""

import os
import time
import urllib.request
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError

import click
from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from phasecast_edge.commands.options import config_option
from phasecast_edge.config import Config, load_config
from phasecast_edge.errors import InputError, require
from phasecast_edge.mqtt.connection import Greeting
from phasecast_edge.mqtt.inquiry import find_protocol
from phasecast_edge.mqtt.tls import secure
from phasecast_edge.weather.intake import MAX_BYTES, contents, read_payload

URL_VARIABLE = "PHASECAST_WEATHER_URL"
_PATIENCE = 30.0


@click.command("fetch-weather")
@config_option
@click.option("--url", required=True, envvar=URL_VARIABLE, show_envvar=True, help="Where the forecast is, as JSON.")
def fetch_weather(path: Path, url: str) -> None:
    """Fetch a weather forecast, and pass it on to the daemon.

    It goes to the topic or the file that [weather] names, unless the daemon would refuse it.
    """
    config = load_config(path)
    if config.weather is None:
        raise InputError(f"{path} has no [weather] table, which says where the forecast is to go")
    payload = _download(url)
    try:
        issue = read_payload(payload)
    except InputError as error:
        raise InputError(f"the reply is no weather forecast: {error}") from None
    if config.weather.topic:
        _publish(config, config.weather.topic, payload)
    elif config.weather.file:
        _replace(Path(config.weather.file), payload)
    click.echo(f"The weather forecast {config.weather} now has {contents(issue)}.")


def _download(url: str) -> bytes:
    """No error quotes the address, which may hold a key."""
    require(url.startswith(("https://", "http://")), "the weather's address must begin with https:// or http://")
    try:
        request = urllib.request.Request(url, headers={"User-Agent": "phasecast"})
        try:
            with urllib.request.urlopen(request, timeout=_PATIENCE) as reply:
                return bytes(reply.read(MAX_BYTES + 1))
        except HTTPError as error:
            said = error.read(200).decode(errors="replace")
            raise InputError(f"the weather service answered with HTTP {error.code}: {said!r}") from None
    except OSError as error:
        raise InputError(f"cannot reach the weather service: {getattr(error, 'reason', error)}") from None
    except InputError:
        raise
    except (HTTPException, ValueError) as error:
        raise InputError(f"the weather's address or its reply is malformed ({type(error).__name__})") from None


def _replace(file: Path, payload: bytes) -> None:
    partial = file.with_name(f".{file.name}.partial")
    try:
        partial.write_bytes(payload)
        partial.replace(file)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None


def _publish(config: Config, topic: str, payload: bytes) -> None:
    """Retained, and under a client id of its own, so that the daemon keeps its session."""
    broker = find_protocol(config.broker, Greeting(config.client_id))
    client_id = f"{config.client_id}-weather-{os.urandom(3).hex()}"
    client = Client(CallbackAPIVersion.VERSION2, client_id, protocol=MQTTv5 if broker.protocol == "5" else MQTTv311)
    answers: list[ReasonCode] = []  # to the connection, and then to the message
    client.on_connect = client.on_publish = lambda _client, _data, _what, answer, _more: answers.append(answer)
    secure(client, broker)
    try:
        client.connect(broker.host, broker.port)
        client.publish(topic, payload, qos=1, retain=True)
        deadline = time.monotonic() + _PATIENCE
        while len(answers) < 2 and time.monotonic() < deadline and client.loop() == MQTTErrorCode.MQTT_ERR_SUCCESS:
            pass
        client.disconnect()
    except OSError as error:
        raise InputError(f"cannot use the broker at {broker}: {error.strerror or error}") from None
    refusal = next((answer for answer in answers if answer.is_failure), None)
    require(len(answers) == 2 and not refusal, f"the broker at {broker} did not take it: {refusal or 'no answer'}")
