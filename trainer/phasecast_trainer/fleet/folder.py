"""A series' folder: its bundle, its report, and a receipt that says what they were made from."""

import hashlib
import json
from dataclasses import dataclass, replace
from pathlib import Path

from phasecast_edge.bundle.bundle import MODEL_FILE, SPEC_FILE, BundleFiles, open_bundle
from phasecast_edge.bundle.saving import check_destination, save_bundle
from phasecast_edge.errors import InputError, TooNewError, require
from phasecast_edge.records import parse_record
from phasecast_trainer.fleet.job import Job, JobResult, Summary, version
from phasecast_trainer.fleet.naming import RENAME, Series
from phasecast_trainer.history.wording import quoted
from phasecast_trainer.reports.strict_json import strict_json

REPORT_FILE, RECEIPT_FILE = "report.html", "receipt.json"


@dataclass(frozen=True)
class Receipt:
    """`inputs` is a digest of the data, the options and the version; `spec` of the spec, which names its graph."""

    label: str
    inputs: str
    spec: str
    summary: Summary


@dataclass(frozen=True)
class Pending:
    """What must be remembered of a job until its result is back. `before` tells of the bundle now in the folder."""

    series: Series
    folder: Path
    inputs: str
    old_spec: str
    before: Summary | None
    is_damaged: bool


def prepare(series: Series, out: Path, overrides: bool) -> Summary | tuple[Job, Pending]:
    """The work that a series needs, or its last summary if it needs none. `overrides` is --replace."""
    require(not series.fault, series.fault)
    folder = out / series.name
    check_destination(folder)
    receipt, (old, damage) = _receipt(folder), _old_bundle(folder)
    if receipt and receipt.label != series.found.label and not series.is_named:
        raise InputError(
            f"{folder} belongs to {quoted(receipt.summary.source)}. If this is the same series, say so with "
            f'name = "{series.name}" in the manifest; if not, {RENAME}'
        )
    data = series.found.load()
    inputs, old_spec = _digest(ascii([data.digest(), series.settings, version()]).encode()), ""
    before = None
    if old:
        old_spec = _digest(old.spec)
        before = receipt.summary if receipt and receipt.spec == old_spec else None
    if receipt and before and receipt.inputs == inputs and not (overrides and before.outcome == "kept"):
        return replace(before, outcome="unchanged", source=series.found.source, report=_report(folder))
    job = Job(series.name, data, series.settings, old, damage)
    if old and overrides:
        job = replace(job, old=None, overridden="The old bundle was replaced with no comparison, as --replace asks.")
    return job, Pending(series, folder, inputs, old_spec, before, bool(damage))


def store(pending: Pending, result: JobResult) -> Summary:
    """The bundle goes last. Until it is there the receipt does not match it, so an interrupted series is done again."""
    folder, bundle = pending.folder, result.bundle
    summary = replace(result.summary, source=pending.series.found.source)
    if summary.outcome == "failed":
        return summary
    folder.mkdir(exist_ok=True)
    if pending.before and not bundle and not summary.accuracy and _report(folder):
        summary = replace(summary, accuracy=pending.before.accuracy)  # nothing newer was measured of this bundle
    else:
        write_whole(folder / REPORT_FILE, result.report)
    summary = replace(summary, report=_report(folder))
    receipt = Receipt(
        pending.series.found.label, pending.inputs, _digest(bundle.spec) if bundle else pending.old_spec, summary
    )
    write_whole(folder / RECEIPT_FILE, strict_json(receipt).encode())
    if pending.is_damaged:
        for path in _bundle_files(folder):
            path.replace(path.with_name(f"{path.name}.unusable"))
    if bundle:
        save_bundle(folder, bundle.spec, bundle.graph)
    return summary


def write_whole(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.partial")
    partial.write_bytes(content)
    partial.replace(path)


def _receipt(folder: Path) -> Receipt | None:
    try:
        return parse_record(Receipt, json.loads((folder / RECEIPT_FILE).read_bytes()))
    except (OSError, ValueError, RecursionError):
        return None


def _old_bundle(folder: Path) -> tuple[BundleFiles | None, str]:
    """The bundle if there is one that loads, and what is wrong if there is one that does not."""
    if not _bundle_files(folder):
        return None, ""
    try:
        return open_bundle(folder)[1], ""
    except TooNewError:
        raise
    except InputError as error:
        return None, f"The old files were set aside as *.unusable: {error}."


def _bundle_files(folder: Path) -> list[Path]:
    return [folder / name for name in (SPEC_FILE, MODEL_FILE) if (folder / name).exists()]


def _report(folder: Path) -> str | None:
    return f"{folder.name}/{REPORT_FILE}" if (folder / REPORT_FILE).is_file() else None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
