"""Each paper's method at its paper's size, against its own floor; and how cost grows with size."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import immunelib
from benchmarks.timing import interleaved, with_floor
from immunelib.papers import PAPERS, protocol_of
from immunelib.problems.benchmark import Benchmark
from immunelib.problems.functions import rastrigin
from immunelib.study.cell import Cell
from immunelib.study.protocol import READINGS
from immunelib.study.repeats import Repeater
from immunelib.study.store import Store

SIZE = {"population": 40, "dimensions": 10, "generations": 100}


def floor_table() -> Iterator[str]:
    yield "| method | problem | printed: ms | floor | ratio | closest: ms | floor | ratio |"
    yield "|---|---|---|---|---|---|---|---|"
    for key in PAPERS:
        paper = protocol_of(key)()
        for task in paper.audit_tasks:
            row = [paper.champion, f"{task} ({vars(paper.tasks[task].problem)['function']})"]
            for reading in READINGS:
                cell = paper.cells(reading)[paper.champion, task]
                objective = cell.problem.objective(0)
                how = {
                    "maximize": objective.maximize,
                    "max_generations": cell.generations,
                    "options": cell.options,
                }
                result = interleaved(with_floor(objective.fun, objective.bounds, cell.method, **how), 3)
                ours, floor = result["ours"][0], result["floor"][0]
                row += [f"{ours:.1f}", f"{floor:.1f}", f"{ours / floor:.1f}"]
            yield f"| {' | '.join(row)} |"


def _work(method: str, seed: int, population: int, dimensions: int, generations: int) -> float:
    how: dict[str, Any] = {"max_generations": generations, "options": {"population_size": population}}
    return immunelib.minimize(rastrigin, [(-5, 5)] * dimensions, method, vectorized=True, rng=seed, **how).fun


def _repeats(method: str, seed: int, runs: int) -> float:
    cell = Cell(method, Benchmark("rastrigin", SIZE["dimensions"], -5, 5), generations=SIZE["generations"])
    with tempfile.TemporaryDirectory() as folder:
        return Repeater(Store(Path(folder)), seed, "calibration", jobs=1)({"": cell}, runs)[""].values.mean()


def _peak_bytes(work: Callable[[int], float]) -> int:
    tracemalloc.start()
    work(0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _growth(small: Callable[[int], float], large: Callable[[int], float]) -> str:
    result = interleaved({"small": small, "large": large}, 3)
    return f"{result['large'][0] / result['small'][0]:.1f} / {_peak_bytes(large) / _peak_bytes(small):.1f}"


def growth_table() -> Iterator[str]:
    yield f"| time / memory at ten times the | {' | '.join([*SIZE, 'runs'])} |"
    yield "|---|---|---|---|---|"
    for key in PAPERS:
        paper = protocol_of(key)()
        method = paper.contenders[paper.champion].method
        work, repeats = partial(_work, method, **SIZE), partial(_repeats, method, runs=2)
        row = [_growth(work, partial(work, **{name: 10 * size})) for name, size in SIZE.items()]
        yield f"| {' | '.join([method, *row, _growth(repeats, partial(repeats, runs=20))])} |"
