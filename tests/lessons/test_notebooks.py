"""Each paper's notebook as a lesson: its shape, its parameters, its typed conclusions and its exercises."""

import ast
import json
import re

import pandas as pd
import pytest
from lesson_code import tagged
from support import ROOT, read_notebook

from immunelib.commands.reproduce import declared_parameters
from immunelib.lessons.overview import finding
from immunelib.locations import results_folder
from immunelib.papers import PAPERS, protocol_of
from immunelib.report.agreement import GUARD, broken_conclusions
from immunelib.report.parameters import SHARED, varied_by
from immunelib.report.workspace import INDEX
from immunelib.study.findings import Evidence

pytestmark = pytest.mark.parametrize("key", PAPERS)

FINDING = re.compile(r"<!-- finding: (ranking|numbers) (.+?) -->")


def text_of(key, kind):
    return [cell.source for cell in read_notebook(PAPERS[key]).cells if cell.cell_type == kind]


def test_the_parameters_cell_agrees_with_the_protocol(key):
    assert declared_parameters(key) == SHARED | varied_by(key)


def test_typed_conclusions_agree_with_the_committed_verdicts(key):
    prose = "\n".join(text_of(key, "markdown"))
    verdicts = pd.read_csv(results_folder(ROOT, key) / "verdicts.csv")
    assert prose.count("<!-- guard") == len(GUARD.findall(prose)) > 0
    assert list(broken_conclusions(prose, verdicts)) == []
    assert len(list(broken_conclusions(prose, verdicts.assign(verdict="other")))) == len(GUARD.findall(prose))


def test_the_finding_opens_with_its_answer_in_bold(key):
    assert re.match(r"\*\*[\w-]+: [^*]+\.\*\*\s\w", finding(key))


def test_the_best_reading_in_the_notebook_is_the_one_that_the_tuner_judged(key):
    folder = results_folder(ROOT, key)
    figures = json.loads(pd.read_csv(folder / "best_reading.csv", index_col="search").figures["best"])
    shown = pd.read_csv(folder / "tidy/at_its_best.csv").query("setting == 'ours, at its best'")
    assert list(shown.ours) == pytest.approx([ours for ours, _ in figures.values()], rel=1e-3)
    assert list(shown.verdict == "as good") == [is_as_good for _, is_as_good in figures.values()]


def test_every_claim_names_its_figure(key):
    assert all(claim.figure for claim in protocol_of(key)().claims)


def test_the_appendix_links_the_referees_files(key):
    prose = "\n".join(text_of(key, "markdown")).partition("\n## Appendix")[2]
    linked = set(re.findall(rf"\]\(\.\./data/results/{key}/([\w/]+)\.csv\)", prose))
    assert linked >= {"choices", "confirmations", "contest_shares", "dropped", "left_out", "row_by_row"}
    assert all((results_folder(ROOT, key) / f"{name}.csv").is_file() for name in linked)


def test_the_referees_labels_are_those_that_the_survey_gives(key):
    evidence = Evidence.read(lambda name: results_folder(ROOT, key) / name)
    labels = FINDING.findall("\n".join(text_of(key, "markdown")[1:]))
    for subject, label in labels:
        assert evidence.finding(subject).finding == label


def test_it_opens_with_a_small_animation_and_its_alt_text(key):
    assert re.search(rf"!\[[^]]{{40,}}\]\(media/{key}\.gif\)", text_of(key, "markdown")[0])
    path = ROOT / "notebooks" / "media" / f"{key}.gif"
    assert path.stat().st_size < 500_000


def test_the_parameters_are_shown_and_the_lesson_comes_before_the_replication(key):
    cells = read_notebook(PAPERS[key]).cells
    assert not tagged(key, "parameters")[0].metadata.get("jupyter", {}).get("source_hidden")
    (replication,) = tagged(key, "replication")
    assert cells.index(tagged(key, "from-scratch")[-1]) < cells.index(replication)


def test_the_opening_links_to_the_three_parts_and_the_second_has_all_the_papers_tables_and_figures(key):
    parts, originals = [], {}
    for cell in read_notebook(PAPERS[key]).cells:
        if cell.cell_type == "markdown":
            parts += [title.replace(" ", "-") for title in re.findall(r"(?m)^## (.+)", cell.source)]
        for output in cell.get("outputs", ()):
            if name := output.get("metadata", {}).get(INDEX, {}).get("original"):
                originals[name] = parts[-1]
    assert re.findall(rf"\]\({PAPERS[key]}\.ipynb#(.+?)\)", text_of(key, "markdown")[0])[:3] == parts[:3]
    assert set(originals.values()) == {parts[1]}
    for kind in ("Table ", "Fig. "):
        numbers = [name for name in originals if name.startswith(kind)]
        assert numbers == sorted(numbers)


def test_the_from_scratch_code_is_plain(key):
    code = "\n".join(cell.source for cell in tagged(key, "from-scratch"))
    nodes = list(ast.walk(ast.parse(code)))
    assert not any(isinstance(n, ast.ClassDef | ast.Yield | ast.YieldFrom | ast.GeneratorExp) for n in nodes)
    assert [ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom)] == [
        "import numpy as np"
    ]


def test_the_folded_solutions_run_and_check_their_own_answer(key):
    prose = "\n".join(text_of(key, "markdown"))
    solutions = re.findall(r"<details><summary>Solution(.*?)</details>", prose, re.DOTALL)
    assert solutions
    for number, solution in enumerate(solutions):
        run_solution(key, number, solution)


def run_solution(key, number, solution):
    code = "\n".join(re.findall(r"```python\n(.*?)```", solution, re.DOTALL))
    assert "assert " in code
    lesson = "\n".join(cell.source for cell in tagged(key, "from-scratch"))
    exec(compile(f"{lesson}\n{code}", f"{key} solution {number + 1}", "exec"), {})
