"""Taking bundles that are pushed through the broker.

The desk leaves an offer and the bundle's parts as retained messages. The gateway subscribes to offers alone, and for a
sound one to each part in turn. So a reading waits behind one part at most, memory holds one bundle at most, and
nothing is fetched again at each connection.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

from phasecast_edge.bundle.keys import read_trusted
from phasecast_edge.bundle.offer import Answer, Offer, State, offer_id, open_offer
from phasecast_edge.config import Config
from phasecast_edge.daemon.push_install import PushInstaller
from phasecast_edge.errors import InputError, require
from phasecast_edge.mqtt.outbox import Outgoing
from phasecast_edge.storage.push_store import LastPush, PushStore
from phasecast_edge.telemetry.delivery import Delivery
from phasecast_edge.throttle import Throttle, log
from phasecast_edge.topics import check_name

PART_PATIENCE, MAX_ASKS = 15.0, 3
"""Seconds to wait for a part, and how often to ask for it. A broker whose queue is full drops retained messages."""
MAX_LOADS = 3
"""The offer is still there after a restart, so a bundle that brings the daemon down must not be tried for ever."""
_REPORT_EVERY = 10.0


@dataclass
class _Transfer:
    id: str
    offer: Offer
    parts: list[bytes] = field(default_factory=list)
    asks: int = 0
    ask_at: float = 0.0
    report_at: float = 0.0

    @property
    def is_whole(self) -> bool:
        return len(self.parts) == len(self.offer.parts)

    @property
    def progress(self) -> str:
        return f"{len(self.parts)} of {len(self.offer.parts)} parts"


class PushReceiver:
    """`subscribe` is given all the topic filters that it needs, whenever they change."""

    def __init__(
        self,
        config: Config,
        installer: PushInstaller,
        subscribe: Callable[[tuple[str, ...]], None],
        publish: Callable[[Outgoing], None],
    ) -> None:
        self._config, self._installer, self._subscribe, self._publish = config, installer, subscribe, publish
        self._names, self._store = {series.name for series in config.series}, PushStore(config.state)
        self._transfers: dict[str, _Transfer] = {}  # the first is being fetched
        self._is_live = False
        self._throttle = Throttle()

    def take(self, delivery: Delivery, monotonic: float) -> bool:
        """Tell whether the message belongs to a push, and so is no telemetry."""
        if not (found := self._config.topics.parse_push(delivery.topic)):
            return False
        series, kind = found
        if kind == "offer":
            self._take_offer(series, delivery.payload, monotonic)
        elif delivery.topic == self._wanted_part():
            self._take_part(delivery.payload, monotonic)
        return True

    def tick(self, is_live: bool, monotonic: float) -> None:
        """Offers are asked for only after the stored telemetry, when the broker's queue has room for them."""
        if is_live != self._is_live:
            self._is_live = is_live
            for transfer in self._transfers.values():
                transfer.asks, transfer.ask_at = 0, 0.0
            self._want(None)
        if not (is_live and (first := self._first())):
            return
        if first.is_whole:
            self._finish(first)
        elif monotonic >= first.ask_at:
            self._ask(first, monotonic)

    def _take_offer(self, series: str, payload: bytes, monotonic: float) -> None:
        if not payload:  # the desk has cleared it
            self._drop(series)
            return
        push_id, may_answer = offer_id(payload), series in self._names
        try:
            offer = open_offer(payload, read_trusted(self._config.trusted_keys))
            may_answer = check_name(series, "the series") == offer.series or may_answer
            self._admit(series, offer, push_id)
        except InputError as error:
            if self._throttle.allows(series if series in self._names else None, monotonic):
                log.warning("%.80r: refused an offer of a bundle: %s", series, error)
            if may_answer:  # or anybody could have messages retained on topics without end
                self._answer(series, push_id, "refused", str(error))

    def _admit(self, series: str, offer: Offer, push_id: str) -> None:
        is_ours = (offer.gateway, offer.series) == (self._config.gateway, series)
        require(is_ours, f"it is for series {offer.series!r} of gateway {offer.gateway!r}")
        require(series in self._names, f"there is no such series; it has {', '.join(sorted(self._names)):.400}")
        last = self._store.read(series)
        if push_id != last.id:
            require(offer.number > last.number, f"it is old: its number {offer.number} is not above {last.number}")
            self._store.write(series, last := LastPush(offer.number, push_id))
            self._drop(series)
        if last.state == "taken":
            self._transfers.setdefault(series, _Transfer(push_id, offer))
        else:
            self._tell_outcome(series, last)

    def _ask(self, transfer: _Transfer, monotonic: float) -> None:
        series = transfer.offer.series
        if transfer.asks == MAX_ASKS:
            cause = f"only {transfer.progress} came; it will try again when it next connects"
            log.warning("%s: a pushed bundle is incomplete: %s", series, cause)
            self._drop(series)
            self._answer(series, transfer.id, "incomplete", cause)
            return
        transfer.asks, transfer.ask_at = transfer.asks + 1, monotonic + PART_PATIENCE
        self._want(None)  # a retained message comes only to a new subscription
        self._want(self._wanted_part())
        self._report(transfer, monotonic)

    def _take_part(self, part: bytes, monotonic: float) -> None:
        """Any other is of another push, or was altered. The right one may still come."""
        if (transfer := self._first()) and transfer.offer.has_part(len(transfer.parts), part):
            transfer.parts.append(part)
            transfer.asks, transfer.ask_at = 1, monotonic + PART_PATIENCE
            self._want(self._wanted_part())
            self._report(transfer, monotonic)

    def _finish(self, transfer: _Transfer) -> None:
        offer, series = transfer.offer, transfer.offer.series
        self._drop(series)
        last = LastPush(offer.number, transfer.id)
        try:
            last = replace(last, loads=self._store.read(series).loads + 1)
            require(last.loads <= MAX_LOADS, f"the daemon stopped {MAX_LOADS} times while it was loading this bundle")
            self._store.write(series, last)
            copy = self._installer.install(series, offer.files(transfer.parts), offer.new_history)
        except InputError as error:
            log.error("%s: refused a pushed bundle: %s", series, error)
            last = replace(last, state="refused", cause=str(error))
        else:
            log.info("%s: installed a pushed bundle, number %d", series, offer.number)
            last = replace(last, state="installed", copy=copy)
        with suppress(InputError):  # the number is on the disk, and the worst is that it is fetched again
            self._store.write(series, last)
        self._tell_outcome(series, last)

    def _tell_outcome(self, series: str, last: LastPush) -> None:
        if last.state == "refused":
            self._answer(series, last.id, "refused", last.cause)
        elif label := self._installer.running(series, last.copy):
            self._answer(series, last.id, "running", label)
        else:
            self._answer(series, last.id, "replaced", "it was installed before, and is no longer in use")

    def _report(self, transfer: _Transfer, monotonic: float) -> None:
        if monotonic >= transfer.report_at:
            transfer.report_at = monotonic + _REPORT_EVERY
            self._answer(transfer.offer.series, transfer.id, "receiving", transfer.progress)

    def _answer(self, series: str, push_id: str, state: State, detail: str) -> None:
        last = 0
        with suppress(InputError):
            last = self._store.read(series).number
        answer = Answer(push_id, state, detail[:1000], last)
        self._publish(Outgoing(self._config.topics.push(series, "answer"), answer.encode(), retain=True))

    def _first(self) -> _Transfer | None:
        return next(iter(self._transfers.values()), None)

    def _drop(self, series: str) -> None:
        first = self._first()
        if first and self._transfers.pop(series, None) is first:
            self._want(None)

    def _wanted_part(self) -> str | None:
        if (first := self._first()) and not first.is_whole:
            return self._config.topics.push(first.offer.series, f"part/{len(first.parts)}")
        return None

    def _want(self, part: str | None) -> None:
        filters = (self._config.topics.push("+", "offer"), *filter(None, [part]))
        self._subscribe(filters if self._is_live else ())
