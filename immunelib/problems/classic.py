"""Six of the papers' functions as one suite, for the centre-bias test of library defaults."""

from dataclasses import dataclass

from immunelib.problems.benchmark import Benchmark, Objective

LIMITS = {"sphere": 100, "quadric": 100, "rastrigin": 5.12, "griewank": 600, "ackley": 30, "rosenbrock": 30}


@dataclass(frozen=True)
class ClassicSuite:
    """Run i gets function i mod 6. Each has its optimum at or near the centre, unless `shifted`."""

    dimensions: int = 10
    shifted: bool = False
    rotated: bool = False

    def objective(self, run: int) -> Objective:
        name, limit = list(LIMITS.items())[run % len(LIMITS)]
        return Benchmark(name, self.dimensions, -limit, limit, self.shifted, self.rotated).objective(run)
