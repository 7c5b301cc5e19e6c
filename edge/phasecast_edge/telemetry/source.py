"""Where one quantity arrives and how it is read. The fields are configuration keys."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from phasecast_edge.errors import require
from phasecast_edge.local_time import find_zone

MAX_STEPS = 32
NAMESPACE = "spBv1.0"

Path = tuple[str, ...]
Label = bool | int | str


class Address(NamedTuple):
    """A Sparkplug node, or one of its devices."""

    group: str
    node: str
    device: str = ""

    def topic(self, verb: str) -> str:
        """The node's topic for one type of message."""
        return f"{NAMESPACE}/{self.group}/{verb}/{self.node}"


@dataclass(frozen=True, kw_only=True)
class Source:
    topic: str
    format: Literal["json", "influx", "sparkplug"] = "json"
    value: str | None = None
    time: str | None = None
    where: dict[str, Label] = field(default_factory=dict)
    quality: str | None = None
    good: tuple[Label, ...] = ()
    scale: float = 1.0
    timezone: str | None = None
    rebirth: bool = False
    unit: Literal["C", "F", "K"] | None = None
    """Of a temperature."""

    def __post_init__(self) -> None:
        require(self.scale != 0, "scale must not be 0")
        require(bool(self.quality) == bool(self.good), "quality and good go together: a path, and its good values")
        require(self.value != "" and "" not in self.where, "value and the keys of where must not be empty")
        for text in filter(None, (self.value, self.time, self.quality, *self.where)):
            require(len(self.path(text)) <= MAX_STEPS, f"a path may have at most {MAX_STEPS} steps")
        if self.timezone is not None:
            find_zone(self.timezone)
        if self.format == "sparkplug":
            self._check_sparkplug()
        else:
            require(not self.rebirth, 'rebirth needs format = "sparkplug"')
            is_sparkplug = self.topic.startswith(f"{NAMESPACE}/")
            require(not is_sparkplug, f'a topic under {NAMESPACE}/ needs format = "sparkplug"')

    @property
    def filter(self) -> str:
        """What to subscribe to. For Sparkplug it is all that the node sends, since births and deaths explain data."""
        return f"{self.address.topic('+')}/#" if self.format == "sparkplug" else self.topic

    @property
    def address(self) -> Address:
        _, group, _, *rest = self.topic.split("/")
        return Address(group, *rest)

    def converted(self, value: float) -> float:
        """A scaled value in the unit that models read, which for a temperature is Celsius."""
        return (value - 32) / 1.8 if self.unit == "F" else value - 273.15 if self.unit == "K" else value

    def path(self, text: str) -> Path:
        """JSON's keys are joined by `/` and escaped as in a JSON Pointer; the other formats have plain names."""
        if self.format != "json":
            return (text,)
        return tuple(step.replace("~1", "/").replace("~0", "~") for step in text.removeprefix("/").split("/"))

    def _check_sparkplug(self) -> None:
        levels = self.topic.split("/")
        verb = {4: "NDATA", 5: "DDATA"}.get(len(levels))
        require(
            verb and levels[0] == NAMESPACE and levels[2] == verb and not {"", "+", "#"} & set(levels),
            f"a Sparkplug topic must be {NAMESPACE}/GROUP/NDATA/NODE or {NAMESPACE}/GROUP/DDATA/NODE/DEVICE, "
            f"without wildcards, not {self.topic!r}",
        )
        require(self.value, "value must be the name of the Sparkplug metric")
        require(
            self.time is None and not (self.where or self.quality or self.timezone),
            "Sparkplug carries its own time and quality: remove time, timezone, where, quality and good",
        )
