"""How a command line reports bad input."""

from typing import Any

import click

from phasecast_edge.errors import InputError


class CommandGroup(click.Group):
    """A group whose commands end with one message and exit code 2 on bad input."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)
