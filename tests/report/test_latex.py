"""Every table compiles with pdflatex, with booktabs alone, and fits the page."""

import re
import shutil
import subprocess
from itertools import takewhile

import pandas as pd
import pytest
from support import ROOT

from immunelib.report import tables

needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed.")
ODD = pd.DataFrame(
    [
        ["αβλςο ΣΩΑ xᵢ² √2 …", "50 % of\n\n$1 & #2"],
        ["Zoë Çelik, Łódź, 南京 🙂", "a " * 300],
        ["x" * 300, "\\input{x}"],
    ],
    pd.Index(["a_b", "*starred", "[1]"], name="row_name"),
    pd.MultiIndex.from_tuples([("f_1", "ε"), ("f_1", "^")], names=["per_cent %", "a&b"]),
)
SETTABLE = "° — Ł € ą þ « ½ ≠ ș ṃ ß"
PREAMBLES = ("", r"\usepackage[a4paper,margin=2cm]{geometry}\usepackage{graphicx}")
in_each_manuscript = pytest.mark.parametrize("preamble", PREAMBLES, ids=["bare", "graphicx"])


def compiled(texts, folder, preamble):
    """The log of a document that has each table in a float, under its own caption."""
    floats = [
        "\n".join(
            [r"\begin{table}", re.search(r"(?m)^% (\\caption.*)", text)[1], text, r"\end{table}\clearpage"]
        )
        for text in texts
    ]
    start = [r"\documentclass{article}", r"\usepackage{booktabs}", preamble, r"\begin{document}"]
    (folder / "all.tex").write_text("\n".join([*start, *floats, r"\end{document}"]), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace", text=True)
    assert done.returncode == 0, done.stdout[-2000:]
    return done.stdout


@needs_pdflatex
@in_each_manuscript
def test_all_committed_tables_compile_and_fit(tmp_path, preamble):
    texts = [
        path.read_text(encoding="utf-8") for path in sorted((ROOT / "data" / "results").glob("*/[!.]*.tex"))
    ]
    log = compiled(texts, tmp_path, preamble)
    assert f"({len(texts)} pages" in log.replace("\n", "")
    assert "Overfull" not in log and "Float too large" not in log


@needs_pdflatex
@in_each_manuscript
def test_any_text_compiles_and_fits(tmp_path, preamble):
    texts = [
        tables.to_latex(ODD, "A caption\nwith 5 % and θ", "A warning_1"),
        tables.to_latex(pd.DataFrame({"n": range(200)})),
        tables.to_latex(pd.DataFrame({SETTABLE: [SETTABLE]}), SETTABLE),
        tables.to_latex(pd.DataFrame([range(60)])),
    ]
    log = compiled(texts, tmp_path, preamble)
    assert "Float too large" not in log and "Overfull" not in log


def test_labels_keep_their_text():
    text = tables.to_latex(ODD)
    assert all(part in text for part in ("{*}starred", r"per\_cent \%", r"a\&b", r"$\Sigma$", "[}U+5357]"))
    assert r"x\textsubscript{i}\textsuperscript{2}" in text
    assert "U+" not in tables.to_latex(pd.DataFrame([SETTABLE]))


def test_a_table_opens_with_its_caption_and_a_key_to_its_own_verdicts():
    text = tables.to_latex(pd.DataFrame({"mean": ["1.0", "3 (worse)"]}, ["paper", "printed"]), "Mean errors.")
    comments = list(takewhile(lambda line: line.startswith("%"), text.splitlines()))
    assert comments[1] == r"% \caption{Mean errors.}"
    assert [line.split(":")[0] for line in comments[2:]] == ["% worse", "% ours, from the text"]
    assert r"\begin{table}" not in text
