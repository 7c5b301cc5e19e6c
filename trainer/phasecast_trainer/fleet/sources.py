"""Where the series are: a file each in a folder, or a tag each in one long file."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from phasecast_edge.arrays import Ints
from phasecast_edge.errors import InputError, require
from phasecast_trainer.history import names
from phasecast_trainer.history.history import History
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.reader import Source, content_of, history_in, tables_in
from phasecast_trainer.history.selection import matching_rows
from phasecast_trainer.history.table import Column, NoReadingsError, Table
from phasecast_trainer.history.wording import counted, listed

Say = Callable[[str], None]

_STRAY = re.compile(
    r"(\.|~\$).*|(readme|licen[cs]e)([._-].*)?|thumbs\.db|desktop\.ini|.*~"
    r"|.*\.(toml|md|rst|html?|pdf|docx?|png|jpe?g|svg|py|sh|bat|bak|tmp|part)",
    re.IGNORECASE | re.DOTALL,
)
_EXTENSION = re.compile(r"(\.(csv|tsv|txt|dat|log|xls[xm]?|jsonl?|ndjson|parquet|pq))?(\.(gz|bz2|xz|zip))?$", re.I)


@dataclass(frozen=True)
class FileData:
    file: str
    content: bytes

    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def history(self, options: ReadOptions) -> History:
        return history_in(tables_in(self.file, self.content, options), options)


@dataclass(frozen=True)
class TagData:
    tables: list[tuple[Source, Table]]

    def digest(self) -> str:
        """Of the tag's own cells, so that a change to another tag's rows is no change to this one."""
        digest = hashlib.sha256()
        for _, table in self.tables:
            digest.update(table.separator.encode() + table.overlong.tobytes())
            digest.update(b"" if table.periods is None else table.periods.tobytes())
            for column in table.columns:
                digest.update(ascii([column.name, *map(column.cells.__getitem__, column.codes.tolist())]).encode())
        return digest.hexdigest()

    def history(self, options: ReadOptions) -> History:
        return history_in(self.tables, options)


@dataclass(frozen=True)
class SeriesSource:
    """`source` is the file's name or the tag, and `label` the same without an extension. Nothing is loaded yet."""

    source: str
    label: str
    load: Callable[[], FileData | TagData]


def files_in(folder: Path, manifest: Path | None, say: Say) -> list[SeriesSource]:
    try:
        paths = [path for path in sorted(folder.iterdir()) if not (manifest and path.resolve() == manifest.resolve())]
    except OSError as error:
        raise InputError(f"cannot list {folder}: {error.strerror}") from None
    strays = {path for path in paths if _STRAY.fullmatch(path.name) or (path.exists() and not path.is_file())}
    if shown := sorted(path.name for path in strays if not path.name.startswith(".")):
        say(f"Not taken as histories: {listed(shown)}")
    return [
        SeriesSource(path.name, _EXTENSION.sub("", path.name, count=1), partial(_file_data, path))
        for path in paths
        if path not in strays
    ]


def _file_data(path: Path) -> FileData:
    return FileData(path.name, content_of(path))


def tags_in(path: Path, tag_column: str | None, options: ReadOptions, say: Say) -> list[SeriesSource]:
    """The file is parsed once. A tag's rows are copied out when its turn comes."""
    places: dict[str, list[tuple[Source, Table, Ints]]] = defaultdict(list)
    for source, whole in tables_in(path.name, content_of(path), options):
        try:
            table = matching_rows(whole, options)
        except NoReadingsError as error:
            say(f"{source.name}: {error}")
            continue
        column = table.find(tag_column, "--tag-column") if tag_column else _tag_column(table, source, options)
        say(f"{source.name}: the series are told apart by {column.label}")
        for tag, rows in _groups(column):
            if not tag:
                say(
                    f"{source.name}: left out {counted(len(rows), 'row')} with no tag, from line {table.lines[rows[0]]}"
                )
            elif tag != column.name:  # a repeated header
                places[tag].append((source, table, rows))
    return [SeriesSource(tag, tag, partial(_tag_data, places[tag])) for tag in sorted(places)]


def _tag_column(table: Table, source: Source, options: ReadOptions) -> Column:
    parts = [column.position for name, _ in options.where for column in table.matching(name)]
    likely = [column for column in table.without(parts) if names.TAG(column.name) and len(column.cells) > 1]
    likely = [column for column in likely if 2 * len(column.cells) <= len(table.lines) and not names.LOAD(column.name)]
    require(
        len(likely) == 1,
        f"{source.name}: give --tag-column to say which column tells the series apart, or give a folder of files. "
        f"The columns are {listed(column.name or column.position + 1 for column in table.columns)}.",
    )
    return likely[0]


def _groups(column: Column) -> Iterator[tuple[str, Ints]]:
    """Each distinct cell with its rows, in the file's order."""
    order = np.argsort(column.codes, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(column.codes[order])) + 1):
        yield str(column.at(rows[0])), rows


def _tag_data(places: list[tuple[Source, Table, Ints]]) -> TagData:
    return TagData([(replace(source, notes=source.notes.copy()), table.take(rows)) for source, table, rows in places])
