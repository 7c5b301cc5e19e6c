"""The `phasecast` command."""

import click

from phasecast_edge.command_group import CommandGroup, Deferred

COMMANDS = (
    "demo",
    "clean",
    "analyze",
    "starter",
    "train",
    "backtest",
    "fleet",
    "inspect",
    "keygen",
    "sign",
    "push",
    "replay",
    "play",
    "watch",
)


@click.group(
    cls=CommandGroup,
    commands=Deferred({name: f"phasecast_trainer.commands.{name}:{name}" for name in COMMANDS}),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="phasecast")
def cli() -> None:
    """Train load forecasters for a substation's gateway. Start with `phasecast demo`."""
