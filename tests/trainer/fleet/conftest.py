import pickle

import pytest

from phasecast_trainer.fleet.job import version
from phasecast_trainer.fleet.worker import run_job
from phasecast_trainer.reports.page import Picture
from tests.support.commands import phasecast
from tests.support.fleets import overview


def _in_this_process(jobs, most):
    for job in jobs:
        yield pickle.loads(run_job(job.name, version(), pickle.dumps(job)))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def fleet(monkeypatch, tmp_path, out):
    """Runs the command on `tmp_path / "in"` and gives its overview. Processes and plots are left to tests/system."""
    monkeypatch.setattr("phasecast_trainer.commands.fleet.run_locally", _in_this_process)
    monkeypatch.setattr("phasecast_trainer.backtesting.report._forecast", lambda *_: Picture("", "", ""))

    def run(*arguments, code=0, source=tmp_path / "in"):
        result = phasecast("fleet", source, "--out", out, "--model", "persistence", *arguments, code=code)
        return result.stderr if code == 2 else overview(out)

    return run
