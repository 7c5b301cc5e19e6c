"""What the broker's socket needs beyond what paho does with it."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_LINGER = 1.0


def send_at_once(_client: object, _userdata: object, sock: Any) -> None:
    """paho's `on_socket_open`. Without TCP_NODELAY a small packet can wait 40 ms for the last one's acknowledgement."""
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


@contextmanager
def lingering(sock: Any) -> Iterator[None]:
    """Keep the connection open after a goodbye, until the broker closes it or a second has passed.

    paho closes it at once. A broker that sees the end before it has dealt with the goodbye publishes the last will.
    """
    with socket.socket(fileno=socket.dup(sock.fileno())) as copy:
        yield
        deadline = time.monotonic() + _LINGER
        with suppress(OSError):
            while (left := deadline - time.monotonic()) > 0:
                copy.settimeout(left)
                if not copy.recv(4096):
                    return
