"""Quality codes beside the load. Only what is known to be bad is dropped, since systems disagree even on 0."""

import re

import numpy as np

from phasecast_edge.arrays import Mask
from phasecast_trainer.history import names
from phasecast_trainer.history.table import Cell, Column
from phasecast_trainer.history.wording import counted, listed

_GOOD = re.compile(r"good.*|ok|valid|actual|normal|measured|gut|gultig|wahrer wert|192|")
_BAD = re.compile(
    r"bad.*|invalid|not valid|not ok|nok|error|fault(y)?|fail(ed|ure)?|missing|no data|stale|offline|not connected|"
    r"comms? (fail|lost|loss|error).*|i o timeout|ungultig|fehler(haft)?|gestort|schlecht"
)
_OPC_GOOD, _OPC_UNCERTAIN, _STALE = 192, 64, 500


def find_status(columns: list[Column], load: Column) -> Column | None:
    """The load's quality column: named after it, or else the first to its right that no other quantity claims."""
    statuses = [column for column in columns if names.STATUS(column.name) and not names.REMARK(column.name)]
    own = [
        column for column in statuses if load.name and f" {names.words(load.name)} " in f" {names.words(column.name)} "
    ]
    claims = {names.words(column.name) for column in columns if column not in statuses and column.name}
    free = [
        column
        for column in statuses
        if not any(f" {claim} " in f" {names.words(column.name)} " for claim in claims)
        and not (names.TEMPERATURE(column.name) or names.HUMIDITY(column.name))
    ]
    unnamed = [column for column in columns if not column.name and column.mostly(_is_verdict)]
    ranked = sorted(own or free or unnamed, key=lambda column: column.position < load.position)
    return ranked[0] if ranked else None


def bad_rows(status: Column, notes: list[str]) -> Mask:
    codes = [names.words(str(cell)) for cell in status.cells]
    numeric = str(_OPC_GOOD) in codes  # 192 shows that the numbers are OPC's
    yes_or_no = names.VALIDITY(status.name)
    bad = np.array([_is_bad(code, numeric, yes_or_no) for code in codes])
    good = np.array([bool(_GOOD.fullmatch(code)) or (yes_or_no and code in ("true", "yes", "1")) for code in codes])
    counts = np.bincount(status.codes, minlength=len(codes))
    for chosen, sentence in (
        (bad, "Left out {} marked {} in {}."),
        (~bad & ~good, "Kept {} with unknown codes {} in {}."),
    ):
        if chosen.any():
            shown = listed((status.cells[at] for at in np.flatnonzero(chosen)), 6)
            notes.append(sentence.format(counted(int(counts[chosen].sum()), "row"), shown, status.label))
    return bad[status.codes]


def _is_verdict(cell: Cell) -> bool:
    return str(cell).lower() in ("good", "bad", "ok", "valid", "invalid")


def _is_bad(code: str, numeric: bool, yes_or_no: bool) -> bool:
    if numeric and code.isdecimal():
        return int(code) < _OPC_UNCERTAIN or int(code) == _STALE
    return bool(_BAD.fullmatch(code)) or (yes_or_no and code in ("false", "no", "0"))
