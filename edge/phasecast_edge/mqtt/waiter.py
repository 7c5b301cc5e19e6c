"""Where the daemon's loop rests."""

import os
import select
import socket
import time
from contextlib import suppress
from typing import Any

LINGER = 0.0005


class Waiter:
    def __init__(self) -> None:
        self._bell, self._bell_push = socket.socketpair()
        self._bell_push.setblocking(False)
        self._must_linger, self._awake_until = False, 0.0

    def wake(self) -> None:
        """End the wait. Safe in a signal handler and from another thread."""
        with suppress(OSError):
            self._bell_push.send(b"\0")

    def expect_answer(self) -> None:
        """Poll for `LINGER` seconds from the next wait on, since a processor that has gone to sleep is slow to wake."""
        self._must_linger = True

    def wait(self, reading: list[Any], writing: list[Any], timeout: float) -> tuple[list[Any], list[Any]]:
        """The sockets that are readable, and those that are writable."""
        if self._must_linger:
            self._must_linger, self._awake_until = False, time.monotonic() + LINGER
        while True:
            is_polling = timeout > 0 and time.monotonic() < self._awake_until
            readable, writable, _ = select.select([self._bell, *reading], writing, [], 0 if is_polling else timeout)
            if readable or writable or not is_polling:
                break
            os.sched_yield()  # the broker may need this processor to answer
        if self._bell in readable:
            readable.remove(self._bell)
            self._bell.recv(4096)
        return readable, writable

    def close(self) -> None:
        self._bell.close()
        self._bell_push.close()
