"""Rules for the whole suite."""

import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
for pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # the tests themselves run side by side
    os.environ.setdefault(pool, "1")
# A shell starts background jobs with Ctrl-C ignored, and the processes under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
NO_SHARED_DATA = "needs the third-party data in ../shared/data"
NO_PRIVILEGE = ("needs root", "needs user namespaces")


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip(NO_SHARED_DATA)
    return SHARED_DATA


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With PHASECAST_NO_SKIPS set, a test that skips for a missing program has failed."""
    report = yield
    is_excused = any(reason in str(report.longrepr) for reason in (NO_SHARED_DATA, *NO_PRIVILEGE))
    if report.skipped and os.environ.get("PHASECAST_NO_SKIPS") and not is_excused:
        report.outcome = "failed"
        report.longrepr = f"skipped, which PHASECAST_NO_SKIPS forbids: {report.longrepr}"
    return report
