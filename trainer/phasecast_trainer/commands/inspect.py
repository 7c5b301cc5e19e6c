"""`phasecast inspect`: verify and describe a bundle."""

from pathlib import Path

import click

from phasecast_edge.bundle.bundle import MODEL_FILE, load_bundle
from phasecast_trainer.commands.summary import print_details


@click.command()
@click.argument("bundle", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the whole spec.")
def inspect(bundle: Path, as_json: bool) -> None:
    """Verify a bundle as the gateway would, and describe it."""
    spec = load_bundle(bundle).spec
    if as_json:
        click.echo(spec.to_json(), nl=False)
        return
    size = (bundle / MODEL_FILE).stat().st_size
    click.echo(
        f"{'Bundle':13}format {spec.format_version}, a graph of {size / 1000:.0f} kB; hash and check input verified"
    )
    print_details(spec)
