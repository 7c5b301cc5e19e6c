"""Units of load, in headings and cells, and what --energy and --scale make of them."""

import math
import re

_PREFIXES = ("", "k", "M", "G")
_BASES = ("W", "Wh", "VA", "VAh", "var", "varh")
_UNITS = {(prefix + base).lower(): prefix + base for prefix in _PREFIXES for base in _BASES} | {"a": "A", "ka": "kA"}
_OTHER_UNITS = ("v", "kv", "hz", "%", "°c", "°f", "degc", "degf")
_AFTER_NUMBER = re.compile(r"(.*[\d)])\s*([A-Za-z°%]{1,5})")


def known_unit(text: str) -> str:
    """The usual spelling of a unit of load, or "" for any other text."""
    return _UNITS.get(text.strip("[]() ").lower(), "")


def is_unit(text: str) -> bool:
    return bool(known_unit(text)) or text.strip("[]() ").lower() in _OTHER_UNITS


def split_unit(cell: str) -> tuple[str, str]:
    """ "4.1 MW" as its number and its unit."""
    match = _AFTER_NUMBER.fullmatch(cell)
    return (match[1], known_unit(match[2])) if match and is_unit(match[2]) else (cell, "")


def unit_in_heading(name: str) -> str:
    """The unit in "Load [kW]", "load_mw" or "LoadMW". A lone letter needs brackets, since "Feeder A" is a name."""
    bracketed = re.findall(r"[\[(]\s*([A-Za-z]+)\s*[\])]", name)
    loose = [word for word in re.findall(r"[A-Za-z]+", name) if len(word) > 1]
    attached = re.findall(r"(?<=[a-z]{2})([kKMG]Wh?)\b", name)
    return next(filter(None, map(known_unit, [*bracketed, *reversed(loose), *attached])), "")


def is_energy(unit: str) -> bool:
    return unit.endswith("h")


def is_active(unit: str) -> bool:
    return unit.endswith(("W", "Wh"))


def converted(unit: str, energy: bool, scale: float) -> str:
    """The unit after --energy and --scale: kWh becomes kW, and kW times 0.001 is MW. Other factors leave none."""
    unit = unit.removesuffix("h") if energy else unit
    if abs(scale) == 1 or not unit:
        return unit
    prefix = unit[0] if unit[0] in _PREFIXES else ""
    for at, other in enumerate(_PREFIXES):
        if math.isclose(abs(scale), 1000.0 ** (_PREFIXES.index(prefix) - at)):
            return other + unit.removeprefix(prefix)
    return ""
