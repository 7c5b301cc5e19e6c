"""One connection after another, for as long as the daemon runs."""

import math
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from enum import Enum, auto

from phasecast_edge.grid import MINUTE
from phasecast_edge.mqtt import causes
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.mqtt.connection import Connection, Greeting, Phase
from phasecast_edge.mqtt.inquiry import find_objection, find_packet_limit
from phasecast_edge.mqtt.negotiation import attempts
from phasecast_edge.mqtt.subscriptions import Subscriptions
from phasecast_edge.throttle import Throttle, log

FIRST_RETRY, LONGEST_RETRY = 0.25, 10.0
_STEADY = 10.0  # seconds that a connection must last before its loss is retried at once
_UNSTABLE = 3  # connections in a row that did not last
_DETOUR = 60 * MINUTE


class Detour(Enum):
    """Ways past a message whose MQTT 5 properties paho cannot read, and which would come again at each connection."""

    NONE = auto()
    OLD_PROTOCOL = auto()
    """MQTT 3.1.1 has no properties, so the message itself gets through."""
    NOTHING_STORED = auto()
    """The last resort: a new session, and no retained messages."""


class Link:
    """Dials and redials, and knows why it must. `greet` is asked before each dialling."""

    def __init__(
        self,
        broker: BrokerConfig,
        greet: Callable[[], Greeting],
        subscriptions: Subscriptions,
        wake: Callable[[], None],
        name: str = "the broker",
    ) -> None:
        self.broker, self.subscriptions = broker, subscriptions
        self.connection: Connection | None = None
        self.counters: Counter[str] = Counter()
        self.is_live = False
        self.trouble = "connecting"
        self._greet, self._wake, self._name = greet, wake, f"{name} at {broker}"
        self._retry, self._dial_at, self._dialled, self._short_lives = FIRST_RETRY, 0.0, 0.0, 0
        self._detour, self._dialled_broker = Detour.NONE, broker
        self._attempts: Iterator[Connection] = iter(())
        self._inquiry: threading.Thread | None = None
        self._objection, self._objection_expires = "", 0.0
        self._found_limit = math.inf
        self._throttle = Throttle()

    @property
    def due(self) -> float:
        """When `maintain` has something to do though nothing happens on the socket."""
        if self.connection:
            return 0.0 if self.connection.phase is Phase.ENDED else math.inf
        return math.inf if self._inquiry else self._dial_at

    @property
    def packet_limit(self) -> float:
        return min(self._found_limit, self.connection.packet_limit if self.connection else math.inf)

    @property
    def is_on_detour(self) -> bool:
        """In MQTT 3.1.1 for a while, with a broker that has 5."""
        return self._detour is Detour.OLD_PROTOCOL

    @property
    def fault(self) -> str | None:
        if not self.is_live:
            return f"{self._name}: {self.trouble}"
        return f"{self._name} is lost again and again: {self.trouble}" if self._short_lives >= _UNSTABLE else None

    def take_loss(self) -> Connection | None:
        """The connection, if it has ended and no attempt in another protocol follows. The owner must `hang_up` it."""
        if self.connection is None or self.connection.phase is not Phase.ENDED:
            return None
        if following := next(self._attempts, None):
            self.connection = following
            return None
        return self.connection

    def maintain(self, monotonic: float) -> None:
        """Dial when it is time, and notice when that has worked."""
        connection = self.connection
        if connection is None:
            if not self._inquiry and monotonic >= self._dial_at:
                self._dial(monotonic)
        elif connection.phase is Phase.LIVE and not self.is_live:
            self.is_live, self._objection_expires = True, 0.0
            self.counters["connections"] += 1
            log.info("connected to %s and subscribed, in MQTT %s", self._name, connection.broker.protocol)
            for topic_filter in sorted(self.subscriptions.refused):
                log.error("the broker refused the subscription to %r: see its access rules", topic_filter)

    def tick(self, monotonic: float) -> None:
        if self.connection:
            self.connection.tick(monotonic)
        if self.is_live and monotonic - self._dialled > _STEADY:
            self._short_lives, self._retry = 0, FIRST_RETRY
        if self.is_live and self.is_on_detour and monotonic - self._dialled > _DETOUR:
            self._detour = Detour.NONE  # only MQTT 5 tells of a refused message
            self.leave(goodbye=False)

    def leave(self, goodbye: bool) -> None:
        """End the connection for a reason of our own. `maintain` dials again."""
        if self.connection:
            self.connection.close(goodbye)
        self.connection, self.is_live, self.trouble = None, False, "connecting"

    def hang_up(self, connection: Connection, monotonic: float, on_way: str = "", is_blamed: bool = False) -> None:
        """`on_way` tells of output that was unacknowledged, which `is_blamed` if it has been lost like this before."""
        connection.close()
        was_live, trouble = self.is_live, connection.trouble
        self.connection, self.is_live = None, False
        self._dial_at, self._retry = monotonic + self._retry, min(2 * self._retry, LONGEST_RETRY)
        self._choose_detour(connection, is_input=not on_way)
        if is_blamed:
            self._inquire(lambda: self._ask_for_limit(connection))
        elif connection.is_accepted and not on_way:
            self._found_limit = math.inf  # the broker may have been restarted to raise it
        if was_live:
            is_short = monotonic - self._dialled <= _STEADY
            self._short_lives += is_short
            if on_way:
                trouble += f", with {on_way} on its way"
            elif is_short and connection.is_unexplained and not connection.is_garbled:
                trouble += f"; {causes.rival(connection.greeting.client_id)}"
            self.trouble = trouble
            log.warning("lost %s: %s", self._name, trouble)
        elif connection.is_accepted or not connection.is_unexplained:
            self._fail(trouble, monotonic)
        elif monotonic < self._objection_expires:
            self._fail(self._objection, monotonic)
        else:
            self._inquire(lambda: self._ask_for_objection(connection, monotonic))

    def _dial(self, monotonic: float) -> None:
        broker, greeting = self.broker, self._greet()
        if self._detour is Detour.OLD_PROTOCOL:
            broker = broker.speaking("3.1.1")
        elif self._detour is Detour.NOTHING_STORED:
            broker, greeting = broker.speaking("5"), greeting._replace(with_retained=False)
            greeting = greeting if greeting.session == "clean" else greeting._replace(session="afresh")
        self._attempts = attempts(broker, greeting, self.subscriptions, self._wake)
        self.connection, self._dialled, self._dialled_broker = next(self._attempts), monotonic, broker

    def _choose_detour(self, connection: Connection, is_input: bool) -> None:
        has_5 = connection.broker.protocol == "5" or self.is_on_detour
        if connection.is_accepted and connection.is_garbled and is_input and has_5:
            self.counters["unreadable_packets"] += 1
            self._detour = Detour.OLD_PROTOCOL if self._detour is Detour.NONE else Detour.NOTHING_STORED
        elif self._detour is Detour.OLD_PROTOCOL and not connection.is_accepted and connection.is_unexplained:
            self._detour = Detour.NOTHING_STORED
        else:
            self._detour = Detour.NONE
            return
        way = "MQTT 3.1.1 for an hour" if self._detour is Detour.OLD_PROTOCOL else "a new session"
        log.warning("%s sent a message that cannot be read in MQTT 5: getting past it with %s", self._name, way)

    def _fail(self, trouble: str, monotonic: float) -> None:
        self.trouble = trouble
        if self._throttle.allows(trouble, monotonic):
            log.warning("cannot use %s: %s; trying again", self._name, trouble)

    def _inquire(self, ask: Callable[[], None]) -> None:
        """In a thread, which has the link to itself in that nothing is dialled until it is done."""

        def run() -> None:
            try:
                ask()
            finally:
                self._inquiry = None
                self._wake()

        self._inquiry = threading.Thread(target=run, daemon=True)
        self._inquiry.start()

    def _ask_for_limit(self, connection: Connection) -> None:
        self._found_limit = find_packet_limit(connection.broker, connection.greeting)

    def _ask_for_objection(self, connection: Connection, monotonic: float) -> None:
        own = f"it closed the connection unanswered, but takes a client id other than {connection.greeting.client_id!r}"
        self._objection = find_objection(self._dialled_broker, connection.greeting) or own
        self._objection_expires = monotonic + MINUTE
        self._fail(self._objection, monotonic)
