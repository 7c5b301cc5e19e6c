"""The typical week, which stands in on the gateway for readings that it does not have."""

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.bundle.past import Profile
from phasecast_edge.grid import DAY, MINUTE, WEEK
from phasecast_edge.local_time import second_of_week

FINEST = 15 * MINUTE
NEWEST = 4 * WEEK
_DAY_TYPES = np.array([0, 0, 0, 0, 0, 1, 2])  # working days, Saturday, Sunday
_PRIOR_DAYS = 1.5


def typical_profile(times: Ints, load: Floats, interval: int, timezone: str) -> Profile:
    """The mean of the newest weeks by local time of day and type of day.

    Each type is drawn towards the mean of all days, which matters where few of its days have been seen.
    """
    known = np.flatnonzero(~np.isnan(load))[-(NEWEST // interval) :]
    count = max(DAY // max(interval, FINEST), 1)
    place = np.rint(second_of_week(times[known], timezone) * (count / DAY)).astype(np.intp) % (7 * count)
    cells = _DAY_TYPES[place // count] * count + place % count
    sums, counts = (np.bincount(cells, weights, 3 * count).reshape(3, count) for weights in (load[known], None))
    seen = np.flatnonzero(counts.sum(axis=0))
    any_day = np.interp(np.arange(count), seen, sums.sum(axis=0)[seen] / counts.sum(axis=0)[seen], period=count)
    prior = _PRIOR_DAYS * DAY / count / interval
    return Profile(((sums + prior * any_day) / (counts + prior))[_DAY_TYPES].ravel(), timezone)
