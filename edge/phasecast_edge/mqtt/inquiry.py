"""Finding out what a broker objects to when it does not say, as in MQTT 3.1.1 it mostly cannot.

Each question is a short visit that subscribes to nothing and publishes nothing. These calls block.
"""

import math
import time
from contextlib import closing

from phasecast_edge.mqtt import causes
from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.mqtt.connection import Connection, Greeting, Phase, visitor
from phasecast_edge.mqtt.negotiation import attempts
from phasecast_edge.mqtt.subscriptions import Subscriptions
from phasecast_edge.mqtt.waiter import Waiter


def find_objection(broker: BrokerConfig, greeting: Greeting) -> str | None:
    """Why the broker turns such a client away, or None if it does not."""
    full = visitor(greeting)
    first = _visit(broker, full)
    if first.is_accepted:
        return None
    if not first.is_unexplained:
        return first.trouble
    bare = full._replace(will=None)
    if full.will and _visit(broker, bare).is_accepted:
        unretained = full._replace(will=full.will._replace(retain=False))
        if _visit(broker, full).is_accepted:  # it was only starting
            return None
        if _visit(broker, unretained).is_accepted:
            return causes.NO_RETAIN
        if _visit(broker, unretained._replace(will_qos=0)).is_accepted:
            return causes.NO_QOS
        return f"it does not allow a last will on {full.will.topic!r}: see its access rules"
    takes_other = broker.protocol and _visit(broker.in_other_protocol(), bare).is_accepted
    if takes_other and not _visit(broker, bare).is_accepted:
        return causes.wrong_protocol(broker)
    return first.trouble


def find_protocol(broker: BrokerConfig, greeting: Greeting) -> BrokerConfig:
    """`broker` with the protocol that such a client would speak to it."""
    return broker if broker.protocol else _visit(broker, visitor(greeting)).broker


def find_packet_limit(broker: BrokerConfig, greeting: Greeting) -> float:
    """A broker tells its limit only in MQTT 5, which most also speak."""
    if broker.protocol == "5":
        return math.inf
    return _visit(broker.in_other_protocol(), visitor(greeting)._replace(will=None)).packet_limit


def _visit(broker: BrokerConfig, greeting: Greeting) -> Connection:
    with closing(Waiter()) as waiter:
        for connection in attempts(broker, greeting, Subscriptions(), waiter.wake):
            while not connection.is_accepted and connection.phase is not Phase.ENDED:
                waiter.serve([connection], 1.0)
                connection.tick(time.monotonic())
        connection.close(goodbye=True)
    return connection
