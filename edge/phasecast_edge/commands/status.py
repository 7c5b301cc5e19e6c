"""`phasecast-edge status`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from phasecast_edge.commands.options import config_option, in_state, open_config
from phasecast_edge.config import Config
from phasecast_edge.core.events import SCHEMA
from phasecast_edge.daemon.status import LATEST
from phasecast_edge.errors import require
from phasecast_edge.mqtt.causes import BLIND_SPOT
from phasecast_edge.storage.folder import is_held
from phasecast_edge.storage.status_file import read_report

WELL, TROUBLED, NOT_RUNNING = 0, 1, 3
_STALE = 3 * LATEST
_NO_REPORT = "the daemon runs but has left no recent report: it is starting, hung, or cannot write to state_dir"


@click.command()
@config_option
@click.option("--series", "name", metavar="NAME", help="Show and judge this series alone.")
@click.option("--json", "as_json", is_flag=True, help="Print the status message in place of a table.")
def status(path: Path, name: str | None, as_json: bool) -> None:
    """Show how the daemon and each series are.

    Exits with 0 if all is well, 1 if something needs attention, and 3 if the daemon is not running.
    """
    config = open_config(path)
    found = current_status(config)
    if name is not None:
        known = {*found["series"], *(series.name for series in config.series)}
        require(name in known, f"no series is named {name!r:.80}")
        found["series"] = {key: series for key, series in found["series"].items() if key == name}
    click.echo(json.dumps(found, indent=2) if as_json else "\n".join(map(_printable, _lines(found))))
    if found["state"] == "offline":
        raise SystemExit(NOT_RUNNING)
    raise SystemExit(TROUBLED if found["faults"] or any(map(_is_troubled, found["series"].values())) else WELL)


def current_status(config: Config) -> dict[str, Any]:
    """The daemon's last report, corrected for whether it still runs."""
    with in_state(config):
        is_running, report = is_held(config.state), read_report(config.state)
    empty = {"schema": SCHEMA, "gateway": config.gateway, "time": None, "faults": {}, "counters": {}, "series": {}}
    found: dict[str, Any] = report.status if report else empty
    if not is_running:
        return found | {"state": "offline"}
    if report is None or found["state"] == "offline" or not 0 <= report.age <= _STALE:
        return found | {"state": "unknown", "faults": {"no_report": _NO_REPORT}}
    return found


def _is_troubled(series: dict[str, Any]) -> bool:
    """Filled holes and a buffer that is warming up pass by themselves."""
    is_doubtful = any(alert["type"] == "data" for alert in series["open_alerts"])
    return series["health"] in ("failed", "no_data", "fallback") or is_doubtful or "faults" in series


def _lines(found: dict[str, Any]) -> Iterator[str]:
    state = "offline (the daemon is not running)" if found["state"] == "offline" else found["state"]
    yield f"gateway {found['gateway']}: {state}" + (f", last report {found['time']}" if found["time"] else "")
    for reason, detail in found["faults"].items():
        yield f"{reason}: {detail}"
    if (found["state"], found.get("protocol")) == ("online", "3.1.1"):
        yield f"Warning: the daemon speaks MQTT 3.1.1. {BLIND_SPOT}"
    if found["series"]:
        rows = [["SERIES", "HEALTH", "MODEL", "ORIGIN", "READINGS", "MAE", "ALERTS", "REASONS"]]
        rows += [_row(name, series) for name, series in found["series"].items()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        yield ""
        yield from ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    for name, series in found["series"].items():
        for reason, detail in series.get("faults", {}).items():
            yield f"{name}: {reason}: {detail}"


def _row(name: str, series: dict[str, Any]) -> list[str]:
    readings, alerts = series["counters"].get("readings", 0), len(series["open_alerts"])
    mae = f"{series['accuracy']['mae']:.4g}" if series["accuracy"] else None
    cells = (name, series["health"], series["model"], series["origin"], readings, mae, alerts)
    return [*("-" if cell is None else str(cell) for cell in cells), ", ".join(series["reasons"])]


def _printable(line: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in line)
