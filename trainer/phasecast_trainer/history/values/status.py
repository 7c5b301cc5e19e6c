"""Quality codes beside the load. Only what is known to be bad is dropped, since systems disagree even on 0."""

import re

import numpy as np

from phasecast_edge.arrays import Mask
from phasecast_trainer.history import names
from phasecast_trainer.history.table import Cell, Column
from phasecast_trainer.history.values.numbers import is_number
from phasecast_trainer.history.values.units import is_active, unit_in_heading
from phasecast_trainer.history.wording import counted, listed

_GOOD = re.compile(r"good.*|ok|valid|actual|normal|measured|no (error|fault)s?|gut|gultig|wahrer wert|192|")
_BAD = re.compile(
    r"bad.*|invalid.*|iv|not (valid|ok|good)|nok|faulty?|missing|no data|stale|offline|not connected|"
    r"(?!no |not |good)(.* )?(error|fail(ed|ure)?)( .*)?|comms? (lost|loss).*|i o timeout|"
    r"ungultig|fehler(haft)?|gestort|schlecht"
)
_YES, _NO = ("true", "yes", "1"), ("false", "no", "0")
_OPC_GOOD, _OPC_UNCERTAIN, _STALE = 192, 64, 500
_MOST_CODES = 8


def is_status(column: Column) -> bool:
    """By its name, or by holding verdicts. "MW Quality" holds a few codes, but "Good Hope MW" is a feeder."""
    if not names.STATUS(column.name):
        return _holds_verdicts(column)
    if not column.mostly(is_number):
        return True
    few = len({*column.sample}) <= _MOST_CODES or not is_active(unit_in_heading(column.name))
    return few and column.mostly(lambda cell: _code(cell).isdecimal())


def find_statuses(columns: list[Column], load: Column) -> list[Column]:
    """The load's quality columns: those named after it, and those beside it that no other quantity claims."""
    statuses = [column for column in columns if is_status(column) and not names.REMARK(column.name)]
    others = [column for column in columns if column not in statuses]
    own = [column for column in statuses if _is_named_after(column, load)]
    free = [
        column
        for column in statuses
        if column not in own
        and not any(_is_named_after(column, other) for other in others)
        and not (names.TEMPERATURE(column.name) or names.HUMIDITY(column.name))
    ]
    quantities = [load.position, *(other.position for other in others if other.mostly(is_number))]
    follows = {column: max((at for at in quantities if at < column.position), default=-1) for column in free}
    if beside := own + [column for column in free if follows[column] in (load.position, -1)]:
        return beside
    nearest = sorted(free, key=lambda column: column.position < load.position)[:1]
    return [column for column in free if follows[column] == follows[nearest[0]]]


def bad_rows(statuses: list[Column], rows: int, notes: list[str]) -> Mask:
    """The rows that any of these columns calls bad."""
    verdicts = [(status, *_verdicts(status)) for status in statuses]
    dropped = np.zeros(rows, dtype=bool)
    for status, bad, _ in verdicts:
        _note("Left out {} marked {} in {}.", status, bad & ~dropped, notes)
        dropped |= bad
    for status, _, good in verdicts:
        _note("Kept {} with unknown codes {} in {}.", status, ~good & ~dropped, notes)
    return dropped


def _note(sentence: str, status: Column, rows: Mask, notes: list[str]) -> None:
    if rows.any():
        notes.append(sentence.format(counted(int(rows.sum()), "row"), listed(status.take(rows).cells, 6), status.label))


def _is_named_after(status: Column, quantity: Column) -> bool:
    return bool(quantity.name) and f" {names.words(quantity.name)} " in f" {names.words(status.name)} "


def _holds_verdicts(column: Column) -> bool:
    """Another quantity's column may be full of "Bad" too, but it never says "Good"."""
    good = ("good", "ok", "valid")
    if not column.mostly(lambda cell: _code(cell) in (*good, "bad", "invalid")):
        return False
    return not column.name or any(_code(cell) in good for cell in column.cells)


def _verdicts(status: Column) -> tuple[Mask, Mask]:
    """The rows known to be bad, and those known to be good."""
    codes = [_code(cell) for cell in status.cells]
    opc = str(_OPC_GOOD) in codes  # 192 shows that the numbers are OPC's
    fine, faulty = (_NO, _YES) if names.FAULT(status.name) else (_YES, _NO) if names.VALIDITY(status.name) else ((), ())
    bad = np.array([bool(_BAD.fullmatch(code)) or code in faulty or (opc and _is_bad_in_opc(code)) for code in codes])
    good = np.array([bool(_GOOD.fullmatch(code)) or code in fine for code in codes])
    return bad[status.codes], good[status.codes]


def _is_bad_in_opc(code: str) -> bool:
    return code.isdecimal() and (int(code) < _OPC_UNCERTAIN or int(code) == _STALE)


def _code(cell: Cell) -> str:
    """A code as plain words or a whole number: "0 (Bad)" is "bad", and "192.0" and "0xC0" are "192"."""
    text = str(cell)
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", text):
        number = int(text, 16)
        severity = {0: "good", 2: "bad"}.get(number >> 30)  # OPC UA's top two bits
        return severity if severity and len(text) == 10 and not 0 < number < 256 else str(number)
    return re.sub(r"^\d+ (?=[a-z]{2})", "", names.words(re.sub(r"(?<=\d)[.,]0+$", "", text)))
