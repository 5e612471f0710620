"""A user's type checker accepts the README's examples, and catches wrong calls."""

import re
import subprocess
import sys

import pytest
from support import ROOT, importing_from

pytestmark = pytest.mark.slow

START = """
import numpy as np
from scipy.optimize import Bounds  # type: ignore

import immunelib

box = [(-5, 5)] * 2
result = immunelib.minimize(np.sum, box)
optimizer = immunelib.Optimizer(box)
comparison = immunelib.compare(np.sum, box, ["pies"])
report = immunelib.audit("pso")
instance = immunelib.read_tsp("cities.csv")
"""
RIGHT = """
immunelib.minimize(lambda x: x @ x, np.ones((3, 2)), "IS-PSO", x0=[0, 0.5], rng=np.random.default_rng())
immunelib.minimize(np.sum, list(zip([0, 0], [1.5, 2])), integrality=[True, False], rng=[1, 2], target=0)
immunelib.minimize(np.sum, Bounds([0], [1]), options={"population_size": 30}, callback=lambda r: r.fun < 1)
immunelib.minimize(instance.lengths, instance.space, vectorized=True)
immunelib.compare(np.sum, immunelib.Bits(4), {"a": "bpso"}, options={"a": immunelib.paper_options("pies")})
optimizer.tell([float(point.sum()) for point in optimizer.ask()])
print(comparison.results["pies"][0].stopped_early, instance.length(result.x), report.sentences[0].upper())
"""
WRONG = [
    "immunelib.minimise(np.sum, box)",
    "immunelib.minimize(np.sum, box, maxiter=5)",
    "immunelib.minimize(np.sum, (-5, 5))",
    "immunelib.minimize(box, np.sum)",
    "immunelib.minimize(np.sum, box, rng=0.5)",
    "immunelib.minimize(np.sum, box, options=30)",
    "immunelib.minimize(np.sum, box, max_evals='many')",
    "immunelib.Optimizer(5)",
    "immunelib.Permutations('abc')",
    "immunelib.compare(np.sum, box)",
    "immunelib.compare(np.sum, box, ['pso'], options={'population_size': 30})",
    "immunelib.audit(lambda x: 0)",
    "immunelib.load_runs(3)",
    "immunelib.read_tsp(None)",
    "result.best",
    "result.fun.upper()",
    "optimizer.tell(None)",
    "optimizer.result.nfevs",
    "comparison.results['pies'][0].value",
    "comparison.figure().save('a.png')",
    "report.center_biased",
    "report.centre_biased.upper()",
    "instance.length(None)",
]


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """Each line that mypy faults, by file. The package is found as an installed one is, by its marker."""
    folder, readme = tmp_path_factory.mktemp("user"), (ROOT / "README.md").read_text(encoding="utf-8")
    examples = "".join(re.findall(r"(?ms)^```python\n(.*?)^```", readme))
    assert "immunelib.minimize(" in examples
    programs = {"readme.py": examples, "right.py": START + RIGHT, "wrong.py": START + "\n".join(WRONG)}
    for name, code in programs.items():
        (folder / name).write_text(code, encoding="utf-8")
    command = [sys.executable, "-m", "mypy", "--check-untyped-defs", *programs]
    done = subprocess.run(command, cwd=folder, env=importing_from(ROOT), capture_output=True, text=True)
    assert done.returncode == 1, done.stdout + done.stderr
    found = re.findall(r"(?m)^(.+?):(\d+): error: (.*)", done.stdout)
    return [(name, programs[name].splitlines()[int(line) - 1], why) for name, line, why in found]


def test_right_calls_pass(errors):
    assert [error for error in errors if error[0] != "wrong.py"] == []


def test_every_wrong_call_is_caught(errors):
    assert {line for name, line, _ in errors if name == "wrong.py"} == set(WRONG)
