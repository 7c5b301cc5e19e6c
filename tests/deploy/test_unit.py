"""The systemd unit and the example configuration."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from phasecast_edge.config import load_config

DEPLOY = Path(__file__).parents[2] / "deploy"
UNIT = DEPLOY / "phasecast.service"


@pytest.mark.parametrize("unit", [UNIT, DEPLOY / "phasecast-weather.service"])
def test_the_unit_scores_two_or_lower(unit):
    if not shutil.which("systemd-analyze"):
        pytest.skip("needs systemd-analyze")
    result = subprocess.run(["systemd-analyze", "security", "--offline=true", unit], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert unit.name not in result.stderr  # where a misspelt setting is reported
    assert float(re.search(r"Overall exposure level for \S+ (\d+\.\d)", result.stdout)[1]) <= 2.0


def test_the_example_is_valid_and_keeps_its_state_where_the_unit_may_write(tmp_path):
    folder = re.search(r"^StateDirectory=(.+)", UNIT.read_text(), re.MULTILINE)[1]
    assert load_config(DEPLOY / "phasecast.toml").state_dir == f"/var/lib/{folder}"
    every_key = tmp_path / "every_key.toml"
    every_key.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", (DEPLOY / "phasecast.toml").read_text()))
    assert load_config(every_key).series[0].overload_above == 9.5
