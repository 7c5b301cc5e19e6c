"""Running totals of energy: telling one from a load, and its rises by the gateway's rules."""

from itertools import chain

import numpy as np

from phasecast_edge.arrays import Floats
from phasecast_edge.counter import DAILY_HOURS, Register
from phasecast_edge.errors import require
from phasecast_edge.grid import DAY, HOUR, iso
from phasecast_trainer.history.tracks import Track
from phasecast_trainer.history.values.units import is_energy
from phasecast_trainer.history.wording import counted


def refuse_total(track: Track, unit: str, energy: bool, notes: list[str]) -> None:
    if not _looks_like_total(track, unit):
        return
    found = f"The values{track.part.label and ' of '}{track.part.label} hardly ever fall, like a meter's running total."
    steps = np.diff(track.values)
    counts = track.values[0] in (0, steps[0]) and np.mean(steps == steps[0]) > 0.9  # no meter goes 0, 1, 2, 3
    require(
        counts and not energy and (steps[0] == 1 or not unit),
        f"{found} Give --counter to turn their rise into power, or --no-counter if they really are the load.",
    )
    notes.append("Warning: the values count up evenly, like row numbers. If they are a running total, give --counter.")


def rises(times: Floats, totals: Floats, notes: list[str]) -> Floats:
    """A row for each rise that is believed: its start, its end and its mean power."""
    register = _acquainted(times, totals)
    steps = map(register.add, times.tolist(), totals.tolist())
    found = np.fromiter(chain.from_iterable(filter(None, steps)), float).reshape(-1, 3)
    hours = (found[:, 1] - found[:, 0]) / HOUR  # a difference of large numbers has fewer digits than they have
    found[:, 2] = np.round(found[:, 2] * hours, 13 - int(np.log10(np.abs(totals).max() + 1))) / hours
    if len(found) < len(times) - 1:
        doubted = np.setdiff1d(times[1:], found[:, 1], assume_unique=True)
        notes.append(
            f"The total falls back or leaps at {counted(len(doubted), 'reading')}, first at {iso(doubted[0])}. "
            "Such a reset or glitch gives no load."
        )
    if register.reverses:
        notes.append("The total also runs backwards, as a net meter's does on export; there the load is negative.")
    return found


def _acquainted(times: Floats, totals: Floats) -> Register:
    """A register that knows from the start what the gateway's has to learn: what this counter keeps up for a while."""
    powers = np.diff(totals) * HOUR / np.diff(times)
    if not (powers > 0).any():
        return Register()
    kept_up = np.minimum(np.abs(powers[1:]), np.abs(powers[:-1]))[powers[1:] * powers[:-1] > 0]
    pace = max(float(np.quantile(powers[powers > 0], 0.5, method="lower")), float(kept_up.max(initial=0)))
    falls = powers < 0
    levels = totals[np.r_[True, powers != 0]]
    cleared = (np.maximum(levels[1:-1], levels[2:]) < levels[:-2] / 2) & (levels[:-2] <= pace * DAILY_HOURS)
    return Register(pace, reverses=bool((falls[2:] & falls[1:-1] & falls[:-2]).any()), is_daily=bool(cleared.any()))


def _looks_like_total(track: Track, unit: str) -> bool:
    """A load falls about as often as it rises, unless it is seen for only part of a day."""
    values, steps = track.values, np.diff(track.values)
    ups, falls = steps[steps > 0], int((steps < 0).sum())
    lasts = track.times[-1] - track.times[0] >= DAY
    if len(ups) < 5:
        return False
    if not falls and (len(ups) >= 48 or (lasts and len(ups) >= 20)):
        return lasts or is_energy(unit) or not unit
    if is_energy(unit) and _dwarfs_its_steps(track):
        return True
    if len(ups) < max(20, 8 * falls) or values.min() < 0:
        return False
    rough = np.abs(np.diff(ups)).mean() > 0.05 * ups.mean()  # a load with such noise would fall now and then
    return bool(is_energy(unit) or (rough and not unit) or (lasts and not np.allclose(ups, ups[0])))


def _dwarfs_its_steps(track: Track) -> bool:
    """A total of years moves by a sliver of itself, and one way from day to day even if it is a net total."""
    times, values = track.times, track.values
    if np.ptp(values) > 0.2 * abs(values[0]):
        return False
    daily = np.diff(np.interp(np.arange(times[0], times[-1] + 1, DAY), times, values))
    drifts = len(daily) >= 2 and abs(daily.sum()) > 0.6 * np.ptp(values) and abs(np.sign(daily).sum()) == len(daily)
    smooth = np.abs(np.diff(values)).max() < 0.25 * np.ptp(values)
    return bool((np.diff(values) >= 0).all() or (drifts and smooth))
