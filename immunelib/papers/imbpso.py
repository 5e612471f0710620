"""Qi, Zhang, Yue and Ma (2013): Immune Multi-Direction Binary Particle Swarm Optimization Algorithm."""

from immunelib.problems.benchmark import Benchmark
from immunelib.study.protocol import Beats, Contender, Paper, Task

FUNCTIONS = {
    "F1": ("sphere", 100.0, 1000, 1e-8),
    "F2": ("ackley", 30.0, 1000, 1e-8),
    "F3": ("rastrigin", 5.12, 5000, 1e-5),
    "F4": ("rosenbrock", 30.0, 5000, 1e-5),
}


def protocol(population_size: int = 40, dimensions: int = 10) -> Paper:
    swarm = {"population_size": population_size, "inertia_start": 0.9, "inertia_end": 0.4}
    spso = swarm | dict.fromkeys(("c1_start", "c1_end", "c2_start", "c2_end"), 2.0)
    spso |= {"v_max": 0.5, "draws": "gene", "boundary": "clip"}
    bpso = swarm | {"c1": 2.0, "c2": 2.0, "v_max": 0.0, "v_max_from_box": True}
    bpso |= {"bits": 20, "code": "binary", "grid": "centre"}
    imbpso = bpso | {"multi_direction": True, "directions": 5, "renewal": True, "patience": 10}
    imbpso |= {"clone_rate": 0.3, "memory_rate": 0.7, "memory_size": 5000}
    closest = {"inertia_start": 1.0, "inertia_end": 1.0, "code": "gray"}
    return Paper(
        key="imbpso",
        headline="IMBPSO converges sooner than BPSO on easy functions, and ends lower on hard ones.",
        champion="IMBPSO",
        paper_runs=50,
        contenders={
            "SPSO": Contender("pso", spso),
            "BPSO": Contender("bpso", bpso, closest),
            "IMBPSO": Contender("imbpso", imbpso, closest),
        },
        tasks={
            name: Task(Benchmark(function, dimensions, -bound, bound), generations, precision, stop=True)
            for name, (function, bound, generations, precision) in FUNCTIONS.items()
        },
        claims=[
            *(Beats(f"faster.{t.lower()}", "IMBPSO", "BPSO", t, "generations", True) for t in ("F1", "F2")),
            *(Beats(f"lower.{t.lower()}", "IMBPSO", "BPSO", t, "errors", True) for t in ("F3", "F4")),
        ],
        operators={
            "multi-direction velocity": {"multi_direction": False},
            "renewal": {"renewal": False},
            "immune memory": {"memory_rate": 0.0},
            "clonal selection": {"clone_rate": 0.0},
        },
        audit_tasks=("F1", "F2", "F3"),
    )
