"""`phasecast inspect`: verify and describe a bundle."""

from pathlib import Path

import click

from phasecast_edge.bundle.bundle import open_bundle
from phasecast_edge.bundle.keys import short
from phasecast_trainer.commands.summary import print_details
from phasecast_trainer.delivery.signing import sound_signatures


@click.command()
@click.argument("bundle", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the whole spec.")
def inspect(bundle: Path, as_json: bool) -> None:
    """Verify a bundle as the gateway would, and describe it."""
    loaded, files = open_bundle(bundle)
    spec, size = loaded.spec, len(files.graph)
    if as_json:
        click.echo(spec.to_json(), nl=False)
        return
    click.echo(
        f"{'Bundle':13}format {spec.format_version}, a graph of {size / 1000:.0f} kB; hash and check input verified"
    )
    if files.signatures:
        signers = ", ".join(sorted(map(short, sound_signatures(files))))
        click.echo(f"{'Signed by':13}{signers or 'nobody: it was altered after it was signed'}")
    print_details(spec)
