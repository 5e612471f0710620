"""Each paper's notebook as a lesson: its parameters, its typed conclusions and its exercises."""

import re
from fnmatch import fnmatchcase

import pandas as pd
import pytest
from support import ROOT, read_notebook

from immunelib.commands.reproduce import declared_parameters
from immunelib.locations import results_folder
from immunelib.papers import PAPERS
from immunelib.report.parameters import SHARED, varied_by

# Beside a typed conclusion: <!-- guard: READING ID-PATTERN VERDICT[|VERDICT] -->
GUARD = re.compile(r"<!-- guard: (\S+) (\S+) (.+?) -->")


def text_of(key, kind):
    return [cell.source for cell in read_notebook(PAPERS[key]).cells if cell.cell_type == kind]


def broken_guards(prose, verdicts):
    broken = []
    for reading, pattern, allowed in GUARD.findall(prose):
        rows = [
            r for r in verdicts.itertuples() if fnmatchcase(r.reading, reading) and fnmatchcase(r.id, pattern)
        ]
        if not rows or any(row.verdict not in allowed.split("|") for row in rows):
            broken.append((reading, pattern, allowed))
    return broken


@pytest.mark.parametrize("key", PAPERS)
def test_the_parameters_cell_agrees_with_the_protocol(key):
    assert declared_parameters(key) == SHARED | varied_by(key)


@pytest.mark.parametrize("key", PAPERS)
def test_typed_conclusions_agree_with_the_committed_verdicts(key):
    prose = "\n".join(text_of(key, "markdown"))
    verdicts = pd.read_csv(results_folder(ROOT, key) / "verdicts.csv")
    assert prose.count("<!-- guard") == len(GUARD.findall(prose)) >= 5
    assert broken_guards(prose, verdicts) == []
    assert broken_guards(prose, verdicts.assign(verdict="something else")) == GUARD.findall(prose)


@pytest.mark.parametrize("key", PAPERS)
def test_cells_are_short_and_prose_outweighs_code(key):
    prose, code = text_of(key, "markdown"), text_of(key, "code")
    assert max(len(cell.splitlines()) for cell in code) <= 16
    assert len(GUARD.sub("", "".join(prose))) >= 1.8 * len("".join(code))


@pytest.mark.parametrize("number", range(3))
@pytest.mark.parametrize("key", PAPERS)
def test_the_folded_solutions_run_and_check_their_own_answer(key, number):
    solutions = re.findall(r"<details>(.*?)</details>", "\n".join(text_of(key, "markdown")), re.DOTALL)
    assert len(solutions) == 3
    code = "\n".join(re.findall(r"```python\n(.*?)```", solutions[number], re.DOTALL))
    assert "assert " in code
    exec(compile(code, f"{key} solution {number + 1}", "exec"), {})
