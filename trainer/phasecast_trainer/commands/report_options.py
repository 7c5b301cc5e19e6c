"""The options and the output shared by every command that writes a report."""

import os
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import click

from phasecast_edge.errors import InputError, require
from phasecast_trainer.commands.history_options import Command
from phasecast_trainer.reports.table import Table, printable

_NAMED_FILES = 3


def report_options(default: str) -> Callable[[Command], Command]:
    """Add `--report` and `--json`, passed as `report` and `as_json`."""
    report = click.option(
        "--report",
        type=click.Path(dir_okay=False, readable=False, writable=True, path_type=Path),
        default=default,
        show_default=True,
        help="Where to write the HTML report.",
    )
    as_json = click.option("--json", "as_json", is_flag=True, help="Print every figure as JSON in place of the tables.")
    return lambda command: report(as_json(command))


def check_report(report: Path, sources: Sequence[Path]) -> None:
    require(report.suffix.lower() in (".html", ".htm"), f"--report must end in .html, not {report}")
    check_output("--report", report, sources)


def check_output(option: str, path: Path, sources: Sequence[Path]) -> None:
    """Before the work, so that a slip of the hand costs neither the wait nor a data file."""
    try:
        if path.exists():
            is_input = any(source.exists() and path.samefile(source) for source in sources)
            require(not is_input, f"{option} {path} is one of the files to read: name another")
        else:
            folder = path.resolve().parent
            require(folder.is_dir() and os.access(folder, os.W_OK), f"cannot write in {folder}: see {option}")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; see {option}") from None


def name_sources(paths: Sequence[Path]) -> str:
    more = f" and {len(paths) - _NAMED_FILES} more" if len(paths) > _NAMED_FILES else ""
    return ", ".join(path.name for path in paths[:_NAMED_FILES]) + more


def print_blocks(blocks: Iterable[str | Table]) -> None:
    texts = (block.text() if isinstance(block, Table) else textwrap.fill(printable(block), 110) for block in blocks)
    click.echo("\n\n".join(texts))
