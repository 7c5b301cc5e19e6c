"""The tables that a backtest opens with: what an engineer asks before any research metric."""

from phasecast_edge.grid import spoken
from phasecast_trainer.backtesting.comparison import Comparison
from phasecast_trainer.reports.table import MISSING, Table, amount, fixed, with_unit

KEY = (
    "The error is the mean absolute error over all steps, and its share is of the largest load in the test span. "
    "A bias above zero means that the forecasts were too high. 80% of the readings should be in the band from p10 "
    "to p90."
)
PEAK_KEY = (
    "Every forecast names the highest and lowest load within its horizon. The earlier day's error is that of taking "
    "the same hours of the last day known. On time is to within an hour."
)
LIMIT_KEY = (
    "Each time that the load passed the limit is a hit if an alert was already open, and missed if not. Notice is "
    "the median warning that a hit gave, up to the horizon. A false alarm ended with the limit not passed."
)


def tables(comparison: Comparison) -> list[Table]:
    return [error_table(comparison), peak_table(comparison), *limit_tables(comparison)]


def error_table(comparison: Comparison) -> Table:
    rows = [
        [
            result.model,
            amount(result.overall.mae),
            fixed(result.share_of_peak, ".1%"),
            amount(result.bias),
            fixed(result.overall.coverage, ".0%"),
        ]
        for result in comparison.results
    ]
    title = with_unit("How far off", comparison.truth.history.unit)
    return Table(title, ["model", "error", "of peak", "bias", "in band"], rows)


def peak_table(comparison: Comparison) -> Table:
    rows = [
        [
            result.model,
            name,
            *map(amount, (scores.mae, scores.repeat_mae, scores.bias)),
            *(fixed(share, ".0%") for share in (scores.on_time, scores.coverage)),
        ]
        for result in comparison.results
        for name, scores in result.peaks.items()
    ]
    truth = comparison.truth
    title = f"Peak and trough of the next {spoken(truth.horizon * truth.history.interval)}"
    header = ["model", "of the", "error", "earlier day's", "bias", "on time", "in band"]
    return Table(with_unit(title, truth.history.unit), header, rows, labels=2)


def limit_tables(comparison: Comparison) -> list[Table]:
    header, tables = ["model", "passed", "hits", "missed", "alerts", "false alarms", "notice", "time open"], []
    for limit in comparison.results[0].run.published.limits:
        rows = []
        for result in comparison.results:
            scores = result.limits[limit.type]
            counts = (scores.passages, scores.hits, scores.missed, scores.alerts, scores.false_alarms)
            notice = spoken(scores.notice_seconds) if scores.hits else MISSING
            rows.append([result.model, *map(str, counts), notice, fixed(scores.open, ".0%")])
        side = "Overload alerts, above" if limit.sign > 0 else "Reverse flow alerts, below"
        tables.append(Table(f"{side} {limit.value:g} {comparison.truth.history.unit}".rstrip(), header, rows))
    return tables
