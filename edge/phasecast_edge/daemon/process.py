"""The daemon as a process: its log, its user and its signals."""

import logging
import os
import signal
from pathlib import Path

from phasecast_edge.config import load_config
from phasecast_edge.daemon.service import Service
from phasecast_edge.storage.folder import groups_of, other_owner


def serve(path: Path) -> None:
    """Run on the configuration at `path` until SIGTERM or SIGINT."""
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # the journal adds its own
    logging.basicConfig(level=logging.INFO, format=stamp + "%(levelname)s %(message)s")
    early: list[int] = []
    signal.signal(signal.SIGHUP, lambda number, _: early.append(number))
    if owner := other_owner(load_config(path).state):  # a trial run by root must leave the state fit for the service
        os.setgroups(groups_of(*owner))
        os.setgid(owner[1])
        os.setuid(owner[0])
        logging.info("running as user %d, who owns the state folder", owner[0])
    service = Service(path)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: service.stop())
    signal.signal(signal.SIGHUP, lambda *_: service.reload())
    if early:
        service.reload()
    service.run()
