"""The page that `analyze` writes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from phasecast_edge.arrays import Floats
from phasecast_edge.bundle.spec import KINDS
from phasecast_edge.grid import HOUR, spoken
from phasecast_trainer.analysis import shape_report, summary
from phasecast_trainer.analysis.findings import Findings
from phasecast_trainer.analysis.nonlinearity import Nonlinearity
from phasecast_trainer.embedding.cao import NOISE_BAND, SATURATED
from phasecast_trainer.embedding.vectors import delay_vectors
from phasecast_trainer.reports import plots
from phasecast_trainer.reports.page import Page, Picture, Section
from phasecast_trainer.reports.plots import BLUE, GREEN, RED

_PORTRAIT_POINTS = 8000


def analysis_page(found: Findings, source: str) -> Page:
    sections = [
        Section(
            "The load", [*summary.opening(found), *shape_report.pictures(found.shape, found.history), _load(found)]
        ),
        Section("Phase space", [*summary.verdict(found), *summary.tables(found)]),
    ]
    if not found.constant:
        sections.append(Section("Delay and dimension", [_delays(found), _dimension(found)]))
        if found.nonlinearity:
            sections.append(Section("Nonlinearity", [_divergence(found, found.nonlinearity)]))
        sections.append(Section("Components", _components(found)))
    if found.history.notes:
        sections.append(Section("How the file was read", found.history.notes))
    return Page(f"Analysis of {source}", summary.scope(found), sections)


def _load(found: Findings) -> Picture:
    figure, (whole, near) = plots.panels(2, height=5.4)
    history, recent = found.history, found.history.part(found.recent.start, found.recent.stop)
    plots.draw_load(whole, history, "load", width=0.4)
    plots.draw_load(near, recent, "load")
    filled = found.task.filled[found.recent] * found.task.scale
    for kind, colour, points in zip(KINDS, (RED, GREEN), found.events.points[found.recent].T, strict=True):
        times = plots.dates(recent.times[points])
        near.scatter(times, filled[points], c=colour, marker=plots.MARKERS[kind], zorder=4, label=kind)
    for axes in (whole, near):
        plots.time_axis(axes, history.timezone)
    plots.legend_below(figure)
    caption = "A peak is a sharp bend downwards and a valley a sharp bend upwards; neither need be a highest or lowest."
    return Picture.of(figure, "The whole history, and its end with the inflection points", caption)


def _delays(found: Findings) -> Picture:
    figure, (left, right) = plots.panels(1, 2)
    curves, information = found.cc.curves, found.information
    for name, curve in (("Sbar", curves.s_mean), ("dSbar", curves.s_spread), ("Scor", curves.s_cor)):
        left.plot(curves.delays, curve, label=name)
    if found.cc.window_found:
        left.axvline(found.cc.window, color="black", linestyle=":", label=f"window {found.cc.window}")
    right.plot(np.arange(1, len(information.curve)), information.curve[1:], color=BLUE)
    left.set(title="C-C method", ylabel="S")
    right.set(title="Mutual information", ylabel="Bits")
    for axes, delay in ((left, found.cc.delay), (right, information.delay)):
        _mark(axes, "delay", delay)
        axes.set_xlabel(f"Delay (steps of {spoken(found.history.interval)})")
    caption = (
        "The delay is the first minimum of dSbar, or of the mutual information. A clear lowest point of Scor is the "
        "window that gives the C-C dimension."
    )
    return Picture.of(figure, "Delay", caption)


def _dimension(found: Findings) -> Picture:
    figure, (left, right) = plots.panels(1, 2, height=4.2)
    cao, delay = found.cao, found.information.delay
    dimensions = np.arange(1, len(cao.e1) + 1)
    left.axhspan(1 - NOISE_BAND, 1 + NOISE_BAND, color="grey", alpha=0.15, linewidth=0)
    left.axhline(SATURATED, color=BLUE, linewidth=0.8, linestyle=":")
    left.plot(dimensions, cao.e1, "o-", color=BLUE, label="E1")
    left.plot(dimensions, cao.e2, "s-", color=RED, label="E2")
    left.set(title="Cao's method", xlabel="Dimension")
    _mark(left, "dimension" if cao.found else "default", cao.dimension)
    measured = np.where(np.isnan(found.task.past.load), np.nan, found.series)[: found.recent.stop]
    earlier, later = delay_vectors(measured, delay, 2)[-_PORTRAIT_POINTS:].T
    right.plot(earlier, later, ".-", color=BLUE, linewidth=0.3, markersize=1, alpha=0.6)
    right.set(title="Phase portrait", xlabel=f"{found.name.capitalize()} {spoken(delay * found.task.interval)} earlier")
    plots.value_axis(right, found.name.capitalize(), "" if found.sharp else found.history.unit)
    caption = (
        f"The dimension is the first at which E1 reaches {SATURATED}. For noise, E2 stays in the grey band, though "
        "on a short series it strays further. In the portrait a steady cycle is a narrow loop, and noise is a cloud."
    )
    return Picture.of(figure, "Dimension", caption)


def _mark(axes: Axes, name: str, place: int) -> None:
    axes.axvline(place, color="black", linestyle="--", linewidth=1, label=f"{name} {place}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()


def _divergence(found: Findings, result: Nonlinearity) -> Picture:
    figure, (left, right) = plots.panels(1, 2)
    per_hour = HOUR / found.history.interval
    hours, growth = np.arange(result.curves.shape[1]) / per_hour, result.curves - result.curves[:, :1]
    left.plot(hours, growth[1:].T, color="grey", linewidth=0.6)[0].set_label("surrogates")
    left.plot(hours, growth[0], color=RED, linewidth=2, label=found.name)
    left.set(title="Divergence of neighbours", xlabel="Hours", ylabel="Growth of log distance")
    for row, test in enumerate((result.wolf, result.rosenstein)):
        right.plot(test.surrogates * per_hour, np.full(len(test.surrogates), row), "|", color="grey", markersize=18)
        right.plot(test.value * per_hour, row, "o", color=RED)
    right.set_yticks([0, 1], ["Wolf", "Rosenstein"])
    right.set(title="Largest Lyapunov exponent", xlabel="Per hour", ylim=(-0.6, 1.6))
    plots.legend_below(figure)
    caption = (
        "Surrogates have the same values and spectrum, and no other structure. The series counts as nonlinear if "
        "its exponent by Rosenstein, the slope of a line fitted on the left, is below all of theirs. A jump at the "
        "first step is noise; the exponent then serves only for this comparison."
    )
    return Picture.of(figure, "Against surrogates", caption)


def _components(found: Findings) -> list[Picture]:
    unit = f" In {found.history.unit}." if found.history.unit and not found.sharp else ""
    caption = f"From the fastest on; they add up to the {found.name} at the top. Holes are left blank.{unit}"
    return [
        Picture.of(_stack(found, found.wavelet, "detail", "smooth"), "One-sided wavelet transform", caption),
        Picture.of(_stack(found, found.lmd, "part", "rest"), "Local mean decomposition", caption),
    ]


def _stack(found: Findings, parts: Floats, each: str, last: str) -> Figure:
    figure, rows = plots.panels(len(parts) + 1, height=6, sharex=True)
    times, holes = plots.dates(found.history.times[found.recent]), np.isnan(found.task.past.load[found.recent])
    names = [found.name, *(f"{each} {number}" for number in range(1, len(parts))), last]
    for axes, name, part in zip(rows, names, [found.series[found.recent], *parts], strict=True):
        axes.plot(times, np.where(holes, np.nan, part), color="black" if axes is rows[0] else BLUE, linewidth=0.8)
        axes.set_ylabel(name)
    figure.align_ylabels()
    plots.time_axis(rows[-1], found.history.timezone)
    return figure
