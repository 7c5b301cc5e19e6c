"""The edge node's own connection. It cannot share the daemon's: its session must be clean, and its will an NDEATH."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from phasecast_edge.config import Config
from phasecast_edge.core.events import Changes, Now
from phasecast_edge.core.series import SeriesCore
from phasecast_edge.mqtt.connection import Connection, Greeting
from phasecast_edge.mqtt.link import Link
from phasecast_edge.mqtt.node_config import NodeConfig
from phasecast_edge.mqtt.outbox import Outgoing
from phasecast_edge.mqtt.subscriptions import Subscriptions
from phasecast_edge.sparkplug.metrics import Metric, SeriesMetrics
from phasecast_edge.sparkplug.node import WRAP, Node, PrimaryHost, asks_for_rebirth
from phasecast_edge.throttle import Throttle, log

BD_SEQ_FILE = "sparkplug-bdseq"


class NodePublisher:
    """Nothing waits here for a broker or a host that is away, since the next birth tells the present."""

    def __init__(self, config: Config, node: NodeConfig, wake: Callable[[], None]) -> None:
        self._identity, self._client_id = _identity(config), config.node_client_id
        self._file = config.state / BD_SEQ_FILE
        self._node = Node(node, self._stored_bd_seq())
        self._host = PrimaryHost() if node.primary_host else None
        self._series: dict[str, SeriesMetrics] = {}
        self._dialled: Connection | None = None
        self._is_born, self._wants_birth = False, True
        self._unsent = self._birth_size = 0
        self._throttle = Throttle()
        subscriptions = Subscriptions(filter(None, [node.topic("NCMD"), node.state_topic]))
        self.link = Link(config.broker, self._greet, subscriptions, wake, "the Sparkplug node's broker")

    def suits(self, config: Config) -> bool:
        """Whether it can follow this configuration without a death."""
        return _identity(config) == self._identity

    def arrange(self, config: Config, node: NodeConfig, cores: Mapping[str, SeriesCore], now: Now) -> None:
        self._series = {one.name: self._series.get(one.name) or SeriesMetrics(one.name) for one in config.series}
        for name, series in self._series.items():
            if core := cores.get(name):
                spec = core.bundle.spec
                series.arrange(spec.unit, node.leads_for(spec.interval, spec.horizon), core.status())
            else:
                series.health = "failed"
        self._wants_birth |= not self._node.knows(self._metrics())
        self.turn(now)
        for series in self._series.values():
            self._report(series, now)

    def post(self, core: SeriesCore, changes: Changes, now: Now) -> None:
        """One NDATA for a step of a core, so that even a brief alert is seen."""
        if changes.messages:
            series = self._series[core.name]
            for message in changes.messages:
                series.take(message)
            series.health = core.status()["health"]
            self._report(series, now)

    def turn(self, now: Now) -> None:
        """Deal with what has happened on the link."""
        if connection := self.link.take_loss():
            # A broker that hangs up before it answers the ping which follows a birth may have objected to that.
            is_blamed = connection.is_unexplained and not connection.has_answered_ping
            on_way = f"a birth of {self._birth_size} bytes" if is_blamed else ""
            self._is_born = False
            self.link.hang_up(connection, now.monotonic, on_way, is_blamed)
        elif (connection := self.link.connection) and connection.is_subscribed:
            self._heed(connection, now)
        was_live = self.link.is_live
        self.link.maintain(now.monotonic)
        self._dialled = self.link.connection or self._dialled
        if self.link.is_live and not was_live:
            self._store_bd_seq()
        if self.link.is_live and self._wants_birth and not (self._host and self._host.absence):
            self._give_birth(now)

    def tick(self, now: Now) -> None:
        self.link.tick(now.monotonic)
        if self.link.is_live and (fault := self._fault()) and self._throttle.allows(fault, now.monotonic):
            log.warning("%s", fault)

    def faults(self) -> dict[str, str]:
        return {"sparkplug_failed": fault} if (fault := self._fault()) else {}

    def close(self, now: Now) -> None:
        """Say NDEATH, as the specification asks of a node that leaves on purpose."""
        connection, self._is_born = self.link.connection, False
        if connection and connection.is_subscribed:
            connection.publish(self._node.death(now.wall))
            connection.close(goodbye=True, keep_will=True)
        self.link.leave(goodbye=False)

    def _fault(self) -> str | None:
        config, link = self._node.config, self.link
        if link.fault:
            return link.fault
        if refused := link.subscriptions.refused:
            return f"the broker refused the Sparkplug node's subscription to {min(refused)!r}"
        if self._host and self._host.absence:
            return f"the Sparkplug node waits for the primary host {config.primary_host!r}: {self._host.absence}"
        if self._unsent:
            return f"a Sparkplug message of {self._unsent} bytes is over the broker's limit of {link.packet_limit}"
        return None

    def _greet(self) -> Greeting:
        if self._dialled and self._dialled.has_greeted:
            self._node.bd_seq = (self._node.bd_seq + 1) % WRAP
        self._is_born, self._wants_birth, self._unsent = False, True, 0
        if self._host:
            self._host.forget()
        return Greeting(self._client_id, self._node.death(time.time()))

    def _heed(self, connection: Connection, now: Now) -> None:
        connection.answers.clear()
        for delivery in connection.take():
            if self._host and delivery.topic == self._node.config.state_topic:
                self._host.hear(delivery.payload)
                if self._is_born and self._host.absence:
                    log.warning("the Sparkplug node starts over, since its primary host went offline")
                    self.close(now)
                    return
            else:
                self._wants_birth |= asks_for_rebirth(delivery)
        connection.acknowledge()

    def _metrics(self) -> list[Metric]:
        return [metric for series in self._series.values() for metric in series]

    def _give_birth(self, now: Now) -> None:
        birth = self._node.birth(self._metrics(), now.wall)
        self._wants_birth, self._unsent, self._birth_size = False, 0, birth.size
        if self._send(birth) and self.link.connection:
            self._is_born = True
            self.link.connection.ping()
        elif self._is_born:  # or hosts would go on trusting the values of the last birth
            self.close(now)

    def _report(self, series: SeriesMetrics, now: Now) -> None:
        if self._is_born and not self._wants_birth and (data := self._node.data(series, now.wall)):
            self._send(data)

    def _send(self, message: Outgoing) -> bool:
        if message.size > self.link.packet_limit:
            self._unsent = message.size
        elif self.link.connection:
            self.link.connection.publish(message, qos=0)
            return True
        return False

    def _stored_bd_seq(self) -> int:
        """One past that of the last run, whose will may yet be published."""
        try:
            return (int(self._file.read_bytes()) + 1) % WRAP
        except (OSError, ValueError):
            return 0

    def _store_bd_seq(self) -> None:
        with suppress(OSError):  # the disk's trouble is in the status already
            self._file.write_text(f"{self._node.bd_seq}\n")


def _identity(config: Config) -> object:
    node = config.sparkplug_node
    return node and (config.broker, config.node_client_id, node.group, node.node, node.primary_host)
