"""`phasecast sign`: add a signature to a bundle."""

from pathlib import Path

import click

from phasecast_edge.bundle.keys import short
from phasecast_trainer.delivery.signing import Signer, sign_folder

key_option = click.option(
    "--key", required=True, metavar="FILE", type=click.Path(path_type=Path), help="The .key file from `keygen`."
)


@click.command()
@click.argument("bundle", type=click.Path(path_type=Path))
@key_option
def sign(bundle: Path, key: Path) -> None:
    """Verify a bundle and add a signature to its folder. Those of other keys stay."""
    label, signers = sign_folder(bundle, Signer(key))
    click.echo(f"{label} in {bundle} is signed by {', '.join(map(short, signers))}.")
