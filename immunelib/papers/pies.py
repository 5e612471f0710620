"""The adaptive parallel immune evolutionary strategy. Our copy names no authors, journal or year."""

from immunelib.problems.benchmark import Benchmark
from immunelib.problems.cities import Cities
from immunelib.study.protocol import Beats, Contender, Paper, Task


def protocol(population_size: int = 50, clone_scale: int = 100, mutation_probability: float = 0.1) -> Paper:
    shared = {
        "step": 0.1,
        "learning_rate": 1.0,
        "shrink": 1.0,
        "mutation_probability": mutation_probability,
        "always_mutate": True,
    }
    clonal = shared | {"population_size": population_size, "clone_scale": clone_scale, "affinity": "1/(1+f)"}
    pies = clonal | {
        "split": True,
        "shape": 1.0,
        "super_mutation": True,
        "reach": 1.0,
        "narrowing": 2.0,
        "jump_draws": "gene",
        "renewal": 0.1,
        "tour_move": "inversion",
        "borrowing": 0.0,
    }
    cesa = shared | {"population_size": 2 * population_size, "offspring": 1, "tour_move": "inversion"}
    tasks = {
        "f1": Task(Benchmark("pies_f1_amended", 2, -1, 1), 500, 1e-3, stop=True),
        "f2": Task(Benchmark("six_hump_camel", 2, -5, 5), 500, 1e-3, stop=True),
    }
    for name, function, bound, precision in (("f3", "rosenbrock", 10, 1e-2), ("f4", "rastrigin", 5.12, 1e-3)):
        for n in (5, 10, 30):
            tasks[f"{name} n={n}"] = Task(Benchmark(function, n, -bound, bound), 1000, precision, stop=True)
    tasks["f3 n=5 to 1e-3"] = Task(
        tasks["f3 n=5"].problem, 1000, 1e-3, stop=True, trace=False, contenders=("IMSA", "PIES")
    )
    tasks["f4 n=5 to 1e-2"] = Task(
        tasks["f4 n=5"].problem, 1000, 1e-2, stop=True, trace=False, contenders=("IMSA", "PIES")
    )
    tasks["tsp"] = Task(
        Cities(),
        1000,
        0.5,
        stop=True,
        contenders=("CESA", "PIES"),
        paper_runs=20,
        options={"PIES": {"population_size": 2 * population_size, "affinity": "1/f"}},
    )
    return Paper(
        key="pies",
        headline="PIES reaches a given precision in fewer generations than IMSA and CESA.",
        champion="PIES",
        paper_runs=10,
        contenders={
            "CESA": Contender("cesa", cesa),
            "IMSA": Contender("imsa", clonal),
            "PIES": Contender("pies", pies),
        },
        tasks=tasks,
        claims=[Beats("faster.imsa.f1", "PIES", "IMSA", "f1", "generations", True)],
        operators={
            "cloning": {"clone_scale": 1},
            "super mutation": {"super_mutation": False},
            "renewal": {"renewal": 0.0},
        },
        audit_tasks=("f3 n=10", "f4 n=10"),
        incomparable={"*.seconds": "absolute seconds", "*.length": "unknown cities"},
    )
