"""`phasecast-edge`: the commands that run on the gateway."""

import click

from phasecast_edge.command_group import CommandGroup, Deferred

_PLACES = {
    "run": "run:run",
    "check": "check:check",
    "status": "status:status",
    "install": "switch:install",
    "rollback": "switch:rollback",
    "import": "history:import_history",
    "export": "history:export",
    "fetch-weather": "fetch_weather:fetch_weather",
}


@click.group(
    cls=CommandGroup, commands=Deferred({name: f"phasecast_edge.commands.{at}" for name, at in _PLACES.items()})
)
@click.version_option(package_name="phasecast")
def main() -> None:
    """Turn MQTT telemetry into load forecasts and alerts."""


if __name__ == "__main__":
    main(prog_name="phasecast-edge")
