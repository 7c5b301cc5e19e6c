"""Where the daemon's loop rests."""

import select
import socket
from contextlib import suppress
from typing import Any


class Waiter:
    def __init__(self) -> None:
        self._bell, self._bell_push = socket.socketpair()
        self._bell_push.setblocking(False)

    def wake(self) -> None:
        """End the wait. Safe in a signal handler and from another thread."""
        with suppress(OSError):
            self._bell_push.send(b"\0")

    def wait(self, reading: list[Any], writing: list[Any], timeout: float) -> tuple[list[Any], list[Any]]:
        """The sockets that are readable, and those that are writable."""
        readable, writable, _ = select.select([self._bell, *reading], writing, [], timeout)
        if self._bell in readable:
            readable.remove(self._bell)
            self._bell.recv(4096)
        return readable, writable

    def close(self) -> None:
        self._bell.close()
        self._bell_push.close()
