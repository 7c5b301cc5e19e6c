"""The demo's picture: forecast against actual, with the band and the alerts."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from phasecast_edge.errors import InputError
from phasecast_edge.grid import spoken
from phasecast_trainer.demo.recording import Recording, epoch

_FORECAST = "#1f6fb4"
_MARKERS = {"peak": "^", "valley": "v"}
_COLOURS = {"confirmed": "#1a9850", "cancelled": "#d73027", "raised": "#f2a900"}


def save_plot(recording: Recording, title: str, path: Path) -> None:
    figure = Figure(figsize=(13, 5.5), layout="constrained")
    axes = figure.subplots()
    _draw_curves(axes, recording)
    _draw_alerts(axes, recording)
    locator = AutoDateLocator()  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_title(title, loc="left", parse_math=False)
    axes.set_xlabel("Time (UTC)")
    axes.set_ylabel(f"Load ({recording.actual.unit})" if recording.actual.unit else "Load", parse_math=False)
    axes.grid(alpha=0.25)
    axes.margins(x=0.01)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    try:
        figure.savefig(path, dpi=120)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _draw_curves(axes: Axes, recording: Recording) -> None:
    actual = recording.actual
    times = _dates(actual.times)
    value, low, high = recording.ahead(recording.lead)
    lead = spoken(recording.lead * actual.interval)
    axes.plot(times, actual.load, color="black", linewidth=1.1, label="actual", zorder=3)
    axes.plot(times, value, color=_FORECAST, linewidth=1.4, label=f"forecast made {lead} earlier")
    axes.fill_between(times, low, high, color=_FORECAST, alpha=0.2, linewidth=0, label="p10 to p90")
    if np.nanmin(actual.load) < 0:
        axes.axhline(0, color="grey", linewidth=0.8)


def _draw_alerts(axes: Axes, recording: Recording) -> None:
    """Each alert stands at the time and value that it announced, in the colour of how it ended."""
    groups: dict[tuple[str, str], list[tuple[int, float]]] = {}
    for messages in recording.alerts.values():
        raised = messages[0]
        if raised["value"] is not None:
            place = epoch(raised["time"]), raised["value"]
            groups.setdefault((raised["kind"], messages[-1]["state"]), []).append(place)
    for (kind, state), places in sorted(groups.items()):
        times, values = zip(*places, strict=True)
        label = f"{kind} alert, {state.replace('raised', 'still open')}"
        marker, colour = _MARKERS.get(kind, "o"), _COLOURS.get(state, "grey")
        axes.scatter(_dates(times), values, s=90, c=colour, marker=marker, edgecolors="white", zorder=4, label=label)


def _dates(times: Any) -> Any:
    return np.asarray(times).astype("datetime64[s]")
