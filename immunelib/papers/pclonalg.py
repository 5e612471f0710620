"""Liu, Cai and Tang (2006), "Immunity clone algorithm with particle swarm optimization"."""

from immunelib.problems.benchmark import Benchmark
from immunelib.study.protocol import Beats, Contender, Paper, Task

LIMITS = {"Rastrigin": 5.12, "Griewank": 600.0, "Rosenbrock": 30.0}


def protocol(population_size: int = 20, dimensions: int = 20, generations: int = 100) -> Paper:
    pso = {
        "population_size": population_size, "inertia_start": 0.9, "inertia_end": 0.4, "c1_start": 2.0,
        "c1_end": 2.0, "c2_start": 2.0, "c2_end": 2.0, "v_max": 0.5, "draws": "gene", "boundary": "clip",
    }  # fmt: skip
    clonal = {
        "population_size": population_size, "selected_share": 0.5, "cloning": True, "clone_factor": 0.5,
        "mutation": True, "mutation_scale": 1.0, "mutation_probability": 1.0, "step_unit": "absolute",
        "rate_from": "value", "renewal_share": 0.05,
    }  # fmt: skip
    return Paper(
        key="pclonalg",
        headline="PCLONALG ends nearer the optimum than PSO and CLONALG on all three functions.",
        champion="PCLONALG",
        paper_runs=10,
        contenders={
            "PSO": Contender("pso", pso),
            "CLONALG": Contender("clonalg", clonal),
            "PCLONALG": Contender("pclonalg", clonal | {"inertia": 0.7, "attraction": 2.0, "v_max": 0.5}),
        },
        tasks={
            name: Task(Benchmark(name.lower(), dimensions, -limit, limit), generations)
            for name, limit in LIMITS.items()
        },
        claims=[
            Beats(f"beats.{loser.lower()}.f{number}", "PCLONALG", loser, task, headline=True)
            for loser in ("PSO", "CLONALG")
            for number, task in enumerate(LIMITS, 1)
        ],
        operators={
            "cloning": {"cloning": False},
            "hypermutation": {"mutation": False},
            "renewal": {"renewal_share": 0.0},
        },
        audit_tasks=tuple(LIMITS),
    )
