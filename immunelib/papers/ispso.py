"""Wei, Sun and Su (2010): a particle swarm with immune selection."""

from immunelib.problems.benchmark import Benchmark
from immunelib.study.protocol import Beats, Contender, Paper, Task

FUNCTIONS = {"f1": ("sphere", 100), "f2": ("quadric", 100), "f3": ("rastrigin", 100), "f4": ("griewank", 600)}
SWARM = {
    "inertia_start": 0.8, "inertia_end": 0.1, "c1_start": 1.5, "c1_end": 2.5, "c2_start": 2.5, "c2_end": 1.5,
    "v_max": 0.5, "draws": "gene", "boundary": "clip",
}  # fmt: skip
IMMUNE = {"affinity": "value", "alpha": 0.7}


def protocol(particles: int = 100, dimensions: int = 30, generations: int = 500) -> Paper:
    size = {"population_size": particles}
    return Paper(
        key="ispso",
        headline="IS-PSO is more precise than basic PSO on all four functions.",
        champion="IS-PSO",
        paper_runs=50,
        contenders={
            "bPSO": Contender("pso", SWARM | size),
            "IS-PSO": Contender("ispso", SWARM | IMMUNE | size, {"vaccine": "antibody"}),
        },
        tasks={
            name: Task(Benchmark(function, dimensions, -limit, limit), generations, precision=1e-16)
            for name, (function, limit) in FUNCTIONS.items()
        },
        claims=[Beats(f"beats.{name}", "IS-PSO", "bPSO", name, headline=True) for name in FUNCTIONS],
        operators={"regulation": {"regulation": False}, "inoculation": {"inoculated_share": 0.0}},
        audit_tasks=list(FUNCTIONS),
        incomparable={"text.*": "no test yet"},
        precision=1e-16,
    )
