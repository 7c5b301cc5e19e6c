"""A weather forecast in JSON: the plain form of docs/weather.md, or a reply of Open-Meteo's."""

import json
import math
from datetime import UTC, datetime
from typing import Any

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.core.weather_forecasts import UNITS, Issue
from phasecast_edge.errors import InputError, require
from phasecast_edge.grid import DAY, iso
from phasecast_edge.weather.quantities import choose_headings, conversion, implausible, issue_of_rows, usual_step

SECTIONS = ("hourly", "minutely_15")
"""Of an Open-Meteo reply, coarsest first, so that the finer values stand."""
_LATEST = 2**32

Block = tuple[Ints, dict[str, Floats]]


class ImplausibleWeatherError(InputError):
    """It was understood, but no weather is like that."""


def parse_document(content: bytes | str) -> Issue:
    """The whole of it or an InputError. `issued` is None unless the document says."""
    document = _loaded(content)
    if "points" in document:
        blocks = [_block(_as_columns(document["points"]), document.get("units", {}), None)]
    else:
        require(not document.get("error"), f"it is the service's refusal: {document.get('reason')!r:.200}")
        sections = [name for name in SECTIONS if name in document]
        require(sections, 'it has no "points", and no "hourly" or "minutely_15" as an Open-Meteo reply has')
        offset = document.get("utc_offset_seconds")
        require(
            offset is None or (type(offset) in (int, float) and abs(offset) < DAY), "utc_offset_seconds is no offset"
        )
        blocks = [_block(document[name], document.get(f"{name}_units", {}), offset) for name in sections]
    values = {
        quantity: np.concatenate([columns.get(quantity, np.full(len(times), np.nan)) for times, columns in blocks])
        for quantity in UNITS
    }
    issued = None if document.get("issued") is None else _time(document["issued"], None)
    issue = issue_of_rows(issued, np.concatenate([times for times, _ in blocks]), values)
    require(issue.values, f"it has no value of {', '.join(UNITS)}")
    return issue


def _loaded(content: bytes | str) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not whole JSON ({error})") from None
    if isinstance(document, list) and document:
        require(len(document) == 1, f"it is a list of {len(document):,} items, and must be the forecast for one place")
        document = document[0]
    if not isinstance(document, dict):
        raise InputError("it is no JSON object")
    return document


def _as_columns(points: Any) -> dict[str, list[object]]:
    require(isinstance(points, list) and all(isinstance(point, dict) for point in points), "points must list objects")
    return {key: [point.get(key) for point in points] for key in ("time", *UNITS)}


def _block(columns: Any, units: Any, offset: int | None) -> Block:
    require(isinstance(columns, dict) and isinstance(columns.get("time"), list), 'a section has no list "time"')
    require(isinstance(units, dict), 'units must be an object, such as {"wind": "km/h"}')
    times = np.array([_time(item, offset) for item in columns["time"]], np.int64)
    values = {}
    for quantity, key in choose_headings(columns).items():
        items = columns[key]
        require(isinstance(items, list) and len(items) == len(times), f"{key!r:.60} must have a value for each time")
        column = np.array([_number(item, key) for item in items])
        if not np.isnan(column).all():
            unit = units.get(key, "km/h" if quantity == "wind" and key != quantity else UNITS[quantity])
            convert = conversion(quantity, str(unit), usual_step(times))
            if convert is None:
                raise InputError(f"{unit!r:.40} is no known unit of {quantity}")
            values[quantity] = _plausible(quantity, times, convert(column))
    return times, values


def _plausible(quantity: str, times: Ints, values: Floats) -> Floats:
    if len(wrong := np.flatnonzero(implausible(quantity, values))):
        value, time = values[wrong[0]], iso(int(times[wrong[0]]))
        raise ImplausibleWeatherError(f"a {quantity} of {value:g} {UNITS[quantity]} at {time} is implausible")
    return values


def _number(item: Any, key: str) -> float:
    if item is None:
        return math.nan
    if type(item) not in (int, float):
        raise InputError(f"{key!r:.60} must be a number or null, not {item!r:.40}")
    return float(min(max(item, -1e30), 1e30))


def _time(item: Any, offset: int | None) -> int:
    """One offset serves a whole reply of Open-Meteo's, even across a clock change. Epoch times are UTC."""
    time = item
    if isinstance(item, str):
        try:
            moment = datetime.fromisoformat(item)
        except ValueError:
            pass
        else:
            require(moment.tzinfo or offset is not None, f"the time {item!r} needs an offset, such as Z or +01:00")
            time = moment.timestamp() if moment.tzinfo else moment.replace(tzinfo=UTC).timestamp() - (offset or 0)
    if type(time) not in (int, float) or not 0 < time < _LATEST:
        raise InputError(f"a time must be such as 2026-03-02T10:00:00Z, or epoch seconds, not {item!r:.40}")
    return math.ceil(float(time))
