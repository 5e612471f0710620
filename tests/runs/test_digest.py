"""The digest follows all code that can change a run and nothing else, and changed live code is refused."""

import ast
import codecs
import functools
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

from immunelib.algorithms import METHODS, base, clonalg, pclonalg, pies
from immunelib.engine import ask_tell as driver
from immunelib.papers import PAPERS, protocol_of
from immunelib.problems import benchmark, functions
from immunelib.problems.benchmark import Benchmark, Objective
from immunelib.runs import digest as module
from immunelib.runs.bare_code import definitions
from immunelib.runs.cell import Cell
from immunelib.runs.digest import ChangedCode, check_live, fingerprint
from immunelib.runs.repeats import Repeater
from immunelib.runs.store import Store

CELL = Cell("pclonalg", Benchmark("griewank", 3, -600, 600), {"population_size": 6}, generations=5)


def values(folder, cell=CELL, jobs=1):
    return Repeater(Store(folder), 0, "verdicts", jobs)({"a": cell}, 2)["a"].values.tolist()


def copy_package(folder):
    shutil.copytree(ROOT / "immunelib", folder / "immunelib", ignore=shutil.ignore_patterns("__pycache__"))
    return folder / "immunelib"


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Changes a file in a copy of the package, which then stands for the files on disk."""
    package = copy_package(tmp_path)
    monkeypatch.setattr(module, "PACKAGE", package)
    monkeypatch.setattr(module, "_source_file", functools.cache(module._source_file.__wrapped__))
    monkeypatch.setattr(module, "_codes", {})

    def edit(name, old, new=None):
        path = package / name
        before = path.read_bytes()
        after = old(before) if new is None else before.replace(old.encode(), new.encode())
        assert after != before
        path.write_bytes(after)
        os.utime(path, ns=(0, path.stat().st_mtime_ns + 10**9))

    return edit


def test_messages_help_layout_and_encodings_cost_no_run(tmp_path, edit):
    before = fingerprint(CELL)
    check_live([CELL])
    for change in [
        ("engine/ask_tell.py", "No points are waiting", "No points wait"),
        ("engine/ask_tell.py", "rng must be a whole number", "rng has to be a whole number"),
        ("engine/ask_tell.py", "The target was reached.", "Reached the target."),
        ("engine/ask_tell.py", "Stopped by the caller.", "The caller stopped it."),
        ("engine/ask_tell.py", "No finite objective value", "No finite value"),
        ("engine/ask_tell.py", "did not improve for", "stood still for"),
        ("engine/minimize.py", "Interrupted.", "Ctrl-C was pressed."),
        ("engine/minimize.py", "Stopped by the callback.", "The callback stopped it."),
        ("engine/minimize.py", "Best so far", "The best"),
        ("problems/spaces.py", "as in pyswarms", "as elsewhere"),
        ("problems/spaces.py", "bounds fix every variable", "no variable is free"),
        ("problems/spaces.py", "The number of bits", "Bits"),
        ("algorithms/pclonalg.py", "ω of eq. 3", "Inertia"),
        ("algorithms/pclonalg.py", "number: int", "number: SupportsIndex"),
        ("algorithms/pclonalg.py", "from typing import ", "from typing import SupportsIndex, "),
        ("algorithms/pclonalg.py", "values.argmin()", "(  # the best\n values.argmin( ))"),
        ("algorithms/pclonalg.py", '"gene"', "'gene'"),
        ("algorithms/pclonalg.py", lambda text: codecs.BOM_UTF8 + text.replace(b"\n", b"\r\n")),
        ("algorithms/clonalg.py", lambda text: b"# coding: gb18030\n" + text.decode().encode("gb18030")),
    ]:
        edit(*change)
        assert fingerprint(CELL) == before, change
    check_live([CELL])


def test_an_edit_that_can_change_a_run_gives_another_digest_and_is_refused_while_python_runs(tmp_path, edit):
    values(tmp_path / "runs")
    seen = {fingerprint(CELL)}
    for change in [
        ("algorithms/pclonalg.py", 'o.draws == "gene"', 'o.draws == "antibody"'),
        ("algorithms/clonalg.py", "= yield newcomers", "= -(yield newcomers)"),
        ("algorithms/base.py", "option(40,", "option(41,"),
        ("engine/ask_tell.py", "SFC64(", "PCG64("),
        ("problems/functions.py", "/ 4000", "/ 400"),
        ("problems/benchmark.py", 'MAXIMISED = ("sinc"', 'MAXIMISED = ("griewank"'),
        ("problems/benchmark.py", lambda text: text + b'OPTIMAL_POINTS["griewank"] = (1,)\n'),
        ("runs/cell.py", "** 1.5", "** 2"),
        ("runs/cell.py", '"verdicts", "calibration"', '"calibration", "verdicts"'),
    ]:
        edit(*change)
        assert fingerprint(CELL) not in seen, change
        seen.add(fingerprint(CELL))
        with pytest.raises(ChangedCode):
            values(tmp_path / "runs")


@pytest.mark.parametrize(
    "source",
    [
        "def f(x):\n    mode = 'TEXT'\n    warn(mode)\n    return x == mode",
        "def f(rng):\n    warn(f'{rng.choice([1, \"TEXT\"])}')".replace("'", "'''"),
        "def f():\n    raise StopIteration('TEXT')",
        "def f():\n    return option('TEXT', 'Help.')",
        "def f(self):\n    self.reason = 'TEXT'\n    return 'Two' in self.reason",
        "def f(text):\n    return text.count('TEXT')",
    ],
)
def test_a_string_that_can_steer_a_run_counts(source):
    one, other = (source.replace("TEXT", text).encode() for text in ("Two words.", "Other words."))
    assert definitions(driver.__name__, one) != definitions(driver.__name__, other)


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (pclonalg.PCLONALG, "remember_best", lambda *given: None),
        (pclonalg.PCLONALG, "mutate", lambda self, clones, progress: clones),
        (pclonalg.PCLONALG.fly, "__code__", (lambda self, clones: (clones, clones)).__code__),
        (pclonalg, "PCLONALG", type("PCLONALG", (pclonalg.PCLONALG,), {})),
        (clonalg.CLONALG, "renew", functools.wraps(clonalg.CLONALG.renew)(lambda self: iter(()))),
        (base.Method, "points", lambda self: 0),
        (driver, "own_generator", np.random.default_rng),
        (pies, "GUIDES", 0.5),
        (functions, "griewank", functions.sphere),
        (benchmark, "OPTIMAL_POINTS", benchmark.OPTIMAL_POINTS | {"griewank": (1,)}),
        (pclonalg.PCLONALGOptions, "inertia", 0.9),
        (
            pclonalg.PCLONALGOptions.__init__,
            "__defaults__",
            (7, *pclonalg.PCLONALGOptions.__init__.__defaults__[1:]),
        ),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_patched_code_is_neither_served_stored_runs_nor_stored(tmp_path, monkeypatch, owner, name, value):
    cell = replace(CELL, method="pies") if owner is pies else CELL
    before = values(tmp_path / "old", cell)
    with monkeypatch.context() as patched:
        patched.setattr(owner, name, value, raising=False)
        for folder, jobs in (("old", 1), ("new", 1), ("new", 2)):
            with pytest.raises(ChangedCode):
                values(tmp_path / folder, cell, jobs)
    assert not (tmp_path / "new").exists()
    assert values(tmp_path / "old", cell) == before


def test_unchanged_code_is_never_refused():
    check_live(replace(CELL, method=name) for name in METHODS)
    check_live(cell for key in PAPERS for cell in protocol_of(key)().cells("printed").values())
    assert len({fingerprint(replace(CELL, method=name)) for name in METHODS}) == len(METHODS)


def test_a_users_own_problem_runs_as_changed_in_workers_and_is_stored_apart(tmp_path):
    def cell(floor):
        @dataclass(frozen=True)
        class Bowl:
            def objective(self, run):
                return Objective(lambda x: functions.sphere(x) + floor, [(-1, 1)] * 2, 0.0)

        return replace(CELL, problem=Bowl())

    assert max(values(tmp_path, cell(0), jobs=2)) < 5 < min(values(tmp_path, cell(5), jobs=2))
    assert fingerprint(cell(0)) == fingerprint(cell(0))


def test_a_users_own_solver_is_stored_apart_when_its_helper_changes(tmp_path, monkeypatch):
    (tmp_path / "my_solver.py").write_text(
        "from immunelib import minimize\n"
        "SIZE = 5\n"
        "def options():\n    return {'population_size': SIZE}\n"
        "def solve(task, max_evals, rng):\n"
        "    return minimize(task.fun, task.bounds, 'de', max_evals=40, rng=rng, options=options())\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    cell = Cell("my_solver:solve", CELL.problem, max_evals=40)
    before = values(tmp_path, cell)
    monkeypatch.setattr(sys.modules["my_solver"], "SIZE", 20)
    assert values(tmp_path, cell) != before


@pytest.mark.slow
def test_an_edit_before_the_import_is_run_by_the_workers_and_stored_apart(tmp_path):
    before = values(tmp_path / "runs")
    path = copy_package(tmp_path) / "problems" / "functions.py"
    path.write_bytes(codecs.BOM_UTF8 + path.read_bytes().replace(b"/ 4000", b"/ 4"))
    program = f"""
from pathlib import Path
from immunelib.runs.repeats import Cell, Repeater, Store
from immunelib.problems.benchmark import Benchmark
print(Repeater(Store(Path("runs")), 0, "verdicts", 2)({{0: {CELL!r}}}, 2)[0].values.min())
"""
    changed = float(subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path))
    assert changed > max(before)
    assert values(tmp_path / "runs") == before
    assert len(list((tmp_path / "runs").iterdir())) == 2


@pytest.mark.parametrize("default", [0, -1, False, "", "eager", None, [], ast.Load()])
def test_a_field_that_a_later_python_adds_leaves_the_digest_alone(monkeypatch, default):
    source = Path(pclonalg.__file__).read_bytes()
    before = definitions("m", source)
    for kind in (ast.Import, ast.ImportFrom, ast.Call, ast.FunctionDef):
        monkeypatch.setattr(kind, "_fields", (*kind._fields, "added"))
        monkeypatch.setattr(kind, "added", default, raising=False)
    assert definitions("m", source) == before
    monkeypatch.setattr(ast.Call, "added", [ast.Constant(1)])
    assert definitions("m", source) != before


@pytest.mark.parametrize(
    ("template", "one", "other"),
    [
        ("x = a {} b", "+", "-"),
        ("x = a {} b", "<", "<="),
        ("x = a.{}", "b", "c"),
        ("x = f({}=1)", "a", "b"),
        ("x = f'{{a!{}}}'", "r", "s"),
        ("x = {{{}, **c}}", "a: b, **d", "**b, a: d"),
        ("def f(*, {}): return", "a=1, b", "a, b=1"),
        ("def f():\n    global {}", "a", "b"),
        ("def f():\n    from {}a import b", ".", ""),
        ("def f():\n    import a as {}", "b", "c"),
        ("while a: {}", "break", "continue"),
        ("match a:\n    case {}: b()", "True", "False"),
        ("match a:\n    case A({}=1): b()", "x", "y"),
        ("match a:\n    case {{**{}}}: b()", "x", "y"),
    ],
)
def test_every_kind_of_name_and_operator_counts(template, one, other):
    first, second = (definitions("p.m", template.format(part).encode()) for part in (one, other))
    assert [s.text for each in first.values() for s in each] != [
        s.text for each in second.values() for s in each
    ]


def other_pythons():
    """One of each supported version, on the PATH or under pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser() / "versions"
    for minor in set(range(11, 20)) - {sys.version_info.minor}:
        name = f"python3.{minor}"
        found = next(pyenv.glob(f"3.{minor}.*/bin/{name}"), None) or shutil.which(name)
        if found and subprocess.run([found, "-V"], capture_output=True).returncode == 0:
            yield pytest.param(found, id=name)


@pytest.mark.parametrize("python", list(other_pythons()))
@pytest.mark.slow
def test_the_reduced_source_of_the_whole_package_is_the_same_under_another_python(python):
    program = """
import pathlib, runpy
definitions = runpy.run_path("immunelib/runs/bare_code.py")["definitions"]
for path in sorted(pathlib.Path("immunelib").rglob("*.py")):
    for statements in definitions(".".join(path.with_suffix("").parts), path.read_bytes()).values():
        for each in statements:
            print(each.text, ascii(sorted(each.names)), sorted(each.imports))
"""
    ours, theirs = (subprocess.check_output([p, "-c", program], cwd=ROOT) for p in (sys.executable, python))
    assert ours.splitlines() == theirs.splitlines() != []
