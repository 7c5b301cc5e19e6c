"""Where the daemon's loop rests."""

import select
import socket
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from phasecast_edge.mqtt.connection import Connection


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

    def serve(self, connections: Iterable[Connection | None], timeout: float) -> None:
        """Wait until something happens, at most `timeout` seconds, and let each connection write and read."""
        by_socket = {sock: one for one in connections if one and (sock := one.socket)}
        pending = [sock for sock, one in by_socket.items() if one.has_pending]
        writing = [sock for sock, one in by_socket.items() if one.wants_write]
        readable, writable = self.wait(list(by_socket), writing, 0 if pending else max(timeout, 0))
        for sock, connection in by_socket.items():
            connection.is_behind = False
            if sock in writable:
                connection.write()
            if sock in readable or sock in pending:
                connection.read()

    def close(self) -> None:
        self._bell.close()
        self._bell_push.close()
