"""Qi, Zhang, Yue and Ma (2013), Immune Multi-Direction Binary Particle Swarm Optimization Algorithm."""

from typing import Any

import numpy as np

from immunelib.problems.benchmark import Benchmark
from immunelib.study.protocol import (
    PROBLEMS,
    Beats,
    Claim,
    Contender,
    Explanation,
    Filling,
    Open,
    Paper,
    Range,
    Results,
    Search,
    Setting,
    Task,
    published_like,
)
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
    "draws": "bit", "pulls": "bit", "bits": 20, "code": "binary", "grid": "centre", "real_valued": False,
    "wall_stops": False,
}  # fmt: skip
IMMUNE = {
    "multi_direction": True, "directions": 5, "averaged": False, "first_pool": 2, "renewal": True,
    "patience": 10, "memory_rate": 0.7, "memory_size": 5000, "renew_at_rest": False,
}  # fmt: skip

STATED = {
    "population_size": "Section 5: 40 particles.",
    "inertia_start,inertia_end": "Section 5: ω falls linearly from 0.9 to 0.4.",
}
PULLS, LIMIT = "Section 5: c1 = c2 = 2.", "Section 5: V_max is the upper bound of the variable."
SPSO_STATED = STATED | {"c1_start,c1_end,c2_start,c2_end": PULLS, "v_max,v_max_unit": LIMIT}
BPSO_STATED = STATED | {
    "c1,c2": PULLS,
    "v_max_from_box,v_max,flips": f"{LIMIT} The other two options are then unused.",
    "real_valued": "Section 3: a position is a string of bits, drawn by eq. 4.",
}
IMMUNE_STATED = {
    "multi_direction": "Section 4.2: eq. 7 follows the m best own bests.",
    "averaged": "Section 4.2: eq. 7 is a sum, with the full c1 in each term.",
    "renewal": "Section 4.3, Steps 7 and 8: a swarm whose best stands still is renewed.",
    "clone_rate": "Section 5: α = 0.3.",
}

SPSO_OPEN = {
    "draws": Open(["gene", "particle"], "Eq. 1's two random numbers have no index."),
    "boundary": Open(["clip", "stop", "reflect"], "The paper limits only the velocity."),
}
# Section 5 gives both swarms one protocol, so they also share whatever it leaves out.
BPSO_OPEN = {
    "bits": Open(
        [6, 8, 12, 20, 32],
        "No coding is described. 8, 12, 20 and 32 bits are common lengths. 6 is not: we listed it because "
        "we knew that it lets IMBPSO converge.",
        True,
    ),
    "code": Open(["binary", "gray", "sign"], "Not stated. Plain binary is the textbook code.", True),
    "grid": Open(["ends", "centre"], "Not stated. Textbooks use the ends; zeros need the centre.", True),
    "start_at_rest": Open([False, True], "Step 1 does not say. Textbook velocities start at random.", True),
    "draws": Open(["bit", "particle"], "Eq. 4's rand() has no index. Textbooks draw it for every bit.", True),
    "pulls": Open(["bit", "particle"], "Eq. 1 does not say. Textbooks draw r1 and r2 for every bit.", True),
    "wall_stops": Open(
        [False], "Bits meet no wall, so this matters only with real values.", True, [True], tuned=False
    ),
}
FORMS = Contender(
    "",
    {"easy_variables": "as stated", "easy_threshold": "as stated"},
    stated={
        "easy_variables": "Section 5: all four functions have 10 variables.",
        "easy_threshold": "Section 5: on F1 and F2 a run has converged at 1e-8.",
    },
)
IMMUNE_OPEN = {
    "directions": Open([2, 5, 12, 20], "m is not given. 5 is a small elite of the 40, and 12 is α N."),
    "first_pool": Open(
        [2, 5, 10],
        "Section 4.1: the first particles come from the immune algorithm, not at random. It does not say "
        "how. We choose them by the rules of Step 8 from this many swarms of random strings.",
    ),
    "patience": Open([5, 10, 30], "Step 7 gives no number of generations."),
    "memory_rate": Open(
        [0.7, 0.5, 0.3],
        "Section 5 gives 0.7, which leaves no room for Step 8's random strings. As a share of the replaced "
        "particles it is 0.5 of the swarm. The line under eq. 6 gives 0.3.",
    ),
    "memory_size": Open([40, 5000], "No limit is stated: as large as the swarm, or room for all."),
    "renew_at_rest": Open([False, True], "Step 8 does not say what velocity a new particle has."),
}
RANGES = {
    "bits": Range(32, 52, "No coarser code holds Table 1's 2.804e-8 on F2, and a float holds no finer one."),
    "directions": Range(2, 40, "From two leaders to the whole swarm.", True),
    "first_pool": Range(
        2, 20, "Not given. A larger pool would cost as much as the paper's runs on F2.", True
    ),
    "patience": Range(1, 1000, "From one generation to the whole budget of F1 and F2.", True),
    "memory_size": Range(1, 5000, "From the latest best to one for each generation.", True),
}


def _both(setting: Setting, **immune: Any) -> Filling:
    """A change to both binary swarms, and further ones to IMBPSO."""
    return {"BPSO": setting, "IMBPSO": {**setting, **immune}}


CODING = {"bits": 8, "code": "sign", "grid": "ends"}  # a signed byte
EXPLANATIONS = {
    "inertia 1": Explanation(
        "The first binary swarm (Kennedy and Eberhart, 1997) has no inertia weight, and keeps its bits.",
        _both(CODING | {"inertia_start": 1.0, "inertia_end": 1.0, "draws": "bit"}),
        ["bits", "start_at_rest", "directions"],
    ),
    "real values": Explanation(
        "A real-valued particle that steps from the wall by V_max, the bound, lands exactly on 0.",
        _both({"real_valued": True, "pulls": "particle"}),
        ["directions", "patience"],
    ),
    "real values, eq. 7 divided by m": Explanation(
        "With the mean of the m pulls, a real-valued swarm is steady enough to follow Rosenbrock's valley.",
        _both({"real_valued": True, "pulls": "bit"}, averaged=True),
        ["directions", "patience"],
    ),
    "the same, and the wall stops a particle": Explanation(
        "A particle that keeps its velocity at the wall may stay there. Many programs set it to 0.",
        _both({"real_valued": True, "pulls": "bit", "wall_stops": True}, averaged=True),
        ["directions", "patience"],
        added=True,
    ),
    "real values, and a rising inertia": Explanation(
        "With the two ends of its schedule exchanged, ω rises from 0.4 to 0.9, and a swarm settles early.",
        _both({"real_valued": True, "wall_stops": True, "inertia_start": 0.4, "inertia_end": 0.9}),
        ["pulls", "directions"],
        added=True,
    ),
    "real values, and easier F1 and F2": Explanation(
        "BPSO's means on F1 and F2 are what a threshold of 1e-5 leaves, and its speed suits two variables.",
        {**_both({"real_valued": True}), PROBLEMS: {"easy_variables": "two", "easy_threshold": "1e-5"}},
        ["pulls", "wall_stops", "directions"],
        added=True,
    ),
}
BPSO_CLOSEST = {"bits": 6, "code": "sign", "start_at_rest": True}
IMBPSO_CLOSEST = BPSO_CLOSEST | {"directions": 12, "memory_size": 40}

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
    rule = "both converge in at least 90 % of runs"
    return Claim(f"easy.{task.lower()}", text, rule, test, "lower success rate")


def _similar_mean(task: str) -> Claim:
    def test(results: Results) -> tuple[bool, float]:
        means = np.maximum([results[label, task].errors.mean() for label in ("BPSO", "IMBPSO")], 1e-5)
        return bool(means.max() <= 2 * means.min()), means[0] / means[1]

    text = f"Both methods reach a similar mean on {task}"
    rule = "means within a factor of 2, or both under 1e-5 as in the table"
    return Claim(f"similar.{task.lower()}", text, rule, test, "BPSO's mean over IMBPSO's")


def _higher_rate(task: str) -> Claim:
    def test(results: Results) -> tuple[bool, float]:
        ours, theirs = results["IMBPSO", task], results["BPSO", task]
        more = ours.successes - theirs.successes
        return more > 0 and fisher(ours.successes, len(ours), theirs.successes, len(theirs)) < LEVEL, more

    text = f"IMBPSO converges more often than BPSO on {task}"
    rule = "more successes, by Fisher's exact test at 1 %"
    return Claim(f"rate.{task.lower()}", text, rule, test, "extra successes")


def _task(name: str, dimensions: int) -> Task:
    function, bound, generations, precision = FUNCTIONS[name]
    forms: dict[tuple[str, Any], Setting] = {
        ("easy_variables", "two"): {"problem": Benchmark(function, 2, -bound, bound)},
        ("easy_threshold", "1e-5"): {"precision": 1e-5},
    }
    problem = Benchmark(function, dimensions, -bound, bound)
    return Task(problem, generations, precision, stop=True, forms=forms if name in EASY else {})


def protocol(population_size: int = 40, dimensions: int = 10, clone_rate: float = 0.3) -> Paper:
    size = {"population_size": population_size}
    return Paper(
        key="imbpso",
        headline="IMBPSO converges sooner than BPSO on two easy functions, and ends lower on two hard ones.",
        champion="IMBPSO",
        paper_runs=50,
        contenders={
            "SPSO": Contender("pso", SPSO | size, stated=SPSO_STATED, open=SPSO_OPEN, most_runs=10),
            "BPSO": Contender("bpso", BPSO | size, BPSO_CLOSEST, BPSO_STATED, BPSO_OPEN, ranges=RANGES),
            "IMBPSO": Contender(
                "imbpso",
                BPSO | IMMUNE | size | {"clone_rate": clone_rate},
                IMBPSO_CLOSEST,
                stated=BPSO_STATED | IMMUNE_STATED,
                open=BPSO_OPEN | IMMUNE_OPEN,
                ranges=RANGES,
                doubtful=["memory_rate"],
            ),
        },
        tasks={name: _task(name, dimensions) for name in FUNCTIONS},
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
            "all additions": {"multi_direction": False, "renewal": False, "first_pool": 1},
        },
        audit_tasks=("F1", "F2", "F3", "F4"),
        incomparable={
            "t1.bpso.f[12].mean": "50 runs that all reach the stated 1e-8 cannot have this mean. It would "
            "fit a threshold of 1e-5."
        },
        explanations=EXPLANATIONS,
        problems=FORMS,
        search_runs=4,
        figures=published_like("imbpso", "t1.imbpso.*.successes", "t1.imbpso.*.generations"),
        control="BPSO",
        is_costly=True,
        tuning={
            "bpso": Search(SWARM_TUNING, samples=0, passes=1, runs=12),
            "imbpso": Search(SWARM_TUNING | IMMUNE_TUNING, samples=0, passes=1, runs=12),
        },
    )
