"""What a gateway makes of a weather forecast as it arrives: whether it is news, and from which origin it is known."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from phasecast_edge.core.weather_forecasts import Issue, WeatherForecasts
from phasecast_edge.errors import require
from phasecast_edge.grid import DAY, iso
from phasecast_edge.weather.documents import parse_document

MAX_BYTES, MAX_TIMES = 1 << 20, 20_000
RELEARNED = 4 * DAY
"""How long after its horizon has passed a series may still learn from a forecast, and so ask what it knew."""
_MOST_ISSUES, _MOST_TIMES = 500, 100_000  # kept whole


def read_payload(payload: bytes) -> Issue:
    require(len(payload) <= MAX_BYTES, f"it is larger than the limit of {MAX_BYTES >> 20} MB")
    issue = parse_document(payload)
    require(len(issue.times) <= MAX_TIMES, f"it has more than the limit of {MAX_TIMES:,} times")
    require((issue.issued or 0) <= issue.times[-1], "it was issued after the last time that it forecasts")
    return issue


def contents(issue: Issue) -> str:
    return f"{', '.join(issue.values)} from {iso(int(issue.times[0]))} to {iso(int(issue.times[-1]))}"


def as_received(issue: Issue, origins: Collection[int], arrived: float, max_age: int) -> Issue:
    """Known from the series' next `origins` on. Their stamps are the core's time, and the wall clock may be wrong.

    One that does not cover the wall time of its arrival comes with old data played through, and never expires.
    """
    first, last = int(issue.times[0]), int(issue.times[-1])
    present = max((origin for origin in origins if origin < last), default=0)
    if origins:
        require(present, f"it ends at {iso(last)}, before the load's newest slot")
        require(first <= max(*origins, arrived) + 2 * DAY, f"it begins only at {iso(first)}")
    made = issue.issued or (max(int(arrived), present) if first - DAY <= arrived <= last else None)
    return replace(issue, issued=max(issue.issued or 0, present + 1), expires=made and made + max_age)


def is_repeat(issue: Issue, store: WeatherForecasts, max_age: int) -> bool:
    """Whether a forecast as read is the newest stored one again, as a retained message is at each connection."""
    if not store.issues:
        return False
    newest = store.issues[-1]
    return (
        (issue.issued is None or issue.issued + max_age == newest.expires)
        and np.array_equal(issue.times, newest.times)
        and issue.values.keys() == newest.values.keys()
        and all(np.array_equal(values, newest.values[name], equal_nan=True) for name, values in issue.values.items())
    )


def fold_if_due(store: WeatherForecasts, needed_from: int) -> bool:
    """A day's issues at a time, since the whole past is then written anew; or half of them, if they are too many."""
    issues = store.issues
    if len(issues) > _MOST_ISSUES or sum(len(issue.times) for issue in issues) > _MOST_TIMES:
        store.fold(issues[len(issues) // 2].issued or 0)
    elif len(issues) > 1 and (issues[1].issued or 0) < needed_from - DAY:
        store.fold(needed_from)
    else:
        return False
    return True
