"""Take every series through the workers, and store each result as soon as it is back."""

import os
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from phasecast_edge.errors import InputError
from phasecast_trainer.fleet.folder import Pending, prepare, store, write_whole
from phasecast_trainer.fleet.job import Job, JobResult, Summary, cause_of
from phasecast_trainer.fleet.naming import OVERVIEW_JSON, OVERVIEW_PAGE, Series
from phasecast_trainer.fleet.overview import Overview

Workers = Callable[[Iterator[Job]], Generator[JobResult, None, None]]


def run_fleet(
    fleet: list[Series],
    out: Path,
    workers: Workers,
    overrides: bool,
    announce: Callable[[Summary], None],
    dispatch: Callable[[Summary], Summary] | None = None,
) -> Overview:
    """Only the series in flight have their data in memory. Of the others there is a row for the overview.

    `dispatch` is given each series once all are trained, so that no worker waits for a gateway.
    """
    summaries: list[Summary] = []
    pending_jobs: dict[str, Pending] = {}

    def finish(summary: Summary) -> None:
        summaries.append(summary)
        announce(summary)

    def jobs() -> Iterator[Job]:
        for series in fleet:
            try:
                needed = prepare(series, out, overrides)
            except Exception as error:  # one series fails alone
                needed = _failed(series, error)
            if isinstance(needed, Summary):
                finish(needed)
            else:
                job, pending_jobs[series.name] = needed
                yield job

    with _holding(out), closing(workers(jobs())) as results:
        for result in results:
            pending = pending_jobs.pop(result.summary.name)
            try:
                summary = store(pending, result)
            except (OSError, InputError) as error:
                summary = _failed(pending.series, error)
            finish(summary)
        overview = Overview.of(map(dispatch, summaries) if dispatch else summaries)
        with _writing(out):
            write_whole(out / OVERVIEW_JSON, overview.json().encode())
            write_whole(out / OVERVIEW_PAGE, overview.page().html().encode(errors="replace"))
    return overview


def _failed(series: Series, error: Exception) -> Summary:
    cause = str(error) if isinstance(error, OSError) else cause_of(error)
    return Summary(series.name, "failed", cause, series.found.source)


@contextmanager
def _writing(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write in {out}: {error.strerror}; see --out") from None


@contextmanager
def _holding(out: Path) -> Iterator[None]:
    """Two runs at once could each replace a bundle that it had not compared with."""
    with _writing(out):
        out.mkdir(parents=True, exist_ok=True)
        lock = (out / ".lock").open("w")
    with lock:
        if os.name == "posix":
            import fcntl

            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another `phasecast fleet` is writing to {out}: wait for it, or stop it") from None
        yield
