"""`check --listen`: what arrives for each series and how it is read, or why not."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace

from phasecast_edge.bundle.spec import Spec
from phasecast_edge.commands.check_weather import WeatherCheck
from phasecast_edge.commands.listen_parts import PartsHeard
from phasecast_edge.config import Config
from phasecast_edge.core.events import LOAD, WEATHER, Reading
from phasecast_edge.core.measured_weather import WeatherJudge
from phasecast_edge.core.plausibility import largest_plausible
from phasecast_edge.core.scale import Scale
from phasecast_edge.daemon.status import last_will
from phasecast_edge.errors import require
from phasecast_edge.grid import MINUTE, iso, spoken
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.mqtt.connection import Connection, Greeting, Phase, visitor
from phasecast_edge.mqtt.inquiry import find_objection, find_protocol
from phasecast_edge.mqtt.subscriptions import Subscriptions
from phasecast_edge.mqtt.waiter import Waiter
from phasecast_edge.telemetry.delivery import Decoder, Delivery, Junk
from phasecast_edge.telemetry.repeats import ADVICE, SEVERAL_VALUES
from phasecast_edge.telemetry.routing import Feed, Router

EXPLANATIONS = {
    "unreadable": "it does not parse; check `format`",
    "too_large": "it is over the size limit",
    "no_value": "it lacks the value; set `value`",
    "not_a_number": "the value is not a number; check `value`, and for an array of phases see `plus`",
    "not_finite": "the value is NaN or infinite",
    "no_time": "it lacks the stamp; check `time`",
    "bad_time": "the stamp is unreadable, or not in the years 2000 to 2199",
    "time_without_offset": "the stamp has no offset; set `timezone`",
    "stored_without_time": "it was retained and has no stamp, so its age is unknown",
    "bad_quality": "the source marks the value as not good",
    "no_birth": "only a Sparkplug birth explains it; `run` asks for one if `rebirth` is true",
    "source_died": "the Sparkplug node or device went offline",
    "sequence_gap": "Sparkplug messages before it were lost",
    SEVERAL_VALUES: ADVICE,
    "implausible": "the value is far from any expected; check the unit and `scale`",
}


@dataclass
class _Tally:
    readings: int = 0
    newest: tuple[Reading, Delivery] | None = None
    junk: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)

    def refuse(self, reason: str, decoder: Decoder, delivery: Delivery) -> None:
        self.junk[reason] += 1
        if reason not in self.examples:
            self.examples[reason] = decoder.preview(delivery)


class TelemetryCheck:
    """Reads messages as the daemon would, and keeps a tally in place of forecasts."""

    def __init__(self, config: Config, specs: dict[str, Spec], weather: WeatherCheck | None = None) -> None:
        self._weather = weather
        self.router = Router(config.feeds)
        self.refused: frozenset[str] = frozenset()
        self._specs = specs
        self._largest = {name: largest_plausible(Scale(spec)) for name, spec in specs.items()}
        self._judges = {name: WeatherJudge(spec) for name, spec in specs.items()}
        self._sources = config.feeds
        self._tallies = {feed: _Tally() for feed in self._sources}
        self._parts = {one.name: PartsHeard(one) for one in config.series if one.terms}
        self._messages: Counter[Decoder] = Counter()
        self._last: dict[Decoder, Delivery] = {}
        self._decoders = {feed: route.decoder for route in self.router.routes for feed in route.feeds}

    def take(self, delivery: Delivery) -> None:
        if self._weather and delivery.topic == self._weather.config.topic:
            self._weather.take(delivery.payload)
            return
        for route in self.router.find(delivery.topic):
            self._messages[route.decoder] += 1
            self._last[route.decoder] = delivery
        for feed, content, decoder in self.router.read(delivery):
            tally = self._tallies[feed]
            if isinstance(content, Junk):
                tally.refuse(content.reason, decoder, delivery)
            elif not self._is_plausible(feed, content):
                tally.refuse("implausible", decoder, delivery)
            else:
                tally.readings, tally.newest = tally.readings + 1, (content, delivery)
                if feed.series in self._parts:
                    self._parts[feed.series].take(feed.channel, content)

    @property
    def unheard(self) -> int:
        """How many sources gave no usable reading, or were misread."""
        sums = [Feed(name, LOAD) for name, parts in self._parts.items() if not parts.lacks]
        wrong = sum(not self._is_plausible(feed, self._parts[feed.series].load) for feed in sums)
        return wrong + sum(not tally.readings or SEVERAL_VALUES in tally.junk for tally in self._tallies.values())

    def report(self) -> Iterator[str]:
        for feed, tally in self._tallies.items():
            decoder = self._decoders[feed]
            name = feed.series if feed.channel == LOAD else f"{feed.series} {feed.channel}"
            yield f"{name}: messages {self._messages[decoder]}, readings {tally.readings}"
            if tally.newest:
                yield f"  {self._describe(feed, *tally.newest)}"
            for reason, count in tally.junk.most_common():
                yield f"  {reason} ({count}): {EXPLANATIONS[reason]}: {tally.examples[reason]}"
            if not (tally.newest or tally.junk):
                yield f"  {self._why_nothing(feed, decoder)}"
        for name, parts in self._parts.items():
            yield f"{name}: {parts.lacks or self._describe_sum(name, parts.load)}"

    def _describe_sum(self, name: str, load: Reading) -> str:
        doubt = "" if self._is_plausible(Feed(name, LOAD), load) else f" ({EXPLANATIONS['implausible']})"
        return f"the load is {load.value:g}{doubt}; {self._specs[name].trained_range}"

    def _is_plausible(self, feed: Feed, reading: Reading) -> bool:
        if feed.channel == LOAD:
            return abs(reading.value) <= self._largest[feed.series]
        return feed.channel not in WEATHER or self._judges[feed.series].admits(feed.channel, reading)

    def _describe(self, feed: Feed, reading: Reading, delivery: Delivery) -> str:
        age = delivery.arrived - reading.time
        when = "its arrival" if age == 0 else "its own stamp"
        if abs(age) >= MINUTE:
            when += f", {spoken(abs(age))} {'behind' if age > 0 else 'ahead of'} this clock"
        line = f"last {reading.value:g} at {iso(reading.time)} ({when})"
        if feed.channel != LOAD:
            return line
        return f"{line}; {self._specs[feed.series].trained_range}"

    def _why_nothing(self, feed: Feed, decoder: Decoder) -> str:
        topic_filter = self._sources[feed].filter
        if topic_filter in self.refused:
            return f"the broker refused the subscription to {topic_filter!r}"
        if last := self._last.get(decoder):
            return f"none matched `value` and `where`; the last, on {last.topic!r:.200}, was {decoder.preview(last)}"
        return f"nothing came on {topic_filter!r}: listen for longer, or check `topic` and the broker's access rules"


def listen(config: Config, check: TelemetryCheck, seconds: float) -> str | None:
    """As a visitor that publishes nothing, once the broker has shown that it would take the daemon's last will.

    Returns why the daemon would speak MQTT 3.1.1, if it would.
    """
    greeting, cannot = Greeting(config.client_id, last_will(config)), f"cannot use the broker at {config.broker}"
    objection = find_objection(config.broker, greeting)
    require(objection is None, f"{cannot}: {objection}")
    broker, bare = find_protocol(config.broker, greeting), Greeting(config.client_id)
    filters = [*config.weather_topics, *check.router.filters]
    connection = _listen(broker, visitor(bare), filters, check, seconds)
    if connection.is_garbled and broker.protocol == "5":  # the daemon gets past such a message in the same way
        connection = _listen(broker.speaking("3.1.1"), visitor(bare), filters, check, seconds)
    require(connection.phase is not Phase.ENDED, f"{cannot}: {connection.trouble}")
    if broker.protocol == "5":
        return None if connection.broker == broker else "a message has MQTT 5 properties that cannot be read"
    if config.broker.protocol and find_protocol(replace(broker, protocol=None), greeting).protocol == "5":
        return "`protocol` asks for it, though the broker has MQTT 5: remove that key"
    return "the broker does not accept MQTT 5"


def _listen(
    broker: BrokerConfig, greeting: Greeting, filters: list[str], check: TelemetryCheck, seconds: float
) -> Connection:
    subscriptions, deadline = Subscriptions(filters), None
    with closing(Waiter()) as waiter:
        connection = Connection(broker, greeting, subscriptions, waiter.wake)
        try:
            while connection.phase is not Phase.ENDED and (deadline is None or time.monotonic() < deadline):
                waiter.serve([connection], 0.1)
                for delivery in connection.take():
                    check.take(delivery)
                connection.acknowledge()
                connection.tick(time.monotonic())
                if deadline is None and connection.is_subscribed:
                    deadline, check.refused = time.monotonic() + seconds, subscriptions.refused
        finally:
            connection.close(goodbye=True)
    return connection
