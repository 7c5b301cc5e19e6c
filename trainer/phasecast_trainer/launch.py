"""The `phasecast` entry point. The base install has it too, without the libraries that it needs."""

import sys
from importlib.util import find_spec

_NEEDED = ("jinja2", "matplotlib", "nacl", "onnx", "pandas", "rich", "scipy", "skl2onnx", "sklearn")


def main() -> None:
    if not all(map(find_spec, _NEEDED)):
        print("phasecast needs its `train` extra: in its source folder, run pip install '.[train]'", file=sys.stderr)
        sys.exit(2)
    from phasecast_trainer.cli import cli

    cli()
