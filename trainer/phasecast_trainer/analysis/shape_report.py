"""The load's shape as words, a table, plots and JSON."""

import math
from typing import Any

from matplotlib.ticker import PercentFormatter

from phasecast_edge.grid import iso
from phasecast_edge.local_time import clock_time
from phasecast_trainer.analysis.load_shape import DAYS, SHARES, LoadShape, Profile
from phasecast_trainer.history.history import History
from phasecast_trainer.history.wording import counted
from phasecast_trainer.reports import plots
from phasecast_trainer.reports.page import Picture
from phasecast_trainer.reports.table import Table, amount, with_unit

_TABLED = (0.01, 0.1, 0.5, 0.9, 0.99)


def sentences(shape: LoadShape, history: History) -> list[str]:
    """The range, the daily profile and the reverse flow."""
    highest, lowest, mean = (_load(load, history) for load in (shape.duration[0], shape.duration[-1], shape.mean))
    extremes = (
        f"The highest load was {highest} at {clock_time(shape.highest_time, history.timezone)}, the lowest {lowest} "
        f"at {clock_time(shape.lowest_time, history.timezone)}, and the mean {mean}."
    )
    profile = " ".join(_on_profile(DAYS[name], one, history) for name, one in shape.profiles.items())
    return [extremes, f"Daily profile. {profile}", _on_reverse_flow(shape)]


def duration_table(shape: LoadShape, history: History) -> Table:
    loads = [amount(shape.duration[round(share * (len(SHARES) - 1))]) for share in _TABLED]
    title = with_unit("Duration curve: the load reached for each share of the time", history.unit)
    return Table(title, [f"{share:.0%}" for share in _TABLED], [loads], labels=0)


def pictures(shape: LoadShape, history: History) -> list[Picture]:
    reverse_flow = [_reverse_flow(shape, history)] if shape.reverse_flow.hours else []
    return [_profiles(shape, history), _duration(shape, history), *reverse_flow]


def document(shape: LoadShape) -> dict[str, Any]:
    return {
        "highest": {"time": iso(shape.highest_time), "value": shape.duration[0]},
        "lowest": {"time": iso(shape.lowest_time), "value": shape.duration[-1]},
        "mean": shape.mean,
        "daily_profile": shape.profiles,
        "duration_curve": {"share": SHARES.round(3), "load": shape.duration},
        "reverse_flow": shape.reverse_flow,
    }


def _load(load: float, history: History) -> str:
    return f"{amount(load)} {history.unit}".rstrip()


def _on_profile(days: str, profile: Profile, history: History) -> str:
    def at(place: int) -> str:
        hours, minutes = divmod(math.ceil(4 * profile.hours[place]) * 15, 60)
        return f"{_load(profile.median[place], history)} at about {hours:02}:{minutes:02}"

    highest, lowest = int(profile.median.argmax()), int(profile.median.argmin())
    if highest == lowest:
        return f"{days}: typically {_load(profile.median[0], history)}."
    return f"{days}: typically highest with {at(highest)}, and lowest with {at(lowest)}."


def _on_reverse_flow(shape: LoadShape) -> str:
    flow = shape.reverse_flow
    if not flow.hours:
        return "There was no reverse flow: the load was never below zero."
    said = (
        f"There was reverse flow, a load below zero, for {round(flow.hours, 2):g} h: {flow.share:.1%} of the time, "
        f"on {flow.days} of {counted(shape.measured_days, 'day')}."
    )
    return said + " If this meter counts demand as negative, give --scale -1." * bool(shape.duration[0] <= 0)


def _profiles(shape: LoadShape, history: History) -> Picture:
    figure, axes = plots.small_panel()
    for (name, profile), colour in zip(shape.profiles.items(), (plots.BLUE, plots.ORANGE), strict=False):
        axes.plot(profile.hours, profile.median, ".-" if len(profile.hours) < 4 else "-", c=colour, label=DAYS[name])
        axes.fill_between(profile.hours, profile.p10, profile.p90, color=colour, alpha=0.15, linewidth=0)
    if shape.reverse_flow.hours:
        axes.axhline(0, color="grey", linewidth=0.8)
    plots.hour_axis(axes, history.timezone)
    plots.value_axis(axes, "Load", history.unit)
    plots.legend_below(figure)
    return Picture.of(figure, "Daily profile", "The median, and the band that holds eight days in ten.")


def _duration(shape: LoadShape, history: History) -> Picture:
    figure, axes = plots.small_panel()
    axes.plot(SHARES, shape.duration, color=plots.BLUE)
    axes.fill_between(SHARES, shape.duration.clip(max=0), color=plots.ORANGE, alpha=0.3, linewidth=0)
    axes.set(xlabel="Share of the time", xlim=(-0.01, 1.01))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    plots.value_axis(axes, "Load", history.unit)
    return Picture.of(figure, "Duration curve", "The load was at least this high for that share of the time.")


def _reverse_flow(shape: LoadShape, history: History) -> Picture:
    figure, axes = plots.small_panel()
    axes.bar(range(24), shape.reverse_flow.by_hour, width=0.9, align="edge", color=plots.ORANGE)
    axes.set_ylabel("Share of the time below zero")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    plots.hour_axis(axes, history.timezone)
    return Picture.of(figure, "Reverse flow by hour of day")
