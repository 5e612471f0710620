"""Notebook parameters: checked in one way, whether they come from the command line or papermill."""

import ast
import inspect
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

from immunelib.checks import known, plain, typed, within
from immunelib.engine.capacity import check_capacity
from immunelib.locations import PACKAGE
from immunelib.papers import protocol_of
from immunelib.runs.cell import Cell
from immunelib.study.protocol import READINGS, Paper

FULL_RUNS, QUICK_RUNS, QUICK_GENERATIONS = 50, 3, 15
# Far above real use. They turn a slip of the finger into an error, before it fills the memory.
MOST_RUNS, MOST_RUNS_IN_ALL, MOST_JOBS = 10_000, 1_000_000, 1024
MOST = {"dimensions": 10_000, "generations": 10_000_000, "population_size": 1_000_000, "particles": 1_000_000}


def _at_most(name: str, value: int, most: int) -> None:
    if value > most:
        raise ValueError(f"{name} must be at most {most:,}, not {value:,}.")


def check_unchanged(namespace: Mapping[str, Any]) -> None:
    """Warn if a later cell has replaced a value that papermill was given."""
    # Papermill puts its cell right after the one that declares the parameters, of which `out` is always one.
    following = (cell for above, cell in pairwise(namespace.get("In", ())) if re.search(r"(?m)^out\b", above))
    if not (injected := next(following, "")).startswith("# Parameters\n"):
        return
    for name, code in re.findall(r"(?ms)^(\w+) = (.*?)(?=^\w|\Z)", injected):
        with suppress(ValueError, SyntaxError, TypeError):  # it is no plain value
            if repr(given := ast.literal_eval(code)) != repr(used := namespace.get(name)):
                change = f"{name} was given as {given!r}, but a later cell changed it"
                print(f"Warning: {change}. The value used is {used!r}.", file=sys.stderr)


@dataclass(frozen=True)
class Settings:
    """The parameters that all notebooks share."""

    profile: Literal["full", "quick"] = "full"
    seed: int = 0
    runs: int | None = None
    jobs: int = -1
    recompute: bool = False
    retime: bool = False
    scheduler: str = ""
    out: str = "out"
    varied: Mapping[str, Any] = field(default_factory=dict, compare=False)  # the paper's own parameters

    def __post_init__(self) -> None:
        if isinstance(self.out, Path):
            object.__setattr__(self, "out", str(self.out))
        for spec in fields(self):
            object.__setattr__(self, spec.name, plain(getattr(self, spec.name)))
            if spec.name not in ("runs", "varied"):
                typed(spec.name, getattr(self, spec.name), spec.type)
        if self.runs is not None:
            within("runs", typed("runs", self.runs, int), 2)
            _at_most("runs", self.runs, MOST_RUNS)
        within("seed", self.seed, 0)
        if self.jobs != -1:
            within("jobs (or -1 for all cores)", self.jobs, 1, MOST_JOBS)
        if self.root.is_relative_to(PACKAGE):
            raise ValueError(f"out = {self.out!r} lies inside the immunelib package. Choose another folder.")
        if blocker := next((p for p in (self.root, *self.root.parents) if p.is_file()), None):
            raise ValueError(f"out must be a folder, but {blocker} is a file. Choose another path.")

    @classmethod
    def of(cls, namespace: Mapping[str, Any]) -> Self:
        """Take those that are there from a notebook's `globals()`."""
        check_unchanged(namespace)
        return cls(**{name: value for name, value in namespace.items() if name in SHARED})

    @property
    def root(self) -> Path:
        return Path(self.out).expanduser().resolve()

    @property
    def run_count(self) -> int:
        return self.runs or (QUICK_RUNS if self.profile == "quick" else FULL_RUNS)


SHARED = {spec.name: spec.default for spec in fields(Settings) if spec.name != "varied"}


def varied_by(key: str) -> dict[str, Any]:
    """What a paper's notebook lets a user vary, with the paper's own values."""
    return {name: spec.default for name, spec in inspect.signature(protocol_of(key)).parameters.items()}


def check_size(cells: Iterable[Cell], runs: int) -> None:
    """Raise a ValueError for wrong options, or for more than a machine can hold. Nothing is run."""
    cells = list(cells)
    _at_most("runs", runs, MOST_RUNS)
    _at_most(f"With {len(cells)} cells, runs", runs, MOST_RUNS_IN_ALL // len(cells))
    for cell in cells:
        within("generations", cell.generations or 0, 1)
        check_capacity(cell.problem.objective(0).bounds, cell.method, cell.options)


def protocol_under(key: str, profile: str, varied: Mapping[str, Any]) -> Paper:
    """A paper's protocol with some of its own parameters changed, and cut short if the profile is quick."""
    usual = varied_by(key)
    checked = {name: typed(name, value, type(usual[name])) for name, value in varied.items()}
    for name in checked.keys() & MOST.keys():
        _at_most(name, checked[name], MOST[name])
    paper = protocol_of(key)(**checked)
    if profile == "quick":
        tasks = {
            n: replace(t, generations=min(t.generations, QUICK_GENERATIONS)) for n, t in paper.tasks.items()
        }
        paper = replace(paper, tasks=tasks)
    is_changed = profile == "quick" or any(value != usual[name] for name, value in checked.items())
    return replace(paper, as_published=protocol_of(key)()) if is_changed else paper


def resolve(key: str, parameters: Mapping[str, Any]) -> tuple[Settings, Paper, list[str]]:
    """The settings, the protocol to run, and the ways in which it is not the paper's own."""
    usual = varied_by(key)
    for name in parameters:
        known(f"parameter of {key}", name, [*SHARED, *usual])
    varied = {name: typed(name, parameters.get(name, value), type(value)) for name, value in usual.items()}
    settings = replace(Settings.of(parameters), varied=varied)
    paper = protocol_under(key, settings.profile, varied)
    check_size((cell for r in READINGS for cell in paper.cells(r).values()), settings.run_count)
    changes = [f"{name} = {value!r}" for name, value in varied.items() if value != usual[name]]
    if settings.profile == "quick":
        changes.append(f"at most {QUICK_GENERATIONS} generations")
    if settings.run_count < FULL_RUNS:
        changes.append(f"{settings.run_count} runs a cell")
    return settings, paper, changes
