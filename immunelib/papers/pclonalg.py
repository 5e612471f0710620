"""Liu, Cai and Tang (2006), "Immunity clone algorithm with particle swarm optimization".

计算机应用 (Computer Applications) 26(4), from p. 886. It states the population, the dimensions and
the generations, and the value of no other constant.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from immunelib.problems.benchmark import Benchmark
from immunelib.study.protocol import Beats, Claim, Contender, Paper, Results, Search, Task

Choices = dict[str, list[Any]]

LIMITS = {"Rastrigin": 5.12, "Griewank": 600.0, "Rosenbrock": 30.0}  # f1 to f3, eqs. 7 to 9
BASELINES = ("PSO", "CLONALG")

PSO = Contender(
    "pso",
    printed={
        "inertia_start": 0.9, "inertia_end": 0.4, "c1_start": 2.0, "c1_end": 2.0, "c2_start": 2.0,
        "c2_end": 2.0, "v_max": 0.5, "v_max_unit": "range", "draws": "gene", "boundary": "clip",
    },
    closest={
        "inertia_start": 0.4, "inertia_end": 0.4, "c1_start": 0.5, "c1_end": 0.5, "c2_start": 0.5,
        "c2_end": 0.5, "v_max": 100.0, "v_max_unit": "absolute",
    },
    reasons={
        "inertia_start": "Not given. Shi and Eberhart's ω falls from 0.9 to 0.4.",
        "inertia_end": "Not given; as above.",
        "c1_start": "Not given. The textbook has c1 = c2 = 2 throughout.",
        **dict.fromkeys(("c1_end", "c2_start", "c2_end"), "Not given; as above."),
        "v_max": "Not given. The textbook limit is the upper bound, half the range.",
        "v_max_unit": "The textbook limit follows the range.",
        "draws": "Eq. 1 gives r1 and r2 no index. The textbook draws them per gene.",
        "boundary": "Not given. Stopping at the wall is the simplest rule.",
    },
    search=Search(
        {
            "inertia_start,inertia_end": [(0.9, 0.4), *((w, w) for w in (0.2, 0.4, 0.5, 0.7, 0.9, 1.0))],
            "c1_start,c1_end,c2_start,c2_end": [(c,) * 4 for c in (0.5, 1.0, 1.5, 2.0)],
            "v_max,v_max_unit": [
                *((v, "range") for v in (0.05, 0.2, 0.5, 1.0, 10.0)),
                *((v, "absolute") for v in (10.0, 30.0, 50.0, 100.0)),
            ],
            "draws": ["gene", "particle"],
            "boundary": ["clip", "reflect", "random"],
        },
        leads=[
            {
                "inertia_start": 0.5, "inertia_end": 0.5, "c1_start": 0.5, "c1_end": 0.5, "c2_start": 0.5,
                "c2_end": 0.5, "v_max": 100.0, "v_max_unit": "absolute",
            },
        ],
        runs=15,
    ),
)  # fmt: skip

CLONAL_PRINTED = {
    "selected_share": 0.5, "cloning": True, "clone_factor": 0.5, "mutation": True, "mutation_scale": 1.0,
    "step_unit": "range", "rate_rule": "population", "mutation_decay": 0.0, "mutation_probability": 0.1,
    "boundary": "clip", "replacement": "family", "renewal_share": 0.05,
}  # fmt: skip
CLONAL_REASONS = {
    "selected_share": "k is not given. We clone the better half.",
    "clone_factor": "β is said to lie in (0, 1). We take the middle.",
    "mutation_scale": "c is not given. With c = 1, an average antibody has ρ = 1/N.",
    "step_unit": "c is said to depend on the problem. The range is the plainest such rule.",
    "rate_rule": "The sum in eq. 5 has no limits. We sum over the population.",
    "mutation_probability": "Section 1 mentions a probability, but no value. 0.1 is usual.",
    "boundary": "Step 8 keeps clones inside, without saying how. Clipping is simplest.",
    "replacement": "Step 9 takes the best of n clones, and eq. 4 uses n for one parent's clones.",
    "renewal_share": "d is not given. Section 1 says that 5 % of B cells die.",
}
CLONAL_CHOICES: Choices = {
    "selected_share": [0.25, 0.5, 0.75, 0.95],
    "clone_factor": [0.3, 0.5, 0.7, 0.8, 0.9],
    "rate_rule": ["population", "selected"],
    "mutation_probability": [0.0, 0.05, 0.1, 0.5, 1.0],
    "boundary": ["clip", "stay"],
    "replacement": ["family", "overall"],
    "renewal_share": [0.0, 0.05, 0.1],
}
# Starting points: small steps in one gene at a time, and huge steps that the walls mostly refuse.
ONE_GENE = {"selected_share": 0.75, "clone_factor": 0.8, "step_unit": "absolute", "mutation_probability": 0.0}
HUGE_STEPS = {
    "selected_share": 0.95, "clone_factor": 0.7, "mutation_scale": 4800.0, "step_unit": "absolute",
    "mutation_probability": 1.0, "boundary": "stay", "replacement": "overall", "renewal_share": 0.0,
}  # fmt: skip
SHORT_FLIGHT = {
    "mutation_scale": 12.0, "rate_rule": "selected", "inertia": 0.1, "v_max": 0.1, "draws": "antibody",
}  # fmt: skip


def _scales(*absolute: float) -> Choices:
    relative = [(c, "range") for c in (0.1, 1.0, 10.0, 400.0)]
    return {"mutation_scale,step_unit": relative + [(c, "absolute") for c in absolute]}


CLONALG = Contender(
    "clonalg",
    printed=CLONAL_PRINTED,
    closest=HUGE_STEPS,
    departures=("step_unit", "renewal_share"),
    reasons=CLONAL_REASONS,
    search=Search(
        _scales(12.0, 100.0, 1000.0, 4000.0, 4400.0, 4800.0) | CLONAL_CHOICES,
        leads=[ONE_GENE | {"mutation_scale": 100.0}, HUGE_STEPS],
        runs=15,
    ),
)

PCLONALG = Contender(
    "pclonalg",
    printed=CLONAL_PRINTED
    | {"inertia": 0.7, "attraction": 2.0, "v_max": 0.5, "draws": "gene", "mutants_compete": False},
    closest=ONE_GENE | SHORT_FLIGHT | {"renewal_share": 0.1},
    departures=("step_unit",),
    reasons=CLONAL_REASONS
    | {
        "inertia": "ω is not given. 0.7 is a usual constant value.",
        "attraction": "The c of eq. 3 is not given. PSO's textbook value is 2.",
        "v_max": "Not given. The textbook limit is the upper bound, half the range.",
        "draws": "Eq. 3 gives r no index. The textbook draws it per gene.",
        "mutants_compete": "Step 7 evaluates the mutants, but replacement comes only in step 9.",
    },
    search=Search(
        _scales(1.0, 10.0, 12.0, 20.0, 100.0)
        | CLONAL_CHOICES
        | {
            "inertia": [0.0, 0.1, 0.4, 0.7],
            "attraction": [1.0, 2.0, 3.0],
            "v_max": [0.02, 0.1, 0.5],
            "draws": ["gene", "antibody"],
            "mutants_compete": [False, True],
        },
        leads=[ONE_GENE | SHORT_FLIGHT | {"draws": draws} for draws in ("gene", "antibody")],
        runs=15,
    ),
)

CLONAL_TUNING: Choices = {
    "population_size": [20, 10, 40],
    "selected_share": [0.5, 0.25, 0.9],
    "clone_factor": [0.5, 0.25, 1.0],
    "mutation_scale": [3.0, 0.3, 1.0, 10.0],
    "mutation_decay": [6.0, 3.0, 4.5, 8.0],
    "mutation_probability": [0.1, 0.0, 0.3, 1.0],
    "replacement": ["family", "overall"],
}
FLIGHT_TUNING: Choices = {
    "inertia": [0.4, 0.2, 0.6],
    "attraction": [2.0, 1.0, 1.5, 2.5],
    "v_max": [0.2, 0.05, 0.5],
    "mutants_compete": [False, True],
}


def _converges_faster(baseline: str, results: Results) -> tuple[bool, float]:
    needed = []
    for task in LIMITS:
        ours, goal = results["PCLONALG", task], np.median(results[baseline, task].trace[:, -1])
        reached = ours.cell.checkpoints()[np.median(ours.trace, axis=0) <= goal]
        needed.append(reached[0] / ours.cell.generations if len(reached) else np.inf)
    return max(needed) <= 0.5, max(needed)


def _is_more_diverse(baseline: str, results: Results) -> tuple[bool, float]:
    wider = sum(
        np.median(results["PCLONALG", task].diversity[:, -1])
        > np.median(results[baseline, task].diversity[:, -1])
        for task in LIMITS
    )
    return wider == len(LIMITS), wider


def _finds_the_optimum(results: Results) -> tuple[bool, float]:
    largest = max(np.median(results["PCLONALG", task].errors) for task in LIMITS)
    return largest <= 0.01, largest


CLAIMS: list[Beats | Claim] = [
    *(
        Beats(f"beats.{loser.lower()}.f{number}", "PCLONALG", loser, task, headline=True)
        for loser in BASELINES
        for number, task in enumerate(LIMITS, 1)
    ),
    *(
        Claim(
            f"text.faster.{baseline.lower()}",
            f"PCLONALG converges markedly faster than {baseline}",
            f"On each function its median reaches {baseline}'s final median in at most half the generations; "
            "the figure is the largest share needed",
            partial(_converges_faster, baseline),
        )
        for baseline in BASELINES
    ),
    *(
        Claim(
            f"text.diverse.{baseline.lower()}",
            f"PCLONALG's solutions are more diverse than {baseline}'s",
            "On each function its last population has the larger median spread about its centre; "
            "the figure counts those functions",
            partial(_is_more_diverse, baseline),
        )
        for baseline in BASELINES
    ),
    Claim(
        "text.optimum",
        "PCLONALG converges to the global optimum",
        "On each function its median error is at most 0.01; the figure is the largest median",
        _finds_the_optimum,
    ),
]


def protocol(population_size: int = 20, dimensions: int = 20, generations: int = 100) -> Paper:
    """Section 3 of the paper."""
    return Paper(
        key="pclonalg",
        headline="PCLONALG ends nearer the optimum than PSO and CLONALG on all three functions.",
        champion="PCLONALG",
        paper_runs=10,
        contenders={
            c.method.upper(): replace(c, printed={"population_size": population_size, **c.printed})
            for c in (PSO, CLONALG, PCLONALG)
        },
        tasks={
            name: Task(Benchmark(name.lower(), dimensions, -limit, limit), generations, diversity=True)
            for name, limit in LIMITS.items()
        },
        claims=CLAIMS,
        operators={
            "cloning": {"cloning": False},
            "hypermutation": {"mutation": False},
            "renewal": {"renewal_share": 0.0},
        },
        audit_tasks=tuple(LIMITS),
        tuning={
            "clonalg": Search(CLONAL_TUNING, samples=6, runs=12),
            "pclonalg": Search(CLONAL_TUNING | FLIGHT_TUNING, samples=6, runs=12),
        },
    )
