"""`phasecast keygen`: make a key to sign bundles with."""

from pathlib import Path

import click

from phasecast_edge.bundle.keys import short
from phasecast_edge.errors import require
from phasecast_trainer.delivery.signing import make_key


@click.command()
@click.option("--out", "name", required=True, metavar="NAME", help="Writes NAME.key and NAME.pub.")
def keygen(name: str) -> None:
    """Make a key pair for signing bundles."""
    require(Path(f"{name}.key").name != ".key", f"--out must end in a name, such as {Path(name, 'desk')}")
    private, public = Path(f"{name}.key"), Path(f"{name}.pub")
    click.echo(f"Made the key {short(make_key(private, public))}.")
    click.echo(f"{private} signs bundles: keep it secret, and off the gateways.")
    click.echo(f"{public} goes to each gateway, to be named in trusted_keys.")
    click.echo(f"It then runs only signed bundles, so first sign those in use: phasecast sign BUNDLE --key {private}")
