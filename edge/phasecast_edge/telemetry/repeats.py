"""One path that finds several values for one moment, as it does in an array of phases."""

from phasecast_edge.core.events import Reading
from phasecast_edge.telemetry.delivery import Found, Junk

SEVERAL_VALUES = "several_values"
ADVICE = (
    "one message has different values for one time, and only the first is used; if they are phases, name the first "
    "by its position or by `where`, and add the others with `plus`"
)


def with_repeats_refused(found: Found) -> Found:
    """A reading that only repeats another is left for the core to count as a duplicate."""
    if len(found) < 2:
        return found
    firsts: dict[tuple[int, float], float] = {}
    return [
        (place, Junk(SEVERAL_VALUES, time=item.time))
        if isinstance(item, Reading) and firsts.setdefault((place, item.time), item.value) != item.value
        else (place, item)
        for place, item in found
    ]
