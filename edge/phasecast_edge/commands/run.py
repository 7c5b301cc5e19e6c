"""`phasecast-edge run`."""

import logging
import os
import signal
from pathlib import Path

import click

from phasecast_edge.commands.options import config_option
from phasecast_edge.config import load_config
from phasecast_edge.daemon.service import Service
from phasecast_edge.storage.folder import groups_of, other_owner


@click.command()
@config_option
def run(path: Path) -> None:
    """Run the daemon until SIGTERM or Ctrl-C. SIGHUP reloads the configuration and bundles. It logs to stderr."""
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
