"""Workers on a Dask cluster. Jobs and results travel as bytes, so no disk is shared."""

import logging
import pickle
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, KilledWorker
from distributed.comm.core import CommClosedError

from phasecast_edge.errors import InputError, require
from phasecast_trainer.fleet.job import Job, JobResult, cause_of, failure, version
from phasecast_trainer.fleet.worker import run_job

_CONNECT, _WITHOUT_WORKERS, _RECOUNT, _POLL = 10, 120, 1.0, 0.02  # seconds
_RESUME = "the same command resumes where this one stopped"
_GONE = f"the Dask scheduler has gone: {_RESUME}"


def run_on_cluster(jobs: Iterator[Job], address: str) -> Generator[JobResult, None, None]:
    for name in ("distributed", "distributed.client"):  # their tracebacks add nothing to the errors here
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}; check --scheduler") from None
    with client:
        yield from _Cluster(client).run(jobs)


class _Cluster:
    """Dask itself moves a dead worker's jobs to another, and after a few deaths gives up on all that were there.

    Only one of those is to blame, so each gets a last try with nothing else in flight.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._flying: dict[Any, Job] = {}
        self._suspects: list[Job] = []
        self._is_last_try = False
        self._workers, self._counted, self._staffed = 0, -_RECOUNT, time.monotonic()

    def run(self, jobs: Iterator[Job]) -> Iterator[JobResult]:
        while self._fill(jobs):
            done = [future for future in self._flying if future.done()]
            yield from filter(None, map(self._collect, done))
            time.sleep(0 if done else _POLL)

    def _fill(self, jobs: Iterator[Job]) -> bool:
        """Two jobs a worker, so that none waits for the network. Returns whether any is in flight."""
        room = max(2 * self._count_workers(), 1)
        if not self._flying:
            self._is_last_try = bool(self._suspects)
            if self._suspects:
                self._submit(self._suspects.pop())
        while not (self._suspects or self._is_last_try) and len(self._flying) < room and (job := next(jobs, None)):
            self._submit(job)
        return bool(self._flying)

    def _submit(self, job: Job) -> None:
        require(self._client.status == "running", _GONE)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # scattered data would die with its worker
            self._flying[self._client.submit(run_job, job.name, version(), pickle.dumps(job), pure=False)] = job

    def _collect(self, future: Any) -> JobResult | None:
        job = self._flying.pop(future)
        try:
            result: JobResult = pickle.loads(future.result())
            return result
        except (CancelledError, CommClosedError):
            raise InputError(f"the Dask scheduler has gone, or cancelled the work: {_RESUME}") from None
        except KilledWorker:
            if self._is_last_try:
                return failure(job.name, "every worker that took it died: see the workers' logs and memory limits")
            self._suspects.append(job)
            return None
        except Exception as error:
            return failure(job.name, f"{cause_of(error)}: the whole cluster needs phasecast[cluster] {version()}")
        finally:
            future.release()

    def _count_workers(self) -> int:
        if (now := time.monotonic()) - self._counted >= _RECOUNT:
            try:
                self._workers, self._counted = len(self._client.nthreads()), now
            except (OSError, RuntimeError, AttributeError):  # the last is from a client that has lost its scheduler
                raise InputError(_GONE) from None
            self._staffed = now if self._workers else self._staffed
            require(now - self._staffed < _WITHOUT_WORKERS, f"the Dask cluster has no workers: start some; {_RESUME}")
        return self._workers
