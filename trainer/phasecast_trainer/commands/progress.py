"""Progress on stderr."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click
from rich.console import Console
from rich.text import Text


@contextmanager
def show_progress() -> Iterator[Callable[[str], None]]:
    """Gives a function that announces each step: on one changing line in a terminal, else a line each."""
    console, started = Console(stderr=True), time.monotonic()
    if console.is_terminal:
        with console.status("Starting") as status:
            yield lambda step: status.update(Text(step))
    else:
        yield lambda step: click.echo(f"[{time.monotonic() - started:3.0f} s] {step}", err=True)
