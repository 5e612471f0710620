"""Qi, Zhang, Yue and Ma (2013), Immune Multi-Direction Binary Particle Swarm Optimization Algorithm."""

from typing import Any

import numpy as np

from immunelib.problems.benchmark import Benchmark
from immunelib.study.protocol import Beats, Claim, Contender, Paper, Results, Search, Setting, Task
from immunelib.study.statistics import LEVEL, fisher

# By the paper's label: the function, its bound, the generations allowed, and the error that is a success.
FUNCTIONS = {
    "F1": ("sphere", 100.0, 1000, 1e-8),
    "F2": ("ackley", 30.0, 1000, 1e-8),
    "F3": ("rastrigin", 5.12, 5000, 1e-5),
    "F4": ("rosenbrock", 30.0, 5000, 1e-5),
}
EASY, HARD = ("F1", "F2"), ("F3", "F4")

INERTIA = {"inertia_start": 0.9, "inertia_end": 0.4}
SPSO = INERTIA | dict.fromkeys(("c1_start", "c1_end", "c2_start", "c2_end"), 2.0) | {
    "v_max": 0.5, "v_max_unit": "range", "draws": "gene", "boundary": "clip",
}  # fmt: skip
BPSO = INERTIA | {
    "c1": 2.0, "c2": 2.0, "v_max_from_box": True, "v_max": 0.0, "flips": 2.0, "start_at_rest": False,
    "draws": "bit", "bits": 20, "code": "binary", "grid": "centre",
}  # fmt: skip
IMMUNE = {
    "multi_direction": True, "directions": 5, "renewal": True, "patience": 10,
    "memory_rate": 0.7, "memory_size": 5000, "renew_at_rest": False,
}  # fmt: skip

BPSO_REASONS = {
    "bits": "No coding is described. 20 bits is a common length, and fine enough for 1e-5 on F4.",
    "code": "Not stated. Plain binary is the textbook code.",
    "grid": "Not stated. The table has exact zeros, so the grid must hold 0.",
    "start_at_rest": "Step 1 does not say. Textbook velocities start uniform within the limit.",
    "draws": "Eq. 4's rand() has no index. The original BPSO draws one for every bit.",
    "inertia_start": "Stated.",
    "inertia_end": "Stated.",
    "v_max_from_box": "Stated: V_max is the variable's upper bound.",
    "v_max": "Unused while the limit comes from the box.",
}
IMMUNE_REASONS = {
    "directions": "m is not given. 5 is a small elite of the 40.",
    "patience": "Step 7 gives no number of generations. 10 is a usual one.",
    "memory_rate": "Stated. With α = 0.3 it leaves M = 0; the line under eq. 6 would give 0.3.",
    "memory_size": "No limit is stated, so there is room for every generation.",
    "renew_at_rest": "Step 8 speaks of positions alone, so velocities stay.",
}

# Both methods would have shared one decoder. IMBPSO's search chooses the coding, and BPSO takes it over.
CODING = {"bits": 8, "code": "sign", "grid": "ends"}
NO_DECAY = {"inertia_start": 1.0, "inertia_end": 1.0}
FIXED_LIMIT = {"v_max_from_box": False, "v_max": 4.0}
BPSO_CLOSEST = CODING | NO_DECAY
IMBPSO_CLOSEST = (
    CODING | NO_DECAY | FIXED_LIMIT | {"start_at_rest": True, "patience": 30, "renew_at_rest": True}
)

SWARM_CHOICES: dict[str, Any] = {
    "inertia_start,inertia_end": [(0.9, 0.4), (0.9, 0.9), (1.0, 1.0)],
    "v_max,v_max_from_box": [(0.0, True), (3.0, False), (4.0, False), (6.0, False)],
    "start_at_rest": [False, True],
    "draws": ["bit", "particle"],
}
IMMUNE_CHOICES: dict[str, Any] = {
    "code": ["binary", "gray", "sign"],
    "bits": [8, 10, 12, 20],
    "grid": ["ends", "centre"],
    "directions": [2, 5, 12],
    "patience": [5, 10, 30],
    "memory_rate": [0.3, 0.7],
    "memory_size": [40, 5000],
    "renew_at_rest": [False, True],
}
ORIGINAL_SWARM = NO_DECAY | FIXED_LIMIT | {"start_at_rest": True}  # near Kennedy and Eberhart's
BPSO_SEARCH = Search(
    SWARM_CHOICES, [CODING | ORIGINAL_SWARM, CODING | {"draws": "particle"}], samples=0, passes=1, runs=10
)
IMBPSO_LEADS: list[Setting] = [
    ORIGINAL_SWARM | {"code": "sign", "bits": 8},
    ORIGINAL_SWARM | {"code": "gray", "bits": 12},
    {"code": "sign", "draws": "particle"},
]
IMBPSO_SEARCH = Search(SWARM_CHOICES | IMMUNE_CHOICES, IMBPSO_LEADS, samples=0, passes=1, runs=12)

SWARM_TUNING: dict[str, Any] = {
    "population_size": [20, 10, 40],
    "flips": [4.0, 2.0, 3.0, 6.0],
    "inertia_start,inertia_end": [(1.1, 1.1), (1.0, 1.0), (1.05, 1.05), (1.2, 1.2)],
    "c1,c2": [(2.0, 2.0), (1.0, 4.0), (4.0, 4.0)],
    "bits": [24, 20, 32],
}
IMMUNE_TUNING: dict[str, Any] = {
    "directions": [5, 2, 3],
    "patience": [10, 5, 30],
    "memory_rate": [0.7, 0.3],
    "renew_at_rest": [False, True],
}


def _same_rate(task: str) -> Claim:
    def test(results: Results) -> tuple[bool, float]:
        ours, theirs = results["IMBPSO", task], results["BPSO", task]
        rate = min(ours.successes / len(ours), theirs.successes / len(theirs))
        return rate >= 0.9, rate

    text = f"Both methods converge equally often, and with ease, on {task}"
    return Claim(f"easy.{task.lower()}", text, "both converge in at least 90 % of runs; the lower rate", test)


def _similar_mean(task: str) -> Claim:
    def test(results: Results) -> tuple[bool, float]:
        means = np.maximum([results[label, task].errors.mean() for label in ("BPSO", "IMBPSO")], 1e-5)
        return bool(means.max() <= 2 * means.min()), means[0] / means[1]

    text = f"Both methods reach a similar mean on {task}"
    rule = "means within a factor of 2, or both under 1e-5 as in the table; BPSO's over IMBPSO's"
    return Claim(f"similar.{task.lower()}", text, rule, test)


def _higher_rate(task: str) -> Claim:
    def test(results: Results) -> tuple[bool, float]:
        ours, theirs = results["IMBPSO", task], results["BPSO", task]
        lead = ours.successes - theirs.successes
        return lead > 0 and fisher(ours.successes, len(ours), theirs.successes, len(theirs)) < LEVEL, lead

    rule = "more successes, by Fisher's exact test at 1 %; how many more"
    return Claim(f"rate.{task.lower()}", f"IMBPSO converges more often than BPSO on {task}", rule, test)


def protocol(population_size: int = 40, dimensions: int = 10, clone_rate: float = 0.3) -> Paper:
    size = {"population_size": population_size}
    return Paper(
        key="imbpso",
        headline="IMBPSO converges sooner than BPSO on two easy functions, and ends lower on two hard ones.",
        champion="IMBPSO",
        paper_runs=50,
        contenders={
            "SPSO": Contender("pso", SPSO | size),
            "BPSO": Contender("bpso", BPSO | size, BPSO_CLOSEST, BPSO_REASONS, [*NO_DECAY], BPSO_SEARCH),
            "IMBPSO": Contender(
                "imbpso",
                BPSO | IMMUNE | size | {"clone_rate": clone_rate},
                IMBPSO_CLOSEST,
                BPSO_REASONS | IMMUNE_REASONS,
                [*NO_DECAY, *FIXED_LIMIT],
                IMBPSO_SEARCH,
            ),
        },
        tasks={
            name: Task(Benchmark(function, dimensions, -bound, bound), generations, precision, stop=True)
            for name, (function, bound, generations, precision) in FUNCTIONS.items()
        },
        claims=[
            *(Beats(f"faster.{t.lower()}", "IMBPSO", "BPSO", t, "generations", t in EASY) for t in FUNCTIONS),
            *(Beats(f"lower.{t.lower()}", "IMBPSO", "BPSO", t, "errors", headline=True) for t in HARD),
            *map(_higher_rate, HARD),
            *map(_same_rate, EASY),
            *map(_similar_mean, EASY),
        ],
        operators={
            "multi-direction velocity": {"multi_direction": False},
            "renewal": {"renewal": False},
            "immune memory": {"memory_rate": 0.0},
            "clonal selection": {"clone_rate": 0.0},
        },
        audit_tasks=("F1", "F2", "F3", "F4"),
        tuning={
            "bpso": Search(SWARM_TUNING, samples=0, passes=1, runs=12),
            "imbpso": Search(SWARM_TUNING | IMMUNE_TUNING, samples=0, passes=1, runs=12),
        },
    )
