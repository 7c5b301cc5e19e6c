"""The options of each series: the command line's, changed by the manifest."""

import tomllib
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from phasecast_edge.errors import InputError
from phasecast_edge.records import parse_record
from phasecast_edge.topics import check_name
from phasecast_trainer.durations import parse_duration, parse_horizon
from phasecast_trainer.history.files.encoding import decode
from phasecast_trainer.history.options import ReadOptions, conditions
from phasecast_trainer.history.reader import content_of
from phasecast_trainer.history.timing.zones import zone_named
from phasecast_trainer.model_base.options import TrainOptions
from phasecast_trainer.models.table import check_taken, narrowed

MANIFEST_FILE = "fleet.toml"


@dataclass(frozen=True)
class Settings:
    """`horizon` is as it was given, since 1h becomes steps only once the history is read."""

    read: ReadOptions
    train: TrainOptions
    horizon: str

    def __post_init__(self) -> None:
        """A slip in an option is one error at the start, and not one for each series."""
        parse_horizon(self.horizon, 1)
        zone_named(self.read.timezone or "UTC")

    def options(self, interval: int) -> TrainOptions:
        return replace(self.train, horizon=parse_horizon(self.horizon, interval))


@dataclass(frozen=True)
class Entry:
    """One series' table in the manifest. None leaves an option as the command line has it."""

    name: str | None = None
    skip: bool = False
    gateway: str | None = None
    gateway_series: str | None = None
    model: str | None = None
    unit: str | None = None
    horizon: int | str | None = None
    timezone: str | None = None
    time_column: int | str | None = None
    value_column: tuple[int | str, ...] | int | str | None = None
    minus_column: tuple[int | str, ...] | int | str | None = None
    where: dict[str, tuple[str, ...] | str] = field(default_factory=dict)
    minus_where: dict[str, tuple[str, ...] | str] = field(default_factory=dict)
    date_order: str | None = None
    interval: str | None = None
    energy: bool | None = None
    counter: bool | None = None
    mode: str | None = None
    max_hold: str | None = None
    scale: float | None = None
    stamps: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    weather_forecast: str | None = None
    holidays: tuple[str, ...] | str | None = None

    def __post_init__(self) -> None:
        for key in ("name", "gateway", "gateway_series"):
            if (name := getattr(self, key)) is not None:
                check_name(name, key)
        self.over(Settings(ReadOptions(), TrainOptions(), "1"))

    def over(self, defaults: Settings) -> Settings:
        given: dict[str, Any] = {
            key: str(value) if type(value) is int else value for key, value in asdict(self).items()
        }
        given |= {key: tuple(map(str, value)) for key, value in given.items() if type(value) is tuple}
        for key in ("where", "minus_where"):
            own = {name.casefold() for name in given[key]}
            inherited = (pair for pair in getattr(defaults.read, key) if pair[0].casefold() not in own)
            given[key] = (*inherited, *conditions(given[key]))
        given |= {key: parse_duration(given[key]) for key in ("interval", "max_hold") if given[key] is not None}
        read = {key.name: given[key.name] for key in fields(ReadOptions) if given.get(key.name) is not None}
        train = narrowed(defaults.train, defaults.train.model if self.model is None else self.model)
        return Settings(
            replace(defaults.read, **read),
            train if self.unit is None else replace(train, unit=self.unit),
            defaults.horizon if self.horizon is None else str(self.horizon),
        )


@dataclass(frozen=True)
class Manifest:
    series: dict[str, Entry] = field(default_factory=dict)

    def check_defaults(self, defaults: TrainOptions) -> None:
        """Each series gets the options that its model takes. One that no model here takes is an error."""
        models = {defaults.model, *(entry.model for entry in self.series.values() if entry.model)}
        check_taken(defaults, sorted(models))


def read_manifest(path: Path) -> Manifest:
    content = content_of(path)
    try:
        return parse_record(Manifest, tomllib.loads(decode(content, None, [])))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
