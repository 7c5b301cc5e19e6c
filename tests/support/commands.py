"""Running `phasecast` in this process."""

import numpy as np
from click.testing import CliRunner

from phasecast_edge.grid import iso
from phasecast_trainer.cli import cli


def phasecast(*arguments, code=0):
    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.stderr
    return result


def write_history(path, history):
    columns = {"load": history.load, **history.weather}
    rows = [
        ",".join([iso(time), *("" if np.isnan(value) else repr(value) for value in values)])
        for time, *values in zip(history.times.tolist(), *(column.tolist() for column in columns.values()), strict=True)
    ]
    path.write_text("\n".join([",".join(["timestamp", *columns]), *rows, ""]))
    return path
