"""The demo's picture: forecast against actual, with the band and the alerts."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from phasecast_edge.errors import InputError
from phasecast_trainer.demo.recording import Recording, epoch
from phasecast_trainer.reports.plots import GREEN, MARKERS, RED, dates, draw_forecast, legend_below, panels, time_axis

_COLOURS = {"confirmed": GREEN, "cancelled": RED, "raised": "#f2a900"}


def save_plot(recording: Recording, title: str, path: Path) -> None:
    figure, (axes,) = panels()
    figure.set_size_inches(13, 5.5)
    draw_forecast(axes, recording.actual, np.array(recording.ahead(recording.lead)), recording.lead)
    _draw_alerts(axes, recording)
    time_axis(axes)
    axes.set_title(title, loc="left", parse_math=False)
    legend_below(figure)
    try:
        figure.savefig(path, dpi=120)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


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
        marker, colour = MARKERS.get(kind, "o"), _COLOURS.get(state, "grey")
        axes.scatter(dates(times), values, s=90, c=colour, marker=marker, edgecolors="white", zorder=4, label=label)
