"""Liu, Cai and Tang (2006), "Immunity clone algorithm with particle swarm optimization".

计算机应用 (Computer Applications) 26(4), from p. 886. It states the population, the dimensions and
the generations, and the value of no other constant.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from immunelib.problems.benchmark import Benchmark
from immunelib.study.protocol import Beats, Claim, Contender, Open, Paper, Range, Results, Search, Task

LIMITS = {"Rastrigin": 5.12, "Griewank": 600.0, "Rosenbrock": 30.0}  # f1 to f3, eqs. 7 to 9
BASELINES = ("PSO", "CLONALG")

POPULATION = {"population_size": "Section 3: the population is 20, in the comparison of all three methods."}

INERTIA = Range(0.0, 1.2, "Not given. Above 1, a velocity grows by itself.")
PULL = Range(0.0, 4.0, "Not given. This reaches twice the textbook's value.")

WEAK_SWARM = {
    "inertia_start": 0.4, "c1_start": 0.5, "c1_end": 0.5, "c2_start": 0.5, "c2_end": 0.5, "v_max": 100.0,
    "v_max_unit": "absolute",
}  # fmt: skip
PSO = Contender(
    "pso",
    printed={
        "inertia_start": 0.9, "inertia_end": 0.4, "c1_start": 2.0, "c1_end": 2.0, "c2_start": 2.0,
        "c2_end": 2.0, "v_max": 0.5, "v_max_unit": "range", "draws": "gene", "boundary": "stop",
    },
    closest=WEAK_SWARM | {"boundary": "clip"},
    stated=POPULATION,
    open={
        "inertia_start,inertia_end": Open(
            [(0.9, 0.4), (0.4, 0.4), (0.7, 0.7), (1.0, 1.0)],
            "ω is not given. The textbook's falls from 0.9 to 0.4; the first PSO, which is cited, has 1.",
        ),
        "c1_start,c1_end,c2_start,c2_end": Open(
            [(c,) * 4 for c in (0.5, 1.0, 1.5, 2.0)], "Eq. 1 has two constants. The textbook's are both 2."
        ),
        "v_max,v_max_unit": Open(
            [(0.1, "range"), (0.2, "range"), (0.5, "range"), (10.0, "absolute"), (100.0, "absolute")],
            "V_max is not given. The textbook's is half the range. It may be one number for all functions.",
        ),
        "draws": Open(["gene", "particle"], "Eq. 1 gives r1 and r2 no index. The textbook draws per gene."),
        "boundary": Open(
            ["stop", "clip", "reflect", "free"],
            "The paper limits only the velocity. The textbook stops a particle at the wall.",
        ),
    },
    ranges={
        "inertia_start": INERTIA, "inertia_end": INERTIA, "c1_start": PULL, "c2_start": PULL,
        "v_max": Range(0.001, 1000.0, "Not given. In either unit, this runs from a crawl to no limit.", True),
    },
    tied=lambda setting: {"c1_end": setting["c1_start"], "c2_end": setting["c2_start"]},
)  # fmt: skip

C_BY_PROBLEM = dict(zip(LIMITS, (100.0, 2000.0, 100.0)))

# The two clonal methods make the same open choices separately: the paper gives them only N in common.
CLONAL_PRINTED = {
    "selected_share": 0.5, "cloning": True, "clone_factor": 0.5, "mutation": True, "mutation_scale": 1.0,
    "step_unit": "range", "rate_rule": "population", "mutation_decay": 0.0, "mutation_probability": 0.1,
    "boundary": "clip", "replacement": "family", "renewal_share": 0.05,
}  # fmt: skip
CLONAL_OPEN = {
    "selected_share": Open([0.25, 0.5, 0.75], "k is not given. We clone the better half."),
    "clone_factor": Open([0.2, 0.5, 0.8], "β of eq. 4 is said to lie in (0, 1). We take the middle."),
    "mutation_scale,step_unit": Open(
        [*((c, "range") for c in (0.3, 1.0, 3.0, 10.0)), *((c, "absolute") for c in (10.0, 30.0, 100.0))],
        "c of eq. 5 is said to depend on the problem, but not how. It may follow the range, or one "
        "number may have served all three functions. An average antibody's step is about c / N. The added "
        "value has a c for each function, which we fitted to CLONALG's row.",
        added=[(C_BY_PROBLEM, "absolute")],
    ),
    "mutation_probability": Open(
        [0.0, 0.1, 0.5, 1.0], "How many genes mutate is not given; 0.1 is usual. With 0, exactly one does."
    ),
    "boundary": Open(["clip", "stay"], "How a clone is kept in the box is not given. Clipping is simplest."),
    "replacement": Open(
        ["family", "overall"], "The best clone replaces the parent: the best of its own, or of all clones."
    ),
    "renewal_share": Open([0.05, 0.1, 0.2], "d is not given. Section 1 says that 5 % of B cells die."),
}
CLONAL_RANGES = {
    "selected_share": Range(0.05, 1.0, "From one antibody of the 20 to all."),
    "clone_factor": Range(0.0, 1.0, "Eq. 4: β lies in (0, 1).", is_stated=True),
    "mutation_scale": Range(0.01, 1e4, "In either unit, from tiny steps to steps beyond the box.", True),
    "mutation_probability": Range(0.0, 1.0, "Any probability."),
    "renewal_share": Range(0.05, 1.0, "From one antibody of the 20 to all that are not cloned.", True),
}
CLONAL_STATED = POPULATION | {"mutation_decay": "The paper has no such step."}

CLONALG = Contender(
    "clonalg",
    printed=CLONAL_PRINTED,
    closest={
        "clone_factor": 0.8, "mutation_scale": C_BY_PROBLEM, "step_unit": "absolute",
        "mutation_probability": 0.0, "boundary": "stay",
    },
    stated=CLONAL_STATED
    | {
        "cloning": "Section 1, step 3: better antibodies get more clones. We count them by eq. 4.",
        "mutation": "Section 1, step 4: the clones mutate, with some probability and on some scale.",
    },
    open=CLONAL_OPEN
    | {
        "rate_rule": Open(
            ["population", "selected", "equal"],
            "Section 1 has no equation. CLONALG may use eq. 5, as PCLONALG does, or one step size for all.",
        )
    },
    ranges=CLONAL_RANGES,
    doubtful=["replacement"],
)  # fmt: skip

PCLONALG = Contender(
    "pclonalg",
    printed=CLONAL_PRINTED
    | {"inertia": 0.7, "inertia_fall": 0.0, "attraction": 2.0, "v_max": 0.5, "draws": "gene"}
    | {"mutants_compete": False, "velocity_update": "always", "flight": True},
    closest={
        "selected_share": 0.959, "clone_factor": 0.842, "mutation_scale": 21.9, "rate_rule": "selected",
        "mutation_probability": 0.023, "boundary": "stay", "renewal_share": 0.0932, "inertia": 0.101,
        "inertia_fall": 0.101, "attraction": 0.239, "v_max": 0.866, "draws": "antibody",
    },
    stated=CLONAL_STATED
    | {
        "cloning": "Section 2, step 5 and eq. 4: the k best are cloned, by their rank.",
        "mutation": "Section 2, step 6 and eqs. 5 and 6: the clones mutate, the best least.",
        "flight": "Section 2, step 8: each clone moves by eq. 3.",
    },
    open=CLONAL_OPEN
    | {
        "rate_rule": Open(["population", "selected"], "The sum in eq. 5 has no limits."),
        "inertia,inertia_fall": Open(
            [(0.1, 0.0), (0.4, 0.0), (0.7, 0.0), (0.9, 0.5)],
            "ω is not given. 0.7 is a usual constant, and a fall from 0.9 to 0.4 the usual schedule.",
        ),
        "attraction": Open([1.0, 1.5, 2.0], "The c of eq. 3 is not given. PSO's textbook value is 2."),
        "v_max": Open([0.1, 0.2, 0.5], "V_max is not given. The textbook's is half the range."),
        "draws": Open(["gene", "antibody"], "Eq. 3 gives r no index. The textbook draws it per gene."),
        "mutants_compete": Open(
            [False, True],
            "Step 7 evaluates the mutants. Step 9 does not say if they count as new antibodies.",
        ),
        "velocity_update": Open(
            ["always", "on a win"],
            "What becomes of a parent's velocity when its clones lose is not given. In PSO it changes in "
            "every generation.",
        ),
    },
    ranges=CLONAL_RANGES
    | {"inertia": INERTIA, "inertia_fall": INERTIA, "attraction": PULL}
    | {"v_max": Range(0.001, 1.0, "Not given. From a thousandth of the range to all of it.", True)},
    tied=lambda setting: {"inertia_fall": min(setting["inertia_fall"], setting["inertia"])},
    doubtful=["replacement"],
)  # fmt: skip

# Only for notebooks of earlier releases.
ONE_GENE = {"selected_share": 0.75, "clone_factor": 0.8, "step_unit": "absolute", "mutation_probability": 0.0}

CLONAL_TUNING: dict[str, list[Any]] = {
    "population_size": [20, 10, 40],
    "selected_share": [0.5, 0.25, 0.9],
    "clone_factor": [0.5, 0.25, 1.0],
    "mutation_scale": [3.0, 0.3, 1.0, 10.0],
    "mutation_decay": [6.0, 3.0, 4.5, 8.0],
    "mutation_probability": [0.1, 0.0, 0.3, 1.0],
    "replacement": ["family", "overall"],
}
FLIGHT_TUNING: dict[str, list[Any]] = {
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
            f"On each function its median reaches {baseline}'s final median in at most half the generations. "
            "∞ means that on one function it never does",
            partial(_converges_faster, baseline),
            "largest share of generations",
        )
        for baseline in BASELINES
    ),
    *(
        Claim(
            f"text.diverse.{baseline.lower()}",
            f"PCLONALG's solutions are more diverse than {baseline}'s",
            "On each function its last population has the larger median spread about its centre",
            partial(_is_more_diverse, baseline),
            "functions with more spread",
        )
        for baseline in BASELINES
    ),
    Claim(
        "text.optimum",
        "PCLONALG converges to the global optimum (the English abstract, read literally)",
        "On each function its median error is at most 0.01",
        _finds_the_optimum,
        "largest median error",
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
            "flight": {"flight": False},
            "cloning": {"cloning": False},
            "hypermutation": {"mutation": False},
            "renewal": {"renewal_share": 0.0},
        },
        audit_tasks=tuple(LIMITS),
        tuning={
            "clonalg": Search(CLONAL_TUNING, samples=6, runs=12),
            "pclonalg": Search(CLONAL_TUNING | FLIGHT_TUNING, samples=6, runs=12),
        },
        fillings=400,
        search_runs=15,
        control="CLONALG",
    )
