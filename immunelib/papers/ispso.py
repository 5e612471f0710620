"""Wei, Sun and Su (2010): a particle swarm with immune selection, against the basic swarm."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from immunelib.checks import within
from immunelib.problems.benchmark import Benchmark, Objective
from immunelib.problems.spaces import Array
from immunelib.runs.arrays import Runs
from immunelib.runs.cell import Cell
from immunelib.study.protocol import (
    PROBLEMS,
    Beats,
    Claim,
    Contender,
    Explanation,
    Open,
    Paper,
    Range,
    Results,
    Search,
    Setting,
    Task,
)
from immunelib.study.statistics import duels

ZERO = 1e-16  # section 4.2 counts this as 0, and Table 2 gives values down to 1e-15
FUNCTIONS = {"f1": ("sphere", 100), "f2": ("quadric", 100), "f3": ("rastrigin", 100), "f4": ("griewank", 600)}
WATCHED = ("f1", "f3")  # the functions of Fig. 4
SWEEP_RUNS = 10  # enough for its claims; the paper gives no number for it
SWEEP_PARTICLES, SWEEP_GENERATIONS = (10, 20, 30, 50), (300, 400, 500)
SWEEP = {f"{f}, {n} × {g}": (f, n, g) for f, n, g in product(FUNCTIONS, SWEEP_PARTICLES, SWEEP_GENERATIONS)}


def _pulls(c_max: float) -> dict[str, float]:
    """Section 4.1: c2 falls as c1 rises, and their sum is 4."""
    return {"c2_start": c_max, "c2_end": 4 - c_max, "c1_start": 4 - c_max, "c1_end": c_max}


PULLS, INERTIA, SPEED = "c2_start,c2_end,c1_start,c1_end", "inertia_start,inertia_end", "v_max,v_max_unit"
SWARM = {
    "inertia_start": 0.8, "inertia_end": 0.1, "v_max": 0.2, "v_max_unit": "range", "draws": "gene",
    "boundary": "stop", **_pulls(4.0),
}  # fmt: skip
SWARM_STATED = {"population_size": "Section 4.1: 100 particles."}
_shared = partial(Open, shared=True)  # section 4.1 gives the two methods the same settings
SWARM_OPEN = {
    INERTIA: _shared(
        [(0.8, 0.1), (0.8, 0.4)],
        "Section 4.1: ω falls in a line, and is usually between 0.1 and 0.8. We take these as its ends; "
        "textbooks end at 0.4.",
    ),
    PULLS: _shared(
        [tuple(_pulls(c_max).values()) for c_max in (4.0, 3.5, 3.0, 2.5)],
        "Section 4.1: both lie between 0 and 4, their sum is 4, and c2 falls from above c1 to below it. "
        "Its ends are not given. We take those of the range.",
    ),
    SPEED: _shared(
        [(0.05, "range"), (0.1, "range"), (0.2, "range"), (0.5, "range"), (4.0, "absolute")],
        "Step 10 has a limit without a value. A fifth of the range is a textbook's; early swarms used 4.",
    ),
    "draws": _shared(
        ["gene", "particle"],
        "Eq. 1 does not say how often r1 and r2 are drawn. Textbooks draw for each gene.",
    ),
    "boundary": _shared(
        ["stop", "clip", "reflect", "random", "free"],
        "The paper limits only the velocity. Textbooks stop a gene at the wall and zero its velocity.",
    ),
}
IMMUNE = {
    "memory_share": 0.2, "vaccine": "gene", "regulation": True, "recruit_share": 0.2,
    "new_antigen": "improved", "affinity": "value", "intervals": 10, "alpha": 0.7, "balanced": False,
    "inherit": "all", "inoculated_share": 0.2, "gene_share": 0.5, "same_genes": True,
    "immune_selection": True, "early_bests": False,
}  # fmt: skip
IMMUNE_STATED = {
    "memory_share": "Step 3: the memory is the best 20 %.",
    "vaccine": "Definition 2 and step 4: each gene of the vaccine is that gene's mean over the memory.",
    "regulation": "Step 5: a roulette draws n of the n + m antibodies, and may draw one twice.",
    "affinity": "Eq. 3: affinity is 1 / (f + 1).",
    "alpha": "Definition 4: α is usually 0.7.",
    "balanced": "Eq. 8: eqs. 6 and 7 are added as they stand.",
    "inoculated_share": "Step 6: about 20 % of the antibodies, those of low affinity, are inoculated.",
    "gene_share": "Step 6: they take 50 % of the vaccine's genes.",
    "immune_selection": "Step 7: an antibody that the vaccine made worse is restored.",
    "early_bests": "Step 9: the bests are updated after the move.",
}
IMMUNE_OPEN = {
    "recruit_share": Open(
        [0.1, 0.2, 0.5, 1.0], "Step 5 gives no m. We take the size of the memory, from which recruits come."
    ),
    "new_antigen": Open(
        ["first", "improved", "always"],
        "Step 5 does not say when the antigen is new. Section 3, point 2, wants both re-initialisation and "
        "the memory at work, so we call it new whenever the swarm's best has improved.",
    ),
    "intervals": Open(
        [5, 10, 20], "Our copy lacks most of Definition 3. We cut the range of affinity into equal parts."
    ),
    "inherit": Open(
        ["all", "position"],
        "Step 5 does not say what a copy takes with it. Section 1.2 makes the velocity part of the particle.",
    ),
    "same_genes": Open(
        [True, False], "Step 6 chooses half of the vaccine's genes, and does not say to choose again."
    ),
}
RANGES = {
    **dict.fromkeys(INERTIA.split(","), Range(0.1, 0.8, "Section 4.1 gives it.", is_stated=True)),
    "c2_start": Range(2.0, 4.0, "Section 4.1: c2 starts above c1, and their sum is 4.", is_stated=True),
    "c2_end": Range(0.0, 2.0, "Section 4.1: c2 ends below c1, and their sum is 4.", is_stated=True),
    "v_max": Range(0.001, 100.0, "Not given. In either unit, this runs from a crawl to long leaps.", True),
    "recruit_share": Range(0.01, 1.0, "From one recruit to as many as the swarm has.", True),
    "intervals": Range(2, 100, "From two intervals to one for each particle.", True),
}


def _tied(setting: Setting) -> Setting:
    """Section 4.1: ω falls, and c1 + c2 = 4."""
    pulls = {f"c1_{end}": round(4 - setting[f"c2_{end}"], 9) for end in ("start", "end")}
    return pulls | {"inertia_end": min(setting["inertia_start"], setting["inertia_end"])}


SWARM_CLOSEST = {"v_max": 0.1, **_pulls(2.5)}
IMMUNE_CLOSEST = {"vaccine": "single", "new_antigen": "first", "recruit_share": 0.5, "same_genes": False}

_REFIT = (PULLS, SPEED, "recruit_share", "new_antigen", "inherit", "same_genes")
_EARLY_OTHER_AXIS = {"vaccine": "antibody", "early_bests": True, "same_genes": False, "new_antigen": "first"}
_GENTLE_SWARM = {"boundary": "reflect", "v_max": 0.025, "v_max_unit": "range", **_pulls(2.5)}
EXPLANATIONS = {
    "mean along the other axis": Explanation(
        "Each antibody of the memory is averaged over its own genes, which pulls towards the diagonal.",
        {"IS-PSO": {"vaccine": "antibody"}},
        _REFIT,
    ),
    "sum that does not accumulate": Explanation(
        "Only the last term of eq. 4's sum is kept and divided by a, which pulls towards the origin.",
        {"IS-PSO": IMMUNE_CLOSEST},
        _REFIT,
    ),
    "other axis, with settings of its own": Explanation(
        "The other axis, with inoculations recorded at once, and a slower and gentler swarm than bPSO's.",
        {"bPSO": {"boundary": "reflect"}, "IS-PSO": _EARLY_OTHER_AXIS | _GENTLE_SWARM},
    ),
    "Quartic for Quadric": Explanation(
        "f2 is Σx⁴, whose name is close to Quadric's.", {PROBLEMS: {"f2": "quartic"}}, added=True
    ),
}
FORMS = Contender("", {"f2": "quadric"}, stated={"f2": "Table 1 prints Quadric's formula."})

SWARM_TUNING: dict[str, list] = {
    "population_size": [40, 80, 120],
    INERTIA: [(0.8, 0.4), (0.9, 0.4), (0.7, 0.7), (0.8, 0.6), (0.6, 0.6)],
    PULLS: [(1.5, 1.5, 1.5, 1.5), (2.0, 2.0, 2.0, 2.0), (0.5, 2.5, 2.5, 0.5), (1.0, 2.0, 2.0, 1.0)],
    "v_max": [0.2, 0.1, 0.5],
}
IMMUNE_TUNING: dict[str, list] = {
    "population_size": [150, 100, 200],
    INERTIA: [(0.8, 0.4), (0.9, 0.4), (0.7, 0.7), (0.8, 0.6)],
    PULLS: [(1.5, 1.5, 1.5, 1.5), (2.0, 2.0, 2.0, 2.0), (0.5, 2.5, 2.5, 0.5), (2.0, 2.0, 1.0, 1.0)],
    "balanced": [False, True],
    "early_bests": [True, False],
    "same_genes": [False, True],
    "recruit_share,new_antigen": [(0.2, "first"), (0.05, "first"), (0.05, "always")],
    "inoculated_share": [0.2, 0.1, 0.5],
    "gene_share": [0.5, 0.2, 0.8],
}


@dataclass(frozen=True)
class LastPartialSum:
    """Only for notebooks of earlier releases. Quadric with only its last term, (x1 + ... + xn)²."""

    dimensions: int

    def objective(self, run: int) -> Objective:
        return Objective(lambda x: x.sum(axis=-1) ** 2, [(-100, 100)] * self.dimensions, 0.0)


@dataclass(frozen=True)
class OnTheDiagonal:
    """Only for notebooks of earlier releases. Each coordinate of the optimum is a tenth of the range."""

    function: str
    dimensions: int
    limit: float

    def objective(self, run: int) -> Objective:
        plain = Benchmark(self.function, self.dimensions, -self.limit, self.limit).objective(run)
        return replace(plain, fun=lambda x: plain.fun(x - self.limit / 5))


def with_moved_optima(cell: Cell) -> dict[str, Cell]:
    """Only for notebooks of earlier releases. A cell of Table 2, by the place of its optimum."""
    problem: Any = cell.problem
    along = OnTheDiagonal(problem.function, problem.dimensions, problem.high)
    return {
        "at the origin": cell,
        "on the diagonal": replace(cell, problem=along, trace=False, diversity=False),
        "off the diagonal": replace(
            cell, problem=replace(problem, shifted=True), trace=False, diversity=False
        ),
    }


def _mean_below(task: str, limit: float, results: Results) -> tuple[bool, float]:
    mean = results["IS-PSO", task].errors.mean()
    return mean < limit, mean


def settling_generation(runs: Runs) -> float:
    """When diversity is flat on a linear plot: within 1 % of its first value of its last. The median run."""
    spread = runs.diversity
    moving = np.abs(spread - spread[:, -1:]) > 0.01 * spread[:, :1]
    return float(np.median((moving * runs.cell.checkpoints()).max(axis=1)))


def _settles(task: str, results: Results) -> tuple[bool, float]:
    generation = settling_generation(results["bPSO", task])
    return 100 <= generation <= 400, generation


def _stays_lively(task: str, results: Results) -> tuple[bool, float]:
    delay = settling_generation(results["IS-PSO", task]) - settling_generation(results["bPSO", task])
    return delay > 0, delay


def stalling_generation(runs: Runs) -> float:
    """The last checkpoint at which the error is over twice its final value, in the median run."""
    errors = np.maximum(runs.trace, ZERO)
    return float(np.median(((errors > 2 * errors[:, -1:]) * runs.cell.checkpoints()).max(axis=1)))


def _converges_later(results: Results) -> tuple[bool, float]:
    later = sum(
        stalling_generation(results["IS-PSO", f]) > stalling_generation(results["bPSO", f]) for f in FUNCTIONS
    )
    return later > len(FUNCTIONS) / 2, later


def _floored(results: Results, label: str, task: str) -> Array:
    return np.maximum(results[label, task].errors, ZERO)


def _wins_the_sweep(results: Results) -> tuple[bool, float]:
    pairs = [(_floored(results, "IS-PSO", task), _floored(results, "bPSO", task)) for task in SWEEP]
    wins = sum(duel.verdict == "holds" for duel in duels(pairs))
    return wins > len(SWEEP) / 2, wins


def _is_stable(results: Results) -> tuple[bool, float]:
    larger = [(task, f) for task, (f, n, g) in SWEEP.items() if n >= 30 and g >= 400]
    medians = np.array([[np.median(_floored(results, "IS-PSO", task)) for task in pair] for pair in larger])
    stable = int((medians[:, 0] <= 100 * medians[:, 1]).sum())
    return stable == len(larger), stable


def _claims() -> Iterator[Beats | Claim]:
    for f in FUNCTIONS:
        yield Beats(f"beats.{f}", "IS-PSO", "bPSO", f, headline=True)
    for f in ("f2", "f3", "f4"):
        text, rule = f"IS-PSO is precise to 1e-9 on {f}", "the mean error is under 1e-9"
        yield Claim(f"text.ispso.{f}.precision", text, rule, partial(_mean_below, f, 1e-9), "mean error")
    for f in WATCHED:
        text = f"bPSO's diversity stops changing near generation 200 on {f}"
        rule = "it settles (to 1 % of its first value) between generations 100 and 400"
        yield Claim(f"text.bpso.{f}.frozen", text, rule, partial(_settles, f), "settles in generation")
        text, rule = f"IS-PSO's diversity keeps changing on {f}", "it settles later than bPSO's (generations)"
        yield Claim(f"diversity.{f}", text, rule, partial(_stays_lively, f), "delay in generations")
    rule = "on most functions, its error comes within a factor of 2 of its final value later than bPSO's"
    yield Claim("convergence", "IS-PSO converges later than bPSO", rule, _converges_later, "such functions")
    rule = f"IS-PSO does better in most of the {len(SWEEP)} cases (Mann–Whitney, Holm-corrected)"
    text = "IS-PSO beats bPSO with fewer particles and generations"
    yield Claim("sweep.wins", text, rule, _wins_the_sweep, "cases won")
    rule = "in all 16 cases from 30 × 400 up, its median error is at most 100 times that of our Table 2 runs"
    text = "IS-PSO's precision is stable except at small sizes"
    yield Claim("sweep.stable", text, rule, _is_stable, "stable cases")


def protocol(particles: int = 100, dimensions: int = 30, generations: int = 500, alpha: float = 0.7) -> Paper:
    """The sweep keeps its own numbers of particles and generations."""
    within("particles", particles, 2)
    problems = {f: Benchmark(name, dimensions, -limit, limit) for f, (name, limit) in FUNCTIONS.items()}
    tasks = {f: Task(problem, generations, ZERO, diversity=f in WATCHED) for f, problem in problems.items()}
    quartic = {"problem": replace(problems["f2"], function="quartic")}
    tasks["f2"] = replace(tasks["f2"], forms={("f2", "quartic"): quartic})
    no_curves: dict[str, Any] = {"trace": False, "diversity": False}
    for name, (f, n, g) in SWEEP.items():
        sizes = {label: {"population_size": n} for label in ("bPSO", "IS-PSO")}
        tasks[name] = replace(tasks[f], generations=g, options=sizes, most_runs=SWEEP_RUNS, **no_curves)
    swarm = SWARM | {"population_size": particles}
    return Paper(
        key="ispso",
        headline="IS-PSO is more precise than basic PSO on all four functions.",
        champion="IS-PSO",
        paper_runs=50,
        contenders={
            "bPSO": Contender(
                "pso", swarm, SWARM_CLOSEST, SWARM_STATED, SWARM_OPEN, ranges=RANGES, tied=_tied
            ),
            "IS-PSO": Contender(
                "ispso",
                swarm | IMMUNE | {"alpha": alpha},
                SWARM_CLOSEST | IMMUNE_CLOSEST,
                stated=SWARM_STATED | IMMUNE_STATED,
                open=SWARM_OPEN | IMMUNE_OPEN,
                ranges=RANGES,
                tied=_tied,
            ),
        },
        tasks=tasks,
        claims=list(_claims()),
        operators={
            "memory": {"memory_share": 0.0, "recruit_share": 0.0},
            "regulation": {"regulation": False},
            "concentration": {"alpha": 1.0},
            "inoculation": {"inoculated_share": 0.0},
            "immune selection": {"immune_selection": False},
            "all immune steps": {"regulation": False, "inoculated_share": 0.0},
        },
        audit_tasks=list(FUNCTIONS),
        incomparable={"text.bpso.*.order": "a rough summary of Table 2, whose exact means we judge instead"},
        precision=ZERO,
        tuning={
            "pso": Search(SWARM_TUNING, samples=8, runs=12),
            "ispso": Search(IMMUNE_TUNING, samples=8, passes=3, runs=48),
        },
        explanations=EXPLANATIONS,
        problems=FORMS,
        fillings=120,
        search_runs=8,
        control="bPSO",
    )
