"""Which MQTT version to speak where the configuration names none.

MQTT 5 comes first, since only there must a broker say that it refuses a message. Reading our own output back under
3.1.1 is no substitute: Mosquitto hides a forbidden read as well as a forbidden write, and they look the same.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

from phasecast_edge.mqtt.broker import BrokerConfig
from phasecast_edge.mqtt.connection import Connection, Greeting, visitor
from phasecast_edge.mqtt.subscriptions import Subscriptions


def attempts(
    broker: BrokerConfig, greeting: Greeting, subscriptions: Subscriptions, wake: Callable[[], None]
) -> Iterator[Connection]:
    """Ask for the next when one has ended. The last is the outcome, and is the caller's to close.

    A broker without MQTT 5 may say so, hang up, stay silent or answer nonsense, and so may any that is just starting.
    So unless it says so, it must turn 5 away both before and after it has accepted a trial in 3.1.1.
    """
    if broker.protocol:
        yield Connection(broker, greeting, subscriptions, wake)
        return
    for is_first in (True, False):
        yield (new := Connection(broker.speaking("5"), greeting._replace(is_hurried=is_first), subscriptions, wake))
        if new.is_overdue:
            yield from _ask_plainly(new, wake)
        if new.is_accepted or not new.has_greeted:
            return
        new.close()
        is_trial = is_first and not new.is_wrong_protocol
        yield (old := Connection(broker.speaking("3.1.1"), greeting._replace(is_trial=is_trial), subscriptions, wake))
        if not (is_trial and old.is_accepted):
            break
        old.close(goodbye=True)
        greeting = greeting._replace(was_forgotten=not old.is_resumed)
    if old.is_unexplained and not (old.is_accepted or new.is_unexplained or new.is_wrong_protocol):
        old.trouble, old.is_unexplained = new.trouble, False


def _ask_plainly(overdue: Connection, wake: Callable[[], None]) -> Iterator[Connection]:
    """amqtt reads a greeting as 3.1.1 before it looks at the version, and waits for bytes that never come.

    It does answer one with nothing after the client id. That proves no identity, so it cannot displace our session.
    """
    nobody = replace(overdue.broker, username=None, password_file=None, cert_file=None, key_file=None)
    nobody = replace(nobody, tls=overdue.broker.uses_tls)
    greeting = visitor(overdue.greeting)._replace(will=None, is_trial=True, is_hurried=True)
    yield (question := Connection(nobody, greeting, Subscriptions(), wake))
    question.close(goodbye=question.is_accepted)
    if question.is_wrong_protocol:
        overdue.is_wrong_protocol = True
    else:
        overdue.wait_on()
        yield overdue
