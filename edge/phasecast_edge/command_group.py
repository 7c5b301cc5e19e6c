"""What both command lines share: how they load and list their commands, and report bad input."""

from collections import UserDict
from importlib import import_module
from typing import Any

import click

from phasecast_edge.errors import InputError


class Deferred(UserDict[str, Any]):
    """Commands, given as "module:function". Only the one in use is imported, which spares time and memory."""

    def __getitem__(self, name: str) -> Any:
        module, function = self.data[name].split(":")
        return getattr(import_module(module), function)


class CommandGroup(click.Group):
    """A group whose commands end with one message and exit code 2 on bad input."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Each command's first sentence, wrapped where click would cut it short."""
        commands = {name: self.get_command(ctx, name) for name in self.list_commands(ctx)}
        with formatter.section("Commands"):
            formatter.write_dl([(name, one.get_short_help_str(limit=300)) for name, one in commands.items() if one])
