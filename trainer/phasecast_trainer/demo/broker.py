"""An MQTT broker inside this process, on a free loopback port."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from importlib.util import find_spec

from phasecast_edge.errors import require
from phasecast_edge.mqtt.broker import BrokerConfig

LOOPBACK = "127.0.0.1"
_PATIENCE = 30.0
_SHUTDOWN_LIMIT = 3.0


def require_broker() -> None:
    require(find_spec("amqtt"), "the demo needs its MQTT broker: in the source folder, run pip install '.[train,demo]'")


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def embedded_broker() -> Iterator[BrokerConfig]:
    """amqtt on a thread of its own, which cannot outlive this process."""
    address = BrokerConfig(host=LOOPBACK, port=free_port(), protocol="3.1.1")  # all that amqtt speaks
    started: Future[None] = Future()
    finished: Future[None] = Future()
    thread = threading.Thread(target=lambda: asyncio.run(_serve(address, started, finished)), daemon=True)
    thread.start()
    try:
        started.result(_PATIENCE)
        yield address
    finally:
        finished.set_result(None)
        thread.join(2 * _SHUTDOWN_LIMIT)


async def _serve(address: BrokerConfig, started: Future[None], finished: Future[None]) -> None:
    for name in ("amqtt", "transitions"):  # they log each ordinary disconnection as a warning
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        from amqtt.broker import Broker

        anonymous = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
        broker = Broker({"listeners": {"default": {"type": "tcp", "bind": str(address)}}, "plugins": anonymous})
        await broker.start()
    except Exception as error:
        started.set_exception(error)
        return
    started.set_result(None)
    await asyncio.wrap_future(finished)
    with suppress(TimeoutError):
        await asyncio.wait_for(broker.shutdown(), _SHUTDOWN_LIMIT)
