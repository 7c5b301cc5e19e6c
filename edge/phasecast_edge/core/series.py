"""One series from readings to messages. The daemon and `replay` both drive this."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.bundle import Bundle
from phasecast_edge.bundle.inputs import LARGEST_JUMP
from phasecast_edge.bundle.past import FILL_REACH, Past
from phasecast_edge.core import peaks
from phasecast_edge.core.alerts import Alert, Announcer
from phasecast_edge.core.channel import Channel
from phasecast_edge.core.data_alerts import IMPLAUSIBLE, NO_TRUTH, SILENCE, DataWatch
from phasecast_edge.core.events import LOAD, WEATHER, Changes, Message, Now, Reading, Slot
from phasecast_edge.core.inflections import slots_needed
from phasecast_edge.core.measured_weather import WeatherJudge
from phasecast_edge.core.model import Model
from phasecast_edge.core.outlook import Outlook
from phasecast_edge.core.parts import Parts
from phasecast_edge.core.scale import SCALE, Scale
from phasecast_edge.core.settings import Settings
from phasecast_edge.core.slotting import Slotted
from phasecast_edge.core.timeline import EARLIEST, LATEST
from phasecast_edge.core.weather_watch import WeatherWatch
from phasecast_edge.grid import iso

if TYPE_CHECKING:  # a gateway with no weather does not load it
    from phasecast_edge.core.weather_forecasts import WeatherForecasts

LEARNED_DISCARDED = "learned_discarded"


class SeriesCore:
    """Readings and the time go in; messages and changed slots come out.

    To carry on after a restart, or with another bundle of the same interval: make a new core, `restore` the last
    `snapshot` with what was `learned`, then `warm` each channel with the stored slots of its last `memory` seconds.
    """

    def __init__(
        self, name: str, bundle: Bundle, settings: Settings, weather: "WeatherForecasts | None" = None
    ) -> None:
        self.name, self.bundle, self.weather = name, bundle, weather
        self.counters: Counter[str] = Counter()
        self.is_holding = settings.mode == "hold"
        self._weather_counters: Counter[str] = Counter()
        spec = bundle.spec
        self._model = Model(bundle, settings.learning, weather)
        length = max(self._model.span, slots_needed(spec)) + (FILL_REACH + LARGEST_JUMP) // spec.interval + 3
        length = max(length, peaks.slots_needed(spec))
        self.memory = length * spec.interval
        self._load = Channel(spec.interval, length, Settings() if settings.terms else settings, self.counters)
        self._weather: dict[str, Channel] = {
            name: Channel(spec.interval, length, Settings(grace=settings.grace), self._weather_counters)
            for other in spec.inputs
            for name in other.channels
        }
        self.channels = {LOAD: self._load, **self._weather}
        self._alerts = Announcer(name)
        self.scale = Scale(spec)
        self._parts = Parts(spec.interval, settings, self.counters, self.scale.size or 0.0) if settings.terms else None
        self._outlook = Outlook(self._model, self.scale, settings, self._alerts, self.counters)
        self._data = DataWatch(spec.interval, self.scale, settings, self._alerts, self.counters)
        self._weather_judge = WeatherJudge(spec)
        self.recall: Callable[[str, int, int], Iterable[Slot]] = lambda channel, after, until: ()
        """A driver with a history gives its slots here, for when time has leapt past the buffer or gone back."""
        self._weather_watch = WeatherWatch(spec, settings.learning, weather, self._alerts)
        self._latest: dict[str, Any] = {"origin": None, "quality": None, "reasons": []}

    def accept(self, reading: Reading, now: Now, channel: str = LOAD) -> Changes:
        changes = Changes()
        if not math.isfinite(reading.value):
            self.reject("not_finite")
            if channel not in WEATHER:
                self.interrupt(now, reading.time, channel)
        elif channel == LOAD:
            self._accept_load(reading, now, changes)
        elif self._parts and channel in self._parts.channels:
            for load in self._parts.accept(channel, reading, now):
                self._accept_load(load, now, changes)
        elif channel in self.channels:
            self._accept_weather(channel, reading, now, changes)
        return changes

    def never_fall_back(self) -> None:
        """Publish the model's forecasts even while it drifts, as a backtest needs. The alert is still raised."""
        self._outlook.falls_back = False

    def reject(self, reason: str) -> None:
        """Count something that arrived for this series and was no reading."""
        self.counters[reason] += 1

    def interrupt(self, now: Now, time: float | None = None, channel: str = LOAD) -> None:
        """The source says that it died or that its value is bad, or is out of reach: a held value stands no longer.

        `time` is the source's own stamp for that, if it gave one. `channel` may name one part of the load.
        """
        if self._parts:
            self._parts.interrupt(now, time, channel)
        self._load.slotter.interrupt(now.monotonic, time)
        self._data.interrupt(now)

    def tick(self, now: Now) -> Changes:
        """Let time pass. Call it about once a second; it is cheap when nothing is due."""
        changes = Changes()
        for name, channel in reversed(self.channels.items()):  # weather first, so that the forecast sees it
            if now.monotonic >= channel.slotter.deadline:
                self._take(name, channel.slotter.expire(now.monotonic), changes)
        for load in self._parts.expire(now) if self._parts else ():
            self._accept_load(load, now, changes)
        if now.monotonic >= self._data.deadline:
            self._data.expire(now)
        if self._data.faults:
            self._outlook.give_up(self._data.present(now))
            self._announce(changes)
        return changes

    def status(self) -> dict[str, Any]:
        """This series' part of the status message."""
        lacking = [kind for kind in (SILENCE, IMPLAUSIBLE) if kind in self._data.faults]
        faults = self._load.timeline.faults() | self._weather_judge.faults()
        return ({"faults": faults} if faults else {}) | {
            "health": "no_data" if lacking else self._latest["quality"] or "waiting",
            "reasons": lacking or self._latest["reasons"],
            "model": self.bundle.spec.label,
            "origin": self._latest["origin"],
            "counters": {name: count for name, count in sorted(self.counters.items()) if count},
            "open_alerts": self._alerts.describe(),
            "accuracy": self._outlook.scores.accuracy(),
            "learning": self._model.status(),
        }

    def warm(self, slots: Iterable[Slot], channel: str = LOAD) -> None:
        """Fill the buffer with stored or imported slots, oldest first, without forecasting from them."""
        if channel == LOAD:
            self._load.warm(self._data.reviewed(slots))
            self.scale.preview(self._load.buffer.newest, self._believed())
        elif channel in self.channels:
            self.channels[channel].warm(slots)

    def progress(self) -> dict[str, Any]:
        """The part of the snapshot that every reading changes. The rest changes only in a step that has `Changes`."""
        return {
            "channels": {name: channel.snapshot() for name, channel in self.channels.items()},
            "data": self._data.snapshot(),
            "counters": dict(self.counters),
            **({"parts": self._parts.snapshot()} if self._parts else {}),
            "temperature": self._weather_judge.believed,
        }

    def snapshot(self) -> dict[str, Any]:
        """Everything but the closed slots and what is `learned`, ready for JSON."""
        rest = {"alerts": list(self._alerts.open), "outlook": self._outlook.snapshot(), "latest": self._latest}
        return self.progress() | rest | {"without_weather_since": self._weather_watch.since}

    def learned(self) -> dict[str, bytes]:
        """State that is too large for every snapshot, by name. A step that changes a part has it in its `Changes`."""
        return self._model.learned() | {SCALE: self.scale.to_bytes(), peaks.PEAKS: self._outlook.peaks.to_bytes()}

    def restore(self, state: dict[str, Any], now: Now, learned: Mapping[str, bytes] | None = None) -> None:
        """`learned` may be another bundle's, and may lack any name."""
        for name in self.channels.keys() & state["channels"].keys():
            self.channels[name].restore(state["channels"][name], now)
        if self._parts and "parts" in state:
            self._parts.restore(state["parts"], now)
        self._restore_learned(learned or {})
        self._alerts.open[:] = [Alert(*alert) for alert in state["alerts"]]
        self._data.restore(state["data"])
        self._weather_judge.believed = Reading(*state["temperature"]) if state.get("temperature") else None
        self._outlook.restore(state["outlook"])
        self.counters.update(state["counters"])
        self._latest = state["latest"]
        self._weather_watch.since = state.get("without_weather_since")

    def redo(self, slot: Slot, now: Now) -> list[Message]:
        """Forecast from a stored slot that the restored snapshot lags behind, as one of an old state format may."""
        changes, doubts = Changes(), []
        if slot.end > self._load.slotter.closed:  # its one reading is not in the snapshot either
            self._data.admits(Reading(slot.last, slot.value), now, is_newest=True)
            self._data.follow(Reading(slot.last, slot.value), now)
            doubts = self._data.observe(slot)
        self._load.warm([slot])
        self._forecast(slot, doubts, changes)
        return changes.messages

    def _restore_learned(self, learned: Mapping[str, bytes]) -> None:
        """A part that makes no sense is learned again, rather than stop every start."""
        for name, restore in ((SCALE, self.scale.restore), (peaks.PEAKS, self._outlook.peaks.restore)):
            try:
                if name in learned:
                    restore(learned[name])
            except (ValueError, TypeError, LookupError, ArithmeticError):
                self.counters[LEARNED_DISCARDED] += 1
                if name == SCALE:
                    self.scale.start_afresh()
        if not self._model.restore(learned):
            self.counters[LEARNED_DISCARDED] += 1

    def _accept_load(self, reading: Reading, now: Now, changes: Changes) -> None:
        self.counters["readings"] += 1
        timeline = self._load.timeline
        newest, set_back = timeline.newest, self.counters["clock_set_back"]
        if not EARLIEST <= reading.time < LATEST:
            self.reject("bad_time")
        elif self._data.admits(reading, now, reading.time > newest):
            slots = self._load.accept(reading, now)
            if self.counters["clock_set_back"] != set_back:
                self._data.rewind(self._load.buffer.newest + 1)
            if timeline.newest != newest:
                self._data.follow(reading, now)
            elif timeline.is_turning_back:
                self._data.hear(reading.time, now)
            self._take(LOAD, slots, changes)
        else:
            self.reject(IMPLAUSIBLE)
            if IMPLAUSIBLE in self._data.faults:
                self._load.slotter.interrupt(now.monotonic, reading.time)
        if self._alerts.outbox:
            self._announce(changes)

    def _accept_weather(self, channel: str, reading: Reading, now: Now, changes: Changes) -> None:
        self.counters["weather_readings"] += 1
        if self._weather_judge.admits(channel, reading):
            self._take(channel, self.channels[channel].accept(reading, now), changes)
            self.counters.update({f"weather_{reason}": count for reason, count in self._weather_counters.items()})
            self._weather_counters.clear()
        else:
            self.reject("weather_implausible")

    def _take(self, channel: str, slots: list[Slotted], changes: Changes) -> None:
        for slot, fresh in slots:
            if fresh and channel == LOAD:
                self._mind_the_gap(slot.end)
            self.channels[channel].buffer.put(slot)
            changes.slots.append((channel, slot))
            if fresh and channel == LOAD:
                self._forecast(slot, self._data.observe(slot), changes)
                self.counters["forecasts"] += 1

    def _mind_the_gap(self, origin: int) -> None:
        """A trial with old data, or a clock that was wrong, must leave nothing behind that harms the present."""
        interval = self.bundle.spec.interval
        gap = origin - self._latest.get("end", origin - interval)
        if not 0 < gap <= self.memory:
            for name, channel in self.channels.items():
                stored = self.recall(name, origin - self.memory, origin - interval)
                self.warm([slot for slot in stored if not channel.buffer.get(slot.end)], name)
        if gap != interval:
            self._outlook.forget(abs(gap))

    def _forecast(self, slot: Slot, reasons: list[str], changes: Changes) -> None:
        origin, buffer = slot.end, self._load.buffer
        if self.scale.is_due(origin, believed := self._believed()):
            self.scale.learn(origin, believed, buffer.values())
            changes.learned[SCALE] = self.scale.to_bytes()
        weather = {name: channel.buffer.values_until(origin) for name, channel in self._weather.items()}
        past = Past(buffer.oldest, buffer.interval, self._data.readable(buffer), self.scale.profile, weather)
        changes.learned |= self._model.study(replace(past, load=believed), self._data.undecided)
        doubts = [reason for reason in reasons if reason in NO_TRUTH]
        forecast = self._outlook.forecast(slot, past, doubts, changes.learned)
        forecast.reasons += [reason for reason in reasons if reason not in doubts] + self._weather_watch.reasons(origin)
        message = forecast.message(self.name, self.bundle.spec, self.scale.decimals)
        self._latest = {"end": origin, "origin": iso(origin), "quality": forecast.quality, "reasons": forecast.reasons}
        changes.messages.append(message)
        self._announce(changes)

    def _believed(self) -> Floats:
        if self._data.finds_early_junk(self._load.buffer):
            self._outlook.start_afresh()
        return self._data.believed(self._load.buffer)

    def _announce(self, changes: Changes) -> None:
        changes.messages += self._alerts.outbox
        self._alerts.outbox.clear()
