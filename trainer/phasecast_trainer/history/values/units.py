"""Units of load, in headings and cells, and what --energy and --scale make of them."""

import math
import re
import unicodedata

_PREFIXES = ("", "k", "M", "G")
_BASES = ("W", "Wh", "VA", "VAh", "var", "varh")
_UNITS = {(prefix + base).lower(): prefix + base for prefix in _PREFIXES for base in _BASES} | {"a": "A", "ka": "kA"}
_OTHER_UNITS = ("v", "kv", "hz", "%", "°c", "°f", "degc", "degf")
_FACTORS = {"百万": 1e6, "万": 1e4, "萬": 1e4, "千": 1e3, "億": 1e8, "亿": 1e8}
_TENS = r"10{1,9}|0\.0{0,5}1|10\^\d"
_SPELLED = re.compile(r"\b(kilo|mega|giga)?watts?([ -]?(?:hours?|stunden))?\b", re.IGNORECASE)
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
    """The unit in "Load [kW]", "load_mw" or "LoadMW", with the factor in "(万kW)" or "(1000 kW)".

    A lone letter needs brackets, since "Feeder A" is a name, and the A of "Wh (A)" is a phase.
    """
    name = unicodedata.normalize("NFKC", name)
    name = _SPELLED.sub(lambda unit: f" ({(unit[1] or '')[:1]}W{'h' if unit[2] else ''}) ", name)
    bracketed = re.findall(r"[\[(]\s*([A-Za-z]+)\s*[\])]", name)
    loose = [word for word in re.findall(r"[A-Za-z]+", name) if len(word) > 1]
    attached = re.findall(r"(?<=[a-z]{2})([kKMG]Wh?)\b", name)
    attached += re.findall(r"(?i)(?:power|load|demand|leistung)[ _](W)$", name)
    units = [unit for unit in map(known_unit, [*bracketed, *reversed(loose), *attached]) if unit]
    unit = min(units, key=lambda unit: unit == "A", default="")
    if unit and (factor := re.search(rf"(?i)({'|'.join(_FACTORS)}){unit}|[\[(]x? ?({_TENS}) ?{unit}[\])]", name)):
        return (factor[1] or f"{factor[2]} ") + unit
    return "" if re.search(rf"[\[(][\x80-\u2122]+{unit}", name) else unit  # such a factor, in the wrong code page


def is_energy(unit: str) -> bool:
    return unit.endswith("h")


def is_active(unit: str) -> bool:
    return unit.endswith(("W", "Wh"))


def converted(unit: str, energy: bool, scale: float) -> str:
    """The unit after --energy and --scale: kWh becomes kW, and kW times 0.001 is MW. Other factors leave none."""
    unit = unit.removesuffix("h") if energy else unit
    if abs(scale) == 1 or not unit:
        return unit
    size, base = measure(unit)
    return next(
        (prefix + base for prefix in _PREFIXES if math.isclose(size / abs(scale), measure(prefix + base)[0])), ""
    )


def measure(unit: str) -> tuple[float, str]:
    """A unit as a multiple of its base: MW is (1e6, "W"). The base of an unknown one is ""."""
    factor, rest = next(((word, unit[len(word) :]) for word in _FACTORS if unit.startswith(word)), ("", unit))
    tens, _, rest = rest.rpartition(" ")
    known = known_unit(rest) if not tens or re.fullmatch(_TENS, tens) else ""
    prefix = known[:1] if known[:1] in _PREFIXES else ""
    size = _FACTORS.get(factor, 1.0) * (float(tens.replace("10^", "1e")) if known and tens else 1.0)
    return size * 1000.0 ** _PREFIXES.index(prefix), known.removeprefix(prefix)
