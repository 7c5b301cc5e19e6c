"""The page that `backtest` writes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from phasecast_edge.grid import DAY, HOUR, MINUTE, spoken
from phasecast_trainer.backtesting import overview, summary
from phasecast_trainer.backtesting.comparison import Comparison, Result
from phasecast_trainer.backtesting.truth import Truth
from phasecast_trainer.models.table import MODELS
from phasecast_trainer.reports import plots
from phasecast_trainer.reports.page import Page, Picture, Section
from phasecast_trainer.reports.table import Table

_SHOWN_DAYS, _DAY_TICKS = 4, 7
_ALERT_DAYS, _FEWEST_SLOTS, _MOST_DOTS = 14, 60, 60
_FARTHEST_LIMIT = 3  # times the peak: a line beyond that would flatten the load
_NO_LIMITS = "Give --overload-above or --reverse-flow-below to have those alerts scored."
KEY = (
    "Skill is the share of persistence's MAE that a model removes. MASE is MAE over the mean one-step change in "
    "training, and GMAE is the geometric mean error. Pinball is the mean loss of p10, the forecast and p90. Coverage "
    "is the share of readings from p10 to p90. An alert is right if an inflection of its kind came within 30 minutes "
    "of its time and at least 15 minutes after it was raised. A dash is a figure that cannot be given."
)


def backtest_page(comparison: Comparison, source: str) -> Page:
    truth, limits = comparison.truth, overview.limit_tables(comparison)
    errors, running, steps = summary.tables(comparison)
    result: list[Table | str] = [
        summary.verdict(comparison),
        overview.error_table(comparison),
        overview.KEY,
        *summary.remarks(comparison),
    ]
    alerts: list[Table | str] = [*limits, overview.LIMIT_KEY if limits else _NO_LIMITS]
    sections = [
        Section("Result", [*result, *_by_hour(comparison), *_by_lead(comparison)]),
        Section(
            "Alerts and peaks",
            [_with_alerts(comparison.results[0], truth), *alerts, overview.peak_table(comparison), overview.PEAK_KEY],
        ),
        Section("Research metrics", [errors, running, KEY, _by_day(comparison), steps]),
        *(model_section(result, truth) for result in comparison.results),
    ]
    if truth.history.notes:
        sections.append(Section("How the file was read", truth.history.notes))
    return Page(f"Backtest of {source}", summary.scope(comparison), sections)


def _line(axes: Axes, model: str, places: Sequence[float], values: Sequence[float]) -> None:
    """A model has the same colour in every report, and a given bundle is black."""
    colour = f"C{list(MODELS).index(model)}" if model in MODELS else "black"
    axes.plot(places, values, "o-", markersize=3 * (len(places) <= _MOST_DOTS), color=colour, label=model)


def _by_hour(comparison: Comparison) -> list[Picture]:
    history, pictures = comparison.truth.history, []
    for column, name in enumerate(("Error", "Bias")):
        figure, axes = plots.small_panel()
        for result in comparison.results:
            hours = result.hours
            _line(axes, result.model, [hour + 0.5 for hour in hours], [pair[column] for pair in hours.values()])
        axes.axhline(0, color="grey", linewidth=0.8)
        plots.hour_axis(axes, history.timezone)
        plots.value_axis(axes, name, history.unit)
        plots.legend_below(figure)
        caption = "Above zero, forecasts for that hour were too high." if column else "Of the hour that was forecast."
        pictures.append(Picture.of(figure, f"{name} by hour of day", caption))
    return pictures


def _by_lead(comparison: Comparison) -> list[Picture]:
    (errors, left), (bands, right), truth = plots.small_panel(), plots.small_panel(), comparison.truth
    leads = truth.history.interval * np.arange(1, truth.horizon + 1)
    unit, name = (HOUR, "Hours") if leads[-1] >= 2 * HOUR else (MINUTE, "Minutes")
    for result in comparison.results:
        _line(left, result.model, (leads / unit).tolist(), [scores.mae for scores in result.steps])
        _line(right, result.model, (leads / unit).tolist(), [scores.coverage for scores in result.steps])
    plots.value_axis(left, "Error", truth.history.unit)
    left.set_ylim(bottom=0)
    right.axhline(0.8, color="black", linestyle="--", linewidth=1)
    right.set(ylabel="Readings in the band", ylim=(0, 1.03))
    right.yaxis.set_major_formatter(PercentFormatter(1))
    for figure, axes in ((errors, left), (bands, right)):
        axes.set_xlabel(f"{name} ahead")
        axes.set_xlim(left=0)
        plots.legend_below(figure)
    return [
        Picture.of(errors, "Error by lead"),
        Picture.of(bands, "Coverage by lead", "A band that is right covers 80%, the dashed line."),
    ]


def _with_alerts(result: Result, truth: Truth) -> Picture:
    figure, (axes,) = plots.panels(height=4.2)
    history, published = truth.history, result.run.published
    slots = min(max(_ALERT_DAYS * DAY // history.interval, _FEWEST_SLOTS), len(history.load) - truth.split)
    shown = history.part(-slots)
    plots.draw_forecast(axes, shown, published.ahead(truth.horizon)[:, -slots:], truth.horizon)
    for limit in published.limits:
        name, colour = limit.type.replace("_", " "), plots.RED if limit.sign > 0 else plots.ORANGE
        if abs(limit.value) <= _FARTHEST_LIMIT * truth.peak:
            axes.axhline(limit.value, color=colour, linestyle="--", linewidth=1, label=f"{name} limit")
        for raised, cleared in published.spells.get(limit.type, []):
            if cleared > shown.start:
                start, end = plots.dates(np.clip([raised, cleared], shown.start, shown.end))
                edge = (0.96, 1) if limit.sign > 0 else (0, 0.04)
                axes.axvspan(start, end, *edge, color=colour, linewidth=0, label=f"{name} alert open")
                axes.axvspan(start, end, color=colour, alpha=0.08, linewidth=0)
    for kind, marker in plots.MARKERS.items():
        at = np.isin(shown.times, [alert.expected for alert in published.alerts if alert.kind == kind])
        if at.any():
            place = plots.dates(shown.times[at]), shown.load[at]
            axes.scatter(*place, s=30, c=plots.GREEN, marker=marker, zorder=4, label=f"{kind} inflection alert")
    plots.time_axis(axes, history.timezone)
    plots.legend_below(figure)
    title = f"The alerts of {result.model} in the last {spoken(slots * history.interval)}"
    return Picture.of(figure, title, "An inflection alert stands at the time that it announced.")


def _by_day(comparison: Comparison) -> Picture:
    figure, (axes,) = plots.panels()
    history, points = comparison.truth.history, comparison.truth.days
    fullest = max(map(len, points.values()))
    shown = [day for day in points if len(points[day]) >= fullest / 4]
    days = np.arange(np.datetime64(shown[0]), np.datetime64(shown[-1]) + 1).astype(str).tolist()
    for result in comparison.results:
        errors = [result.days[day].mae if day in shown else np.nan for day in days]
        _line(axes, result.model, range(len(days)), errors)
    ticks = range(0, len(days), -(-len(days) // _DAY_TICKS))
    axes.set_xticks(ticks, [days[tick] for tick in ticks])
    axes.set_ylim(bottom=0)
    plots.value_axis(axes, "MAE", history.unit)
    plots.legend_below(figure)
    caption = (
        f"Over all steps, by the day in {history.timezone} that was forecast. Days with few readings are left out."
    )
    return Picture.of(figure, "Error by day", caption)


def model_section(result: Result, truth: Truth) -> Section:
    steps = {summary.step_name(step, truth.history.interval): scores for step, scores in enumerate(result.steps, 1)}
    structure = [[name, str(fact)] for name, fact in result.run.bundle.spec.structure.items()]
    blocks: list[Picture | Table] = [
        _forecast(result, truth),
        summary.metrics_table("Every metric by step", "step", steps, folded=True),
        summary.metrics_table("Every metric by day", "day", result.days, folded=True),
        Table("What was fitted", ["part", "choice"], structure, labels=2, folded=True),
    ]
    return Section(result.model, blocks)


def _forecast(result: Result, truth: Truth) -> Picture:
    figure, (axes,) = plots.panels()
    history = truth.history
    shown = min(_SHOWN_DAYS * DAY // history.interval, len(history.load) - truth.split)
    curves = result.run.published.ahead(truth.horizon)[:, -shown:]
    plots.draw_forecast(axes, history.part(-shown), curves, truth.horizon)
    plots.time_axis(axes, history.timezone)
    plots.legend_below(figure)
    return Picture.of(figure, f"The last {spoken(shown * history.interval)} of the test span, at the furthest step")
