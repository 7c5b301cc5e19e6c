"""The configuration file. Each dataclass is a TOML table, and its fields are the keys."""

import re
import tomllib
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from phasecast_edge.core.events import LOAD
from phasecast_edge.core.settings import Settings, Term
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import DAY, HOUR
from phasecast_edge.mqtt.broker import CREDENTIALS, BrokerConfig
from phasecast_edge.mqtt.filters import check_source, check_topic
from phasecast_edge.mqtt.node_config import NodeConfig
from phasecast_edge.records import parse_record
from phasecast_edge.telemetry.matching import TopicMatcher
from phasecast_edge.telemetry.routing import Feed
from phasecast_edge.telemetry.source import Source
from phasecast_edge.telemetry.terms import Differences, formula, load_parts
from phasecast_edge.topics import DEFAULT_PREFIX, Topics, check_name

MAX_BYTES = 4 << 20
MAX_RETENTION_DAYS = 3660


@dataclass(frozen=True, kw_only=True)
class SeriesConfig(Settings, Source):
    """A series is the source of its own load, and may have one for each weather quantity."""

    name: str
    bundle: str
    plus: Differences = ()
    minus: Differences = ()
    temperature: Source | None = None
    humidity: Source | None = None

    def __post_init__(self) -> None:
        Settings.__post_init__(self)
        Source.__post_init__(self)
        check_name(self.name, "name")
        _check_path(self.bundle, "bundle")
        object.__setattr__(self, "terms", tuple(self._parts))
        for channel, source in self.sources.items():
            require(
                channel == "temperature" or not source.unit, "unit is a key of [series.temperature]; use scale here"
            )
            check_source(source.topic, "topic" if source.topic == self.topic else f"{channel}.topic")

    @cached_property
    def _parts(self) -> dict[Term, Source]:
        return load_parts(self, self, self.plus, self.minus)

    @property
    def method(self) -> str:
        """How readings become the load, in a few words."""
        words = [self.mode, "counter" * self.counter, formula(self._parts) if len(self._parts) > 1 else ""]
        return ", ".join(filter(None, words))

    @property
    def load_sources(self) -> dict[str, Source]:
        return {term.channel: source for term, source in self._parts.items()} or {LOAD: self}

    @property
    def sources(self) -> dict[str, Source]:
        """By the channel that each feeds."""
        sources = {**self.load_sources, "temperature": self.temperature, "humidity": self.humidity}
        return {channel: source for channel, source in sources.items() if source}

    @property
    def feeds(self) -> dict[Feed, Source]:
        return {Feed(self.name, channel): source for channel, source in self.sources.items()}


@dataclass(frozen=True, kw_only=True)
class WeatherConfig:
    """Where weather forecasts come from. One that is `max_age` seconds old with no successor is stale."""

    topic: str | None = None
    file: str | None = None
    max_age: int = 2 * DAY

    def __post_init__(self) -> None:
        require((self.topic is None) != (self.file is None), "give either topic or file")
        if self.topic is not None:
            check_topic(self.topic, "topic")
        require(self.file is None or (self.file and "\0" not in self.file), "file must be the path of a file")
        require(HOUR <= self.max_age <= 16 * DAY, f"max_age must be from {HOUR} to {16 * DAY} seconds")

    def __str__(self) -> str:
        return f"in {self.file}" if self.file else f"on {self.topic}"


@dataclass(frozen=True, kw_only=True)
class Config:
    gateway: str
    state_dir: str
    prefix: str = DEFAULT_PREFIX
    retention_days: int = 90
    metrics_file: str | None = None
    trusted_keys: tuple[str, ...] = ()
    accept_push: bool = False
    broker: BrokerConfig = field(default_factory=BrokerConfig)
    weather: WeatherConfig | None = None
    sparkplug_node: NodeConfig | None = None
    series: tuple[SeriesConfig, ...]

    def __post_init__(self) -> None:
        check_name(self.gateway, "gateway")
        _check_path(self.state_dir, "state_dir")
        require(not check_topic(self.prefix, "prefix").endswith("/"), "prefix must not end with '/'")
        require(0 < self.retention_days <= MAX_RETENTION_DAYS, f"retention_days must be from 1 to {MAX_RETENTION_DAYS}")
        require(all(key and "\0" not in key for key in self.trusted_keys), "trusted_keys must be paths of .pub files")
        require(self.trusted_keys or not self.accept_push, "accept_push needs trusted_keys: pushes must be signed")
        if (file := self.metrics_file) is not None:
            is_file = Path(file).name not in ("", "..") and "\0" not in file and not file.endswith("/")
            require(is_file, f"metrics_file must be a file, such as /run/phasecast/phasecast.prom, not {file!r}")
        require(self.series, "there must be at least one [[series]] table")
        name, uses = Counter(series.name for series in self.series).most_common(1)[0]
        require(uses == 1, f"{uses} series are named {name!r}: give each its own name")
        require(self.node_client_id != self.client_id, "sparkplug_node.client_id must differ from the daemon's own")
        self._refuse_feedback()

    @property
    def feeds(self) -> dict[Feed, Source]:
        return {feed: source for series in self.series for feed, source in series.feeds.items()}

    @property
    def weather_topics(self) -> tuple[str, ...]:
        return (self.weather.topic,) if self.weather and self.weather.topic else ()

    @property
    def topics(self) -> Topics:
        return Topics(self.gateway, self.prefix)

    @property
    def outputs(self) -> tuple[str, ...]:
        """The topics of the status, the forecasts and the alerts."""
        kinds = ("forecast", "alert")
        return self.topics.status, *(self.topics.of(series.name, kind) for series in self.series for kind in kinds)

    @property
    def state(self) -> Path:
        return Path(self.state_dir)

    @property
    def retention(self) -> int:
        return self.retention_days * DAY

    @property
    def client_id(self) -> str:
        return self.broker.client_id or f"phasecast-{self.gateway}"

    @property
    def node_client_id(self) -> str:
        return (self.sparkplug_node and self.sparkplug_node.client_id) or f"{self.client_id}-sparkplug"

    def _refuse_feedback(self) -> None:
        """An alert has a `value`, so it would be taken for a reading."""
        matcher = TopicMatcher((source.filter, (feed.series, source.topic)) for feed, source in self.feeds.items())
        taken = {*self.outputs, *(source.filter for source in self.feeds.values())}
        require(taken.isdisjoint(self.weather_topics), "weather.topic is a series' topic or an output: give it its own")
        for output in (*self.outputs, *([self.sparkplug_node.topic("NDATA")] if self.sparkplug_node else [])):
            for name, topic in matcher.find(output):
                raise InputError(
                    f"the topic {topic!r} of series {name!r} also takes phasecast's own output on {output!r}: narrow it"
                )


def load_config(path: Path) -> Config:
    """The file's configuration, with every relative path taken from the file's folder."""
    try:
        config = parse_record(Config, _read_toml(path))
    except InputError as error:
        raise InputError(f"{path}: {_without_secrets(str(error))}") from None
    folder = path.absolute().parent
    series = tuple(replace(one, bundle=str(folder / one.bundle)) for one in config.series)
    files: dict[str, Any] = {
        key: file if file.startswith(CREDENTIALS) else str(folder / file) for key, file in config.broker.files.items()
    }
    broker = replace(config.broker, **files)
    if config.weather and config.weather.file:
        config = replace(config, weather=replace(config.weather, file=str(folder / config.weather.file)))
    config = replace(config, trusted_keys=tuple(str(folder / key) for key in config.trusted_keys))
    config = replace(config, metrics_file=config.metrics_file and str(folder / config.metrics_file))
    return replace(config, state_dir=str(folder / config.state_dir), broker=broker, series=series)


def _without_secrets(message: str) -> str:
    """A wrong value is quoted, but under `broker` it may be a password, or a URL or a table that holds one."""
    return re.sub(r"^(broker(\.password_file)? must be .*?), not .*", r"\1", message, flags=re.DOTALL)


def _read_toml(path: Path) -> dict[str, object]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    require(len(content) <= MAX_BYTES, f"it is larger than the limit of {MAX_BYTES >> 20} MB")
    try:
        return tomllib.loads(content.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("it is not UTF-8 text: save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}") from None


def _check_path(path: str, key: str) -> None:
    require(path and "\0" not in path, f"{key} must be the path of a folder, not {path!r}")
