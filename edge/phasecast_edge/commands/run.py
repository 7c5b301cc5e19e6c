"""`phasecast-edge run`."""

from pathlib import Path

import click

from phasecast_edge.commands.options import config_option
from phasecast_edge.daemon.process import serve


@click.command()
@config_option
def run(path: Path) -> None:
    """Run the daemon until SIGTERM or Ctrl-C. SIGHUP reloads the configuration and bundles. It logs to stderr."""
    serve(path)
