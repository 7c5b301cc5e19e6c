"""The page that `backtest` writes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from phasecast_edge.grid import DAY, spoken
from phasecast_trainer.backtesting import summary
from phasecast_trainer.backtesting.comparison import Comparison, Result
from phasecast_trainer.backtesting.truth import Truth
from phasecast_trainer.models.table import MODELS
from phasecast_trainer.reports import plots
from phasecast_trainer.reports.page import Page, Picture, Section
from phasecast_trainer.reports.table import Table

_SHOWN_DAYS, _DAY_TICKS = 4, 7
KEY = (
    "Skill is the share of persistence's MAE that a model removes. MASE is MAE over the mean one-step change in "
    "training, and GMAE is the geometric mean error. Pinball is the mean loss of p10, the forecast and p90. Coverage "
    "is the share of readings from p10 to p90. An alert is right if an inflection of its kind came within 30 minutes "
    "of its time and at least 15 minutes after it was raised. A dash is a figure that cannot be given."
)


def backtest_page(comparison: Comparison, source: str) -> Page:
    truth = comparison.truth
    errors, running, steps = summary.tables(comparison)
    sections = [
        Section("Result", [summary.verdict(comparison), errors, running, *summary.remarks(comparison), KEY]),
        Section("By step and by day", [_by_step(comparison), _by_day(comparison), steps]),
        *(model_section(result, truth) for result in comparison.results),
    ]
    if truth.history.notes:
        sections.append(Section("How the file was read", truth.history.notes))
    return Page(f"Backtest of {source}", summary.scope(comparison), sections)


def _line(axes: Axes, model: str, values: Sequence[float], first: int) -> None:
    """A model has the same colour in every report."""
    colour = f"C{list(MODELS).index(model)}"
    axes.plot(first + np.arange(len(values)), values, "o-", markersize=3, color=colour, label=model)


def _by_step(comparison: Comparison) -> Picture:
    figure, (left, right) = plots.panels(1, 2, height=3.8)
    history = comparison.truth.history
    for result in comparison.results:
        _line(left, result.model, [scores.mae for scores in result.steps], first=1)
        _line(right, result.model, [scores.coverage for scores in result.steps], first=1)
    plots.value_axis(left, "MAE", history.unit)
    left.set_ylim(bottom=0)
    right.axhline(0.8, color="black", linestyle="--", linewidth=1)
    right.set(ylabel="Coverage", ylim=(0, 1.03))
    right.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in (left, right):
        axes.set_xlabel(f"Steps of {spoken(history.interval)} ahead")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    plots.legend_below(figure)
    return Picture.of(figure, "Error and coverage by step", "A band that is right covers 80%, the dashed line.")


def _by_day(comparison: Comparison) -> Picture:
    figure, (axes,) = plots.panels()
    history, points = comparison.truth.history, comparison.truth.days
    fullest = max(map(len, points.values()))
    shown = [day for day in points if len(points[day]) >= fullest / 4]
    days = np.arange(np.datetime64(shown[0]), np.datetime64(shown[-1]) + 1).astype(str).tolist()
    for result in comparison.results:
        _line(axes, result.model, [result.days[day].mae if day in shown else np.nan for day in days], first=0)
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
