"""The examples of docs/telemetry.md, run as they stand."""

import re
import tomllib
from datetime import datetime
from pathlib import Path

import pytest

from phasecast_edge import telemetry
from phasecast_edge.commands.listen import EXPLANATIONS
from tests.support.telemetry import Meter

PAGE = (Path(__file__).parents[3] / "docs/telemetry.md").read_text()
EXAMPLES = re.findall(r"```text\n([^`]*)```\n```toml\n([^`]*)```", PAGE)


def meter(lines):
    return Meter(**tomllib.loads(f"[series]\n{lines}")["series"])


@pytest.mark.parametrize(("payload", "lines"), EXAMPLES, ids=range(len(EXAMPLES)))
def test_an_example_reads_what_it_says(payload, lines):
    value, stamp = re.search(r"# reads (\S+) at (\S+)", lines).groups()
    ((time, read),) = meter(lines).read(payload.encode())
    assert (time, read) == pytest.approx((datetime.fromisoformat(stamp).timestamp(), float(value)), rel=0, abs=1e-6)


def test_every_example_is_run_or_at_least_valid():
    assert len(EXAMPLES) == PAGE.count("# reads") > 0
    assert all(meter(lines).config.topic for lines in re.findall(r"```toml\n([^`]*)```", PAGE))


def test_every_reason_is_in_the_manual_and_explained_by_check():
    code = "".join(path.read_text() for path in Path(telemetry.__file__).parent.glob("*.py"))
    assert set(re.findall(r'Junk\("(\w+)"', code)) <= EXPLANATIONS.keys()
    assert [reason for reason in EXPLANATIONS if f"`{reason}`" not in PAGE] == []
