"""What a worker runs, in a local process or on a cluster."""

import pickle
import threading

from phasecast_edge.errors import require
from phasecast_trainer.fleet.job import cause_of, failure, version

_ONE_AT_A_TIME = threading.Lock()  # thread limits and matplotlib's state belong to the whole process


def run_job(name: str, sender: str, job: bytes) -> bytes:
    """A pickled `Job` to a pickled `JobResult`, on the worker. `sender` is the version of phasecast that asks."""
    try:
        require(sender == version(), f"a worker has phasecast {version()}: install {sender} on the whole cluster")
        opened = pickle.loads(job)
        with _ONE_AT_A_TIME:
            # Only a worker waits for scikit-learn and matplotlib.
            from phasecast_trainer.fleet.train_series import train_series

            result = train_series(opened)
    except Exception as error:  # whatever is wrong with one series must not stop the others
        result = failure(name, cause_of(error))
    return pickle.dumps(result)
