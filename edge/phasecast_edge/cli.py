"""`phasecast-edge`: the commands that run on the gateway."""

import click

from phasecast_edge.command_group import CommandGroup
from phasecast_edge.commands.check import check
from phasecast_edge.commands.history import export, import_history
from phasecast_edge.commands.run import run
from phasecast_edge.commands.status import status
from phasecast_edge.commands.switch import install, rollback


@click.group(cls=CommandGroup, commands=[run, check, status, install, rollback, import_history, export])
@click.version_option(package_name="phasecast")
def main() -> None:
    """Turn MQTT telemetry into load forecasts and alerts."""


if __name__ == "__main__":
    main(prog_name="phasecast-edge")
