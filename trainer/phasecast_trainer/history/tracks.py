"""The readings of all files, merged into a track for each part of the load, and those that take turns joined."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasecast_edge.arrays import Floats, Ints
from phasecast_edge.errors import InputError
from phasecast_edge.grid import iso
from phasecast_trainer.history.readings import Part, Readings
from phasecast_trainer.history.timing.spacing import strays, usual_step
from phasecast_trainer.history.wording import counted


@dataclass(frozen=True)
class Track:
    """Measured values at rising times. `rows` has those times and the ones of rows with a blank or bad value.

    `lengths` are the seconds that each value covers, where all the files state them.
    """

    part: Part
    times: Floats
    values: Floats
    rows: Floats
    lengths: Floats | None

    @cached_property
    def step(self) -> int | None:
        """The usual spacing. A few readings may well have gaps between them, so then other evidence counts."""
        if self.lengths is not None:
            return int(np.quantile(self.lengths, 0.5, method="lower"))
        return usual_step(self.rows if len(self.times) < 12 else self.times)


def merge(files: Sequence[Readings], notes: list[str]) -> list[Track]:
    parts = dict.fromkeys(file.part for file in files)
    return [_track([file for file in files if file.part == part], notes) for part in parts]


def in_order(times: Floats, values: Floats) -> Ints:
    """The places of the measured values by time, and in the order given where times are equal."""
    measured = np.flatnonzero(~np.isnan(values))
    return measured[np.argsort(times[measured], kind="stable")]


def taking_turns(tracks: list[Track], held: bool) -> list[list[Track]]:
    """Parts that stand in for each other, as tariffs do, in one group. Each group must be there for a slot to count.

    A value that is `held` stands while its part is silent, so then silence is no sign of another's turn.
    """
    groups: list[list[Track]] = []
    for track in tracks:
        group = next((group for group in groups if all(_take_turns(track, other, held) for other in group)), None)
        if group is None:
            groups.append([track])
        else:
            group.append(track)
    return groups


def joined(group: list[Track]) -> Track:
    """The signed values of parts that take turns as one track, added where they share a stamp."""
    part = group[0].part._replace(sign=1)
    if len(group) == 1 and group[0].part == part:
        return group[0]
    times, first, places = np.unique(np.concatenate([track.times for track in group]), True, True)
    values = np.bincount(places, np.concatenate([track.part.sign * track.values for track in group])).astype(float)
    rows = np.unique(np.concatenate([track.rows for track in group]))
    return Track(part, times, values, rows, _lengths(group, first))


def _track(files: list[Readings], notes: list[str]) -> Track:
    times, load = np.concatenate([file.times for file in files]), np.concatenate([file.load for file in files])
    kept = in_order(times, load)
    kept = kept[~strays(times[kept], notes)]
    _check_repeats(times[kept], load[kept], notes)
    kept = kept[np.diff(times[kept], append=np.inf) > 0]
    rows = times[kept] if len(kept) == len(times) else np.unique(times)
    return Track(files[0].part, times[kept], load[kept], rows, _lengths(files, kept))


def _lengths(sources: Sequence[Readings | Track], places: Ints) -> Floats | None:
    stated = [source.lengths for source in sources if source.lengths is not None]
    return np.concatenate(stated)[places] if len(stated) == len(sources) else None


def _take_turns(one: Track, other: Track, held: bool) -> bool:
    """Parts that run side by side alternate at nearly every reading, even if they are stamped a little apart."""
    if one.times[-1] < other.times[0] or other.times[-1] < one.times[0]:
        # A meter may follow another, but a column is no stand-in for another one from a different month.
        return (one.part.column, one.part.sign) == (other.part.column, other.part.sign)
    is_other = np.argsort(np.concatenate([one.times, other.times]), kind="stable") >= len(one.times)
    return not held and int(np.count_nonzero(np.diff(is_other))) <= min(len(one.times), len(other.times))


def _check_repeats(times: Floats, load: Floats, notes: list[str]) -> None:
    """A later value corrects an earlier one, but many disagreements mean that these are several series."""
    repeats = np.diff(times) == 0
    agree = np.isclose(load[1:], load[:-1], rtol=1e-6, atol=0)
    conflicts = np.flatnonzero(repeats & ~agree)
    if same := int((repeats & agree).sum()):
        notes.append(f"Left out {counted(same, 'repeated reading')}.")
    if len(conflicts):
        at, stamps = conflicts[0], len(np.unique(times[conflicts]))
        found = f"{counted(stamps, 'stamp')}, first at {iso(times[at])} ({load[at]:g} and {load[at + 1]:g})"
        if len(conflicts) > 4 and stamps > 0.2 * (len(times) - repeats.sum()):
            raise InputError(
                f"Values disagree at {found}. If these are several series, choose one with --where or give its "
                "files alone; if the time of day is in another column, give --time-column DATE,TIME."
            )
        notes.append(
            f"Values disagree at {found}; the one given last was kept. If the clock went back then, give --timezone."
        )
