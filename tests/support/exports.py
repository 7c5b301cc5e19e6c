"""Small made-up history exports, and plain views of what was read from them."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from phasecast_edge.grid import iso

LOADS = [4.5, 5.25, -1.75, 6.0]
FIRST = "2026-03-14T10:15:00Z"


def moments(count=4, first=FIRST, minutes=15, zone="UTC"):
    start = datetime.fromisoformat(first).astimezone(UTC)
    return [(start + timedelta(minutes=minutes * at)).astimezone(ZoneInfo(zone)) for at in range(count)]


def export(header="timestamp,load", row="{t:%Y-%m-%dT%H:%M:%SZ},{v}", loads=LOADS, **timing):
    """A line for each load. In `row`, t is the time, v the load, c the load with a decimal comma, i the position."""
    pairs = enumerate(zip(moments(len(loads), **timing), loads, strict=True))
    lines = [row.format(t=t, v=v, c=str(v).replace(".", ","), i=i, epoch=int(t.timestamp())) for i, (t, v) in pairs]
    return "".join(f"{line}\n" for line in ([header] if header else []) + lines)


def shape(history):
    """The first slot, the minutes in a slot, and the loads with None for a gap."""
    return (
        iso(history.start),
        history.interval / 60,
        [None if np.isnan(v) else round(v, 9) for v in history.load.tolist()],
    )


def said(history):
    return " ".join(history.notes)


PLAIN = (FIRST, 15, LOADS)
