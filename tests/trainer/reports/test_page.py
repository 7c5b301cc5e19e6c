import base64
import json
import math

import numpy as np
import pytest

from phasecast_edge.errors import InputError
from phasecast_trainer.reports import plots
from phasecast_trainer.reports.page import Page, Picture, Section
from phasecast_trainer.reports.strict_json import strict_json
from phasecast_trainer.reports.table import Table, amount, fixed

MARKUP = '"><script>{{ 7 * 7 }}</script>'


def test_text_stays_text_everywhere_on_a_page():
    tables = [Table(MARKUP, [MARKUP], [[MARKUP]], folded=folded) for folded in (False, True)]
    html = Page(MARKUP, MARKUP, [Section(MARKUP, [MARKUP, *tables, Picture("", MARKUP, MARKUP)])]).html()
    assert "<script" not in html
    assert html.count("&#34;&gt;&lt;script&gt;{{ 7 * 7 }}") == 14


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("unit", "label"), [(r"$\nonsense$", r"Load ($\nonsense$)"), ("千瓦", "Load"), ("M\x1bW", "Load (M?W)")]
)
def test_any_unit_can_be_drawn(unit, label):
    figure, (axes,) = plots.panels(height=1)
    plots.value_axis(axes, "Load", unit)
    assert base64.b64decode(Picture.of(figure, "").png).startswith(b"\x89PNG")
    assert axes.get_ylabel() == label


def test_a_file_name_that_is_not_unicode_is_saved(tmp_path):
    Page("caf\udce9.csv", "", []).save(tmp_path / "a.html")
    assert "caf?.csv" in (tmp_path / "a.html").read_text()


def test_a_page_that_cannot_be_written_says_why(tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        Page("", "", []).save(tmp_path)


def test_a_table_lines_up_and_cannot_steer_the_terminal():
    table = Table("\x1b[2J", ["name", "x"], [["{a}", "1.25"]])
    assert table.text() == "?[2J\nname     x\n{a}   1.25"


def test_figures_are_short_and_missing_ones_are_dashes():
    values = (0, 0.012345, 12.3, 999.99, 123456.7, math.nan)
    assert list(map(amount, values)) == ["0", "0.01235", "12.30", "1000", "123457", "-"]
    assert fixed(-1e-9) == "0.00"


def test_json_has_no_nan():
    document = {"a": np.array([1, np.nan]), "b": (np.float32("inf"), np.int64(2), np.True_)}
    assert json.loads(strict_json(document)) == {"a": [1, None], "b": [None, 2, True]}
