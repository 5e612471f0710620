"""Any program's runs, given to `judge` as a table."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import immunelib
from immunelib.papers import PAPERS, protocol_of
from immunelib.runs.repeats import STORED_ONLY

# The claims that need a curve or a count of evaluations
BEYOND_THE_COLUMNS = "diversity|convergence|cost|text.faster|text.diverse"
PROGRAM = """
import math, random
print("problem,value")
for run in range(10):
    random.seed(run)
    points = ([random.uniform(-5.12, 5.12) for _ in range(20)] for _ in range(50))
    best = min(sum(x * x - 10 * math.cos(2 * math.pi * x) + 10 for x in point) for point in points)
    print(f"Rastrigin,{best}")
"""


@pytest.fixture
def judge(tmp_path, monkeypatch):
    monkeypatch.setenv(STORED_ONLY, "1")
    return lambda *given, **how: immunelib.judge(*given, out=tmp_path, **how)


def our_runs(key):
    runs = immunelib.load_runs(key)
    return runs[(runs.reading == "closest") & (runs.method == protocol_of(key)().champion)]


@pytest.mark.parametrize("key", PAPERS)
def test_our_own_runs_get_our_verdicts_wherever_the_columns_decide(judge, key):
    ours = judge(key, reading="closest")
    found = judge(key, results=our_runs(key)[["problem", "value", "hit"]], reading="closest")
    is_beyond = found.table.id.str.match(BEYOND_THE_COLUMNS)
    assert found.table.verdict.equals(ours.table.verdict.mask(is_beyond, "not comparable"))
    assert found.answer == ours.answer and set(found.table.reading) == {"yours"}


def test_without_hits_the_values_decide_successes_but_no_generations(judge):
    found = judge("ispso", results=our_runs("ispso")[["problem", "value"]], reading="closest").table
    ours = judge("ispso", reading="closest").table
    successes, speed = (ours.statistic == name for name in ("successes", "mean generations"))
    assert found.ours[successes].equals(ours.ours[successes]) and found.ours[successes].max() > 0
    assert set(found.verdict[speed & (ours.method == "IS-PSO")]) == {"not comparable"}
    assert found.ours[speed & (ours.method == "IS-PSO")].isna().all()


def test_a_program_that_imports_nothing_of_ours_is_judged_from_its_file(judge, tmp_path):
    (tmp_path / "runs.csv").write_bytes(subprocess.check_output([sys.executable, "-I", "-c", PROGRAM]))
    found = judge("pclonalg", results=pd.read_csv(tmp_path / "runs.csv"))
    verdicts = found.table.set_index("id").verdict
    assert verdicts["t1.pclonalg.f1.mean"] == "worse" and verdicts["beats.pso.f1"] == "reversed"
    assert set(verdicts[["t1.pclonalg.f2.mean", "beats.pso.f2", "text.optimum"]]) == {"not comparable"}
    assert found.answer.endswith(
        "0 of the paper's 3 main problems, and matches on 0; on 2 it is not comparable."
    )
    assert (
        "There are no rows for Griewank; Rosenbrock." in found.notes and "10 runs a cell" in found.notes[-1]
    )


@pytest.mark.parametrize(
    ("key", "columns", "words"),
    [
        ("pclonalg", {"problem": ["Griewank", "Griewang"], "value": 1}, "Row 1 .* Did you mean 'Griewank'"),
        ("pclonalg", {"problem": ["Griewank"] * 2, "best": 1}, "lacks the column 'value'"),
        ("pclonalg", {"problem": "Griewank", "value": [1, -0.5]}, "Row 1 .* -0.5 is beyond the optimum"),
        ("ibdesa", {"problem": "Sinc", "value": [1.5, 0.5]}, "Row 0 .* 1.5 is beyond the optimum"),
        ("pclonalg", {"problem": "Griewank", "value": [1, np.nan]}, "Row 1 .* finite number"),
        ("pclonalg", {"problem": "Griewank", "value": ["1", "failed"]}, "Row 1 .* 'failed'"),
        ("pclonalg", {"problem": "Griewank", "value": 1, "method": ["a", "b"]}, "more than one method"),
        ("pclonalg", {"problem": ["Griewank", "Griewank", "Rastrigin"], "value": 1}, "1 rows for Rastrigin"),
        ("pclonalg", {}, "a row for each run"),
        ("imbpso", {"problem": "F1", "value": [0, 0]}, "lacks the column 'hit'"),
        ("imbpso", {"problem": "F1", "value": [0, 3], "hit": [9, 0]}, "Row 1 .* else empty"),
        ("imbpso", {"problem": "F1", "value": [0, 0], "hit": [9, None]}, "Row 1 .* hit must be given"),
        ("imbpso", {"problem": "F1", "value": [0, 0], "hit": [9, 1001]}, "Row 1 .* between 0 and 1000"),
    ],
)
def test_a_wrong_table_is_refused_with_its_row_and_cause(judge, key, columns, words):
    with pytest.raises(ValueError, match=words):
        judge(key, results=pd.DataFrame(columns))


def test_results_take_no_option_of_a_method(judge):
    with pytest.raises(ValueError, match="no option of a method"):
        judge("pclonalg", {"inertia": 0.5}, results=pd.DataFrame({"problem": "Griewank", "value": [1, 2]}))
