"""Telling systemd how the daemon is: one datagram to $NOTIFY_SOCKET each time. Without systemd, nothing."""

import math
import os
import socket
import time
from contextlib import suppress

_FEEDS_PER_PERIOD = 4


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        period = os.environ.get("WATCHDOG_USEC", "")
        is_watched = period.isdecimal() and int(period) and os.environ.get("WATCHDOG_PID") in (None, str(os.getpid()))
        self.feed_every = int(period) / 1e6 / _FEEDS_PER_PERIOD if is_watched else math.inf
        self._fed, self._status = -math.inf, ""

    def ready(self) -> None:
        self._send("READY=1")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        if text != self._status:
            self._status = text
            self._send("STATUS=" + " ".join(text.split()))  # a line break would start another assignment

    def feed(self) -> None:
        """Call it as the loop makes progress, whatever the state of the broker."""
        if self.feed_every < math.inf and (monotonic := time.monotonic()) - self._fed >= self.feed_every:
            self._fed = monotonic
            self._send("WATCHDOG=1")

    def _send(self, text: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
                sock.settimeout(1.0)
                sock.sendto(text.encode(errors="replace"), self._address)
