"""The time grid. Times are UTC epoch seconds, and a slot is named by its end: T covers (T - interval, T]."""

import time
from functools import lru_cache
from typing import TypeVar

import numpy as np

from phasecast_edge.arrays import Floats, Ints

MINUTE, HOUR, DAY, WEEK = 60, 3600, 86400, 604800

Times = TypeVar("Times", float, Floats)


def slot_end(moment: Times, interval: int) -> Times:
    """The slot that a time falls in, for one time or an array of them."""
    return -(-moment // interval) * interval


def slot_times(start: int, interval: int, steps: Ints) -> Ints:
    """The ends of the slots so many steps after `start`. On 32-bit ARM, numpy's own integers would end in 2038."""
    return start + interval * steps.astype(np.int64, copy=False)


@lru_cache(maxsize=512)
def iso(moment: float) -> str:
    """A time as every message and file spells it: 2026-03-02T10:15:00Z."""
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(moment))


def spoken(seconds: float) -> str:
    """A length of time for a sentence: "15 min", "3 h", "7.5 days"."""
    for unit, name, least in ((DAY, "days", 2), (HOUR, "h", 2), (MINUTE, "min", 1)):
        if seconds >= least * unit:
            return f"{round(seconds / unit, 1):g} {name}"
    return f"{seconds:g} s"
