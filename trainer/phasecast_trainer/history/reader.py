"""History files to a series on the time grid: the one reader behind every command.

bytes (files/) -> table -> times (timing/) and values (values/) -> readings -> tracks -> slots

Each stage decides from the whole file, adds a note for what it assumed or left out, and refuses with the name of
an option where the file can be read in two ways.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

import numpy as np

from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import spoken
from phasecast_edge.local_time import clock_time
from phasecast_trainer.history.files.sources import read_file, read_tables, unpack
from phasecast_trainer.history.history import History
from phasecast_trainer.history.options import ReadOptions
from phasecast_trainer.history.readings import Readings, read_readings
from phasecast_trainer.history.selection import several_asked
from phasecast_trainer.history.slotting import on_grid
from phasecast_trainer.history.table import NoReadingsError, Table
from phasecast_trainer.history.timing.dates import DateOrderError
from phasecast_trainer.history.timing.zones import zone_named
from phasecast_trainer.history.values.numbers import DecimalMarkError
from phasecast_trainer.history.values.units import converted, is_energy
from phasecast_trainer.history.wording import counted, listed, quoted


@dataclass(frozen=True)
class Source:
    """A file, a file in a zip or a sheet, with what is to be said about it."""

    name: str
    notes: list[str] = field(default_factory=list)


def read_history(paths: Sequence[Path], options: ReadOptions) -> History:
    """Read one series from files that may overlap. Raises InputError for anything that the user has to mend."""
    if not paths:
        raise InputError("Give at least one history file.")
    return history_in((table for path in paths for table in tables_in(str(path), content_of(path), options)), options)


def history_in(tables: Iterable[tuple[Source, Table]], options: ReadOptions) -> History:
    """The one series in tables that are already parsed."""
    timezone = zone_named(options.timezone).key if options.timezone else "UTC"
    sources, files = _read_all(tables, options)
    _require_parts(files, options)
    notes = _gathered(sources)
    written = _written_unit(files)
    history = on_grid(files, written, options, notes)
    unit = _unit(written, options, notes)
    measured = history.load[~np.isnan(history.load)]
    if len(measured) > 1 and np.ptp(measured) <= 1e-9 * abs(measured[0]):
        notes.append(
            f"Warning: the load is a constant {measured[0] + 0.0:g}, so a model can learn nothing from it. "
            "Check that this is the right column, and that the meter works."
        )
    start, end = (clock_time(time, timezone) for time in (history.start, history.end))
    summary = (
        f"Read {counted(len(measured), 'slot')} of {spoken(history.interval)}, {start} to {end}, "
        f"with load from {measured.min():g} to {f'{measured.max():g} {unit}'.strip()}."
    )
    said = (*dict.fromkeys(notes), summary)
    return replace(history, timezone=timezone, unit=unit, notes=said, rescaled=abs(options.scale) != 1)


def content_of(path: Path) -> bytes:
    with _naming(str(path)):
        return read_file(path)


def tables_in(file: str, content: bytes, options: ReadOptions) -> Iterator[tuple[Source, Table]]:
    """The tables in a file's bytes. `file` is what messages call it."""
    with _naming(file):
        members = unpack(file, content)
    for name, member in members:
        notes: list[str] = []
        with _naming(name):
            tables = read_tables(member, options, notes)
        for number, table in enumerate(tables, 1):
            yield Source(f"{name}, table {number}" if len(tables) > 1 else name, notes.copy()), table


def _read_all(tables: Iterable[tuple[Source, Table]], options: ReadOptions) -> tuple[list[Source], list[Readings]]:
    """Read each table. One whose dates or numbers read two ways waits, and follows the others if they agree."""
    sources: list[Source] = []
    parts: dict[int, list[Readings]] = {}
    waiting: dict[int, Table] = {}
    empty: list[NoReadingsError] = []

    def read(at: int, table: Table, options: ReadOptions) -> None:
        notes: list[str] = []
        try:
            with _naming(sources[at].name):
                parts[at] = read_readings(table, options, notes)
        except NoReadingsError as error:
            empty.append(error)
            notes = [f"Skipped. {error.__cause__}"]
        sources[at].notes.extend(notes)

    for at, (source, table) in enumerate(tables):
        sources.append(source)
        try:
            read(at, table, options)
        except (DateOrderError, DecimalMarkError):
            waiting[at] = table
    date_order = options.date_order or _agreed({part.date_order for part in chain(*parts.values())})
    decimal = options.decimal or _agreed({part.decimal for part in chain(*parts.values())})
    for at, table in waiting.items():
        read(at, table, replace(options, date_order=date_order, decimal=decimal))
    if not parts:
        raise empty[0]
    return sources, [part for at in sorted(parts) for part in parts[at]]


def _agreed(choices: set[str | None]) -> str | None:
    choices = choices - {None}
    return choices.pop() if len(choices) == 1 else None


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from error


def _gathered(sources: list[Source]) -> list[str]:
    """What holds for every file is said once; the rest is said with its file's name."""
    common = [note for note in dict.fromkeys(sources[0].notes) if all(note in source.notes for source in sources)]
    return common + [f"{source.name}: {note}" for source in sources for note in source.notes if note not in common]


def _require_parts(files: list[Readings], options: ReadOptions) -> None:
    """A file may lack a part, but one that all of them lack was mistyped, and would leave a smaller load."""
    for name, sign in options.columns:
        option = "--value-column" if sign > 0 else "--minus-column"
        require(any(file.part.column == name for file in files), f"There is no column {quoted(name)} for {option}.")
    found = {condition for file in files for condition in file.part.conditions}
    for name, values in several_asked(options).items():
        for value in values:
            require((name, value) in found, f"No row has {quoted(value)} in {quoted(name)} for --where.")


def _written_unit(files: list[Readings]) -> str:
    units = {file.unit for file in files} - {""}
    if len(units) > 1:
        raise InputError(
            f"The files or parts are in different units: {listed(sorted(units))}. "
            "Bring them to one with `phasecast clean --scale` first."
        )
    return next(iter(units), "")


def _unit(written: str, options: ReadOptions, notes: list[str]) -> str:
    option = "--counter" if options.counter else "--energy" if options.energy else ""
    unit = converted(written, bool(option), options.scale)
    if option and written and not is_energy(written):
        notes.append(f"The file says {written}, which is not energy, but {option} was applied as asked.")
    elif option:
        notes.append(
            f"{'The rise of the total' if options.counter else 'Energy per interval'} was turned into mean power."
        )
    elif is_energy(written):
        notes.append(f"The values are energy in {written} and were left so; --energy turns them into mean power.")
    if written and not unit:
        notes.append(f"After --scale {options.scale:g} the unit may no longer be {written}, so none is recorded.")
    return unit
