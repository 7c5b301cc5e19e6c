"""Axes in one style, and the load with its forecast on them. No window system is needed."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from phasecast_edge.arrays import Floats
from phasecast_edge.grid import spoken
from phasecast_edge.local_time import find_zone
from phasecast_trainer.history.history import History
from phasecast_trainer.reports.page import SMALL_WIDTH
from phasecast_trainer.reports.table import printable, with_unit

BLUE, RED, GREEN, ORANGE = "#1f6fb4", "#d73027", "#1a9850", "#e08a00"
MARKERS = {"peak": "^", "valley": "v"}
_FONT_ENDS = "\u0530"  # Latin, Greek and Cyrillic come before it; matplotlib's font lacks most later scripts


def panels(rows: int = 1, columns: int = 1, height: float = 3.4, sharex: bool = False) -> tuple[Figure, list[Axes]]:
    """A figure as wide as a page, and its axes row by row."""
    figure = Figure(figsize=(11, height), layout="constrained")
    every = list(figure.subplots(rows, columns, squeeze=False, sharex=sharex).flat)
    for axes in every:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, every


def small_panel() -> tuple[Figure, Axes]:
    """Half as wide as a page: two stand side by side at a desk, and one fits a phone."""
    figure, (axes,) = panels()
    figure.set_figwidth(SMALL_WIDTH)
    return figure, axes


def legend_below(figure: Figure) -> None:
    """One entry for each label, however many axes use it."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    columns = 5 if figure.get_figwidth() > SMALL_WIDTH else 2 if max(map(len, entries), default=0) > 12 else 3
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns, frameon=False)


def dates(times: Any) -> Any:
    return np.asarray(times).astype("datetime64[s]")


def time_axis(axes: Axes, timezone: str = "UTC") -> None:
    zone = find_zone(timezone)
    locator = AutoDateLocator(tz=zone)  # type: ignore[no-untyped-call]
    formatter = ConciseDateFormatter(locator, tz=zone)  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    axes.set_xlabel(f"Time ({timezone})")
    axes.margins(x=0.01)


def hour_axis(axes: Axes, timezone: str) -> None:
    axes.set(xlabel=f"Hour of day ({timezone})", xlim=(0, 24), xticks=range(0, 25, 3))


def value_axis(axes: Axes, name: str, unit: str) -> None:
    """A unit is the user's text, so `$` does not start a formula. One that the font cannot draw is left off."""
    drawable = all(character < _FONT_ENDS for character in unit)
    axes.set_ylabel(with_unit(name, printable(unit) if drawable else ""), parse_math=False)


def draw_load(axes: Axes, history: History, label: str = "actual", width: float = 1.1) -> None:
    """A line that breaks at gaps, with a dot for a reading that has a gap on both sides."""
    times, load = dates(history.times), history.load
    axes.plot(times, load, color="black", linewidth=width, label=label, zorder=3)
    missing = np.pad(np.isnan(load), 1, constant_values=True)
    alone = missing[:-2] & missing[2:]
    axes.plot(times[alone], load[alone], ".", color="black", markersize=2, zorder=3)
    if (load < 0).any():
        axes.axhline(0, color="grey", linewidth=0.8)
    value_axis(axes, "Load", history.unit)


def draw_forecast(axes: Axes, actual: History, curves: Floats, lead: int) -> None:
    """`curves` is `[3, slot]`: the forecast, p10 and p90 for each slot of `actual`, made `lead` steps before it."""
    times, (value, low, high) = dates(actual.times), curves
    draw_load(axes, actual)
    axes.plot(times, value, color=BLUE, linewidth=1.4, label=f"forecast made {spoken(lead * actual.interval)} earlier")
    axes.fill_between(times, low, high, color=BLUE, alpha=0.2, linewidth=0, label="p10 to p90")
