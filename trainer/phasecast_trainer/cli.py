"""The `phasecast` command."""

from importlib import import_module
from typing import Any

import click

from phasecast_edge.errors import InputError

COMMANDS = (
    "demo",
    "clean",
    "train",
    "inspect",
    "replay",
    "play",
    "watch",
)


class Commands(click.Group):
    """Imports a command's module only when it is used, and reports bad input without a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"phasecast_trainer.commands.{cmd_name}"), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="phasecast")
def cli() -> None:
    """Train load forecasters for a substation's gateway. Start with `phasecast demo`."""
