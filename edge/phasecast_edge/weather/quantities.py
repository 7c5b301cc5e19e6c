"""Which quantity a heading or key names, in what unit, and what values it can have."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from phasecast_edge.arrays import Floats, Ints, Mask
from phasecast_edge.core.weather_forecasts import Issue

Conversion = Callable[[Floats], Floats]

PLAUSIBLE = {"temperature": (-90, 60), "radiation": (-50, 1600), "wind": (0, 90), "humidity": (0, 105)}
"""In the core's units. A pyranometer reads a little below 0 at night, and a hygrometer above 100 in fog."""

_NAMES = {
    "humidity": r"\w*humid\w*|rh|\w*feucht\w*|\w*vochtig\w*|humedad|umidita",
    "radiation": r"\w*radia[tcz]ion\w*|irradiance|ghi|ssrd|solar|\w*strahlung|\w*straling|rayonnement",
    "wind": r"wind(speed|geschwindigkeit|snelheid)?|wspd|vent|viento|vento",
    "temperature": r"temp|\w*temperatur\w*|temperatuur|t 2 m|drybulb|dry bulb",
}
_OTHER = (
    r"apparent|feels|dew\w*|wet\w*|soil|sea|oil|chill|dir|direction|\w*richt\w+|gusts?|u|v|direct|diffuse|terrestrial|"
    r"longwave|thermal|net|clear|specific|absolute|max\w*|min|minimum|sum|angle|elevation|power|generation|[kmg]wh?$"
)
_USUAL = r"(2|10) m|shortwave|global|ghi|air"


def _times(factor: float) -> Conversion:
    return lambda values: values * factor


def _spelt(spellings: Mapping[str, Conversion]) -> dict[str, Conversion]:
    return {spelling: convert for several, convert in spellings.items() for spelling in several.split()}


# Spelt in lower-case letters alone, so that W/m², W m-2 and w_m2 are one.
_UNITS = {
    "temperature": _spelt(
        {
            "c degc celsius": _times(1),
            "f degf fahrenheit": lambda values: (values - 32) / 1.8,
            "k kelvin": lambda values: values - 273.15,
        }
    ),
    "radiation": _spelt({"wm": _times(1), "kwm": _times(1000)}),
    "wind": _spelt(
        {
            "ms mps msec": _times(1),
            "kmh kph kmph": _times(1 / 3.6),
            "mph": _times(0.44704),
            "kn kt kts knots": _times(1852 / 3600),
            "bft beaufort": lambda values: 0.836 * values * np.sqrt(np.abs(values)),
        }
    ),
    "humidity": _spelt({"% pct percent": _times(1), "fraction": _times(100)}),
}
_JOULES = {"jm": 1, "kjm": 1e3, "mjm": 1e6, "jcm": 1e4, "whm": 3600, "kwhm": 3.6e6}  # to the square metre


def _words(text: str) -> list[str]:
    spaced = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200]))
    return re.findall(r"[a-z]+|\d+|%", spaced.encode("ascii", "ignore").decode().lower())


def choose_headings(headings: Iterable[str]) -> dict[str, str]:
    """The heading for each quantity that has one. Of several, the usual kind and height wins, and then the first."""
    found: dict[str, list[tuple[bool, str]]] = {}
    for heading in headings:
        words = " ".join(_words(heading))
        quantity = next((name for name, pattern in _NAMES.items() if re.search(rf"\b({pattern})\b", words)), None)
        if quantity and not re.search(rf"\b({_OTHER})\b", words):
            is_usual = words == quantity or re.search(rf"\b({_USUAL})\b", words) is not None
            found.setdefault(quantity, []).append((is_usual, heading))
    return {quantity: max(rivals, key=lambda rival: rival[0])[1] for quantity, rivals in found.items()}


def conversion(quantity: str, text: str, step: float) -> Conversion | None:
    """To the core's unit from the one that `text` ends in, if any. Radiation may be the energy of `step` seconds."""
    words = [word for word in _words(text) if not word.isdigit() and word != "per"]
    for spelling in ("".join(words[-length:]) for length in (3, 2, 1)):
        if quantity == "radiation" and spelling in _JOULES:
            return _times(_JOULES[spelling] / step)
        if spelling in _UNITS[quantity]:
            return _UNITS[quantity][spelling]
    return None


def implausible(quantity: str, values: Floats) -> Mask:
    low, high = PLAUSIBLE[quantity]
    return (values < low) | (values > high)


def usual_step(times: Ints) -> float:
    steps = np.sort(np.diff(np.sort(times)))
    steps = steps[steps > 0]
    return float(steps[len(steps) // 2]) if len(steps) else 3600.0


def issue_of_rows(issued: int | None, times: Ints, values: Mapping[str, Floats]) -> Issue:
    """From rows in any order. Where a time comes again, the last value given for it stands."""
    distinct, places = np.unique(times, return_inverse=True)
    columns = {}
    for quantity, column in values.items():
        rows = np.flatnonzero(~np.isnan(column))
        if len(rows):
            last = np.full(len(distinct), -1)
            np.maximum.at(last, places[rows], rows)
            columns[quantity] = np.where(last < 0, np.nan, column[last]).astype(np.float32)
    return Issue(issued, distinct, columns)
