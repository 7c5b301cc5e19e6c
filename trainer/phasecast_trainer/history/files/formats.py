"""The file formats, each known by its content. A new one is a module and a line in FORMATS."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from phasecast_trainer.history.files.delimited import read_delimited
from phasecast_trainer.history.files.encoding import decode
from phasecast_trainer.history.files.green_button import is_green_button, read_green_button
from phasecast_trainer.history.files.json_rows import is_json, read_json
from phasecast_trainer.history.files.nem12 import is_nem12, read_nem12
from phasecast_trainer.history.files.parquet import is_parquet, read_parquet
from phasecast_trainer.history.files.workbook import is_workbook, read_workbook
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.table import Table


@dataclass
class File:
    """An unpacked file, with the options to read it by and the notes to add to."""

    content: bytes
    options: ReadOptions
    notes: list[str]

    @cached_property
    def text(self) -> str:
        return decode(self.content, self.options.encoding, self.notes)


FORMATS: tuple[tuple[Callable[[File], bool], Callable[[File], list[Table]]], ...] = (
    (lambda file: is_workbook(file.content), lambda file: read_workbook(file.content, file.options.sheet, file.notes)),
    (lambda file: is_parquet(file.content), lambda file: [read_parquet(file.content)]),
    (lambda file: is_json(file.text), lambda file: [read_json(file.text)]),
    (lambda file: is_green_button(file.text), lambda file: [read_green_button(file.text, file.notes)]),
    (lambda file: is_nem12(file.text), lambda file: [read_nem12(file.text, file.options.timezone, file.notes)]),
    (lambda file: True, lambda file: [read_delimited(file.text)]),
)
"""Whether a file is of a format, and its tables. The first that fits reads it; those of bytes come before text."""
