"""The `phasecast` command."""

from importlib import import_module

import click

from phasecast_edge.command_group import CommandGroup

COMMANDS = (
    "demo",
    "clean",
    "analyze",
    "train",
    "backtest",
    "fleet",
    "inspect",
    "replay",
    "play",
    "watch",
)


class Commands(CommandGroup):
    """Imports a command's module only when it is used."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"phasecast_trainer.commands.{cmd_name}"), cmd_name)
        return command


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="phasecast")
def cli() -> None:
    """Train load forecasters for a substation's gateway. Start with `phasecast demo`."""
