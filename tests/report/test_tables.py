"""Tables show the right digits, and text in them stays text."""

import io
import re
from types import SimpleNamespace

import pandas as pd
import pytest

from immunelib.report import tables

HOSTILE = pd.DataFrame(
    {"<i>x": ["<script>a</script> $1 & $2", "=SUM(A1)", "-1e-3", "-2+cmd"]}, index=["a_b", "@c", "%", "d"]
)


@pytest.mark.parametrize(
    ("value", "origin", "text"),
    [
        (52.1837, 0, "52.2"),
        (1.1842e-15, 0, "1.18e-15"),
        (8553223.7, 0, "8.55e6"),
        (2937.2, 0, "2937"),
        (999.99994642, 1000, "999.99994642"),
        (1000.0, 1000, "1000"),
        (-0.0, 0, "0"),
        (float("inf"), 0, "∞"),
        (float("nan"), 0, "–"),
    ],
)
def test_numbers_keep_the_digits_that_tell_them_from_the_optimum(value, origin, text):
    assert tables.number(value, origin) == text


def test_html_is_escaped_and_never_truncated():
    assert "<script>" not in tables.to_html(HOSTILE)
    assert "&lt;i&gt;x" in tables.to_html(HOSTILE)
    assert tables.to_html(pd.DataFrame({"n": range(200)})).count("<tr>") == 200


def test_csv_holds_no_formula_and_keeps_negative_numbers():
    back = pd.read_csv(io.StringIO(tables.to_csv(HOSTILE)), index_col=0)
    assert back.iloc[1:, 0].tolist() == ["'=SUM(A1)", "-1e-3", "'-2+cmd"]
    assert back.index[1] == "'@c"


def test_latex_is_escaped():
    assert all(part in tables.to_latex(HOSTILE) for part in (r"a\_b", r"\$1 \& \$2", r"\% &"))


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("display.float_format", "{:.0f}".format),
        ("display.html.use_mathjax", False),
        ("display.max_colwidth", 4),
        ("display.max_rows", 1),
        ("display.multi_sparse", False),
        ("display.precision", 1),
        ("styler.format.escape", "latex"),
        ("styler.format.formatter", "<{}>"),
        ("styler.format.na_rep", "none"),
        ("styler.format.precision", 1),
        ("styler.format.thousands", ","),
        ("styler.latex.environment", "longtable"),
        ("styler.latex.multicol_align", "l"),
        ("styler.render.max_columns", 1),
        ("styler.render.max_elements", 1),
        ("styler.render.max_rows", 1),
        ("styler.sparse.columns", False),
        ("styler.sparse.index", False),
    ],
)
def test_a_users_pandas_options_change_no_table_and_are_kept(option, value):
    labels = pd.MultiIndex.from_product([["a_b", "c"], [0.123, 1234.5]])
    table = pd.DataFrame([["5 % of all", 1234.5, float("nan"), 1]] * 4, labels, labels)
    writers = (tables.to_latex, tables.to_html, tables.to_csv)
    usual = [write(table) for write in writers]
    with pd.option_context(option, value):
        assert [write(table) for write in writers] == usual
        assert pd.get_option(option) == value


def test_ours_stand_under_the_papers_in_its_own_order():
    rows = pd.DataFrame(
        [
            (reading, problem, "mean", published, ours * factor, 0.0, "worse")
            for reading, factor in (("printed", 10), ("closest", 3))
            for problem, published, ours in (("z", "1.0", 1.0), ("a", "2E-03", 0.002))
        ],
        columns=["reading", "problem", "statistic", "published", "ours", "origin", "verdict"],
    ).assign(says_little=False)
    table = tables.beside(rows, ["problem"], ["statistic"])
    assert table["mean"].tolist() == [
        "1.0",
        "10 (worse)",
        "3 (worse)",
        "2E-03",
        "0.02 (worse)",
        "0.006 (worse)",
    ]


def test_a_count_shows_its_total():
    row = SimpleNamespace(published="50/50", ours=1.0, origin=0.0, verdict="worse", says_little=False)
    assert tables.entry(row) == "1/50 (worse)"


def test_a_caption_stays_text_and_no_number_can_break():
    text = tables.to_html(pd.DataFrame({"a": ["1.18e-15 (worse)", "from 5e-9 on"]}), "<b>1</b>")
    assert "&lt;b&gt;1&lt;/b&gt;</caption>" in text
    assert re.findall('nowrap">(.*?)</span>', text) == ["1.18e-15", "5e-9"]
