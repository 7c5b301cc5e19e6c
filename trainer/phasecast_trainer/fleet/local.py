"""Workers as local processes.

The standard library's pools will not do: when one of their processes dies, every job in flight fails or hangs.
"""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Generator, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from phasecast_trainer.fleet.job import Job, JobResult, failure, version
from phasecast_trainer.fleet.worker import run_job

_ATTEMPTS = 2  # the first death may be no fault of the job's


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(jobs: Iterator[Job], most: int) -> Generator[JobResult, None, None]:
    """Products as they come. A job is drawn only when a worker is free, and a worker is started only for a job."""
    busy: list[_Worker] = []
    idle: list[_Worker] = []
    try:
        while True:
            while len(busy) < most and (job := next(jobs, None)):
                busy.append(idle.pop() if idle else _Worker())
                busy[-1].give(job)
            if not busy:
                return
            ready = wait([worker.pipe for worker in busy])
            for worker in [worker for worker in busy if worker.pipe in ready]:
                if result := worker.collect():
                    busy.remove(worker)
                    idle.append(worker)
                    yield result
    finally:
        for worker in (*busy, *idle):
            worker.stop()


class _Worker:
    """A process with one job at a time, started again if it dies."""

    def __init__(self) -> None:
        self._start()

    def give(self, job: Job, attempt: int = 1) -> None:
        self._job, self._attempt = job, attempt
        if self.pipe.closed:
            self._start()
        with suppress(OSError):  # `collect` will find it dead
            self.pipe.send((job.name, version(), pickle.dumps(job)))

    def collect(self) -> JobResult | None:
        """None if the process died and the job has been given to a new one."""
        try:
            result: JobResult = pickle.loads(self.pipe.recv_bytes())
            return result
        except (EOFError, OSError):
            self.stop()
        if self._attempt < _ATTEMPTS:
            self.give(self._job, self._attempt + 1)
            return None
        cause = f"its worker died twice (exit code {self._process.exitcode}): if memory ran out, give fewer --workers"
        return failure(self._job.name, cause)

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would copy the locks of onnxruntime's threads
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(run_job(*pipe.recv()))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
