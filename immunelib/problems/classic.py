"""Six of the papers' functions as one suite, on which any solver is tested for a pull to the centre."""

from dataclasses import dataclass

from immunelib.problems.benchmark import Benchmark, Objective
from immunelib.problems.moves import moved

LIMITS = {"sphere": 100, "quadric": 100, "rastrigin": 5.12, "griewank": 600, "ackley": 30, "rosenbrock": 30}


@dataclass(frozen=True)
class ClassicSuite:
    """Run i gets function i mod 6. Unmoved, each has its optimum at or near the centre."""

    dimensions: int = 10
    move: str = "unmoved"

    def objective(self, run: int) -> Objective:
        name, limit = list(LIMITS.items())[run % len(LIMITS)]
        return moved(Benchmark(name, self.dimensions, -limit, limit), self.move).objective(run)
