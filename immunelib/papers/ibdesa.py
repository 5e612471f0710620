"""Xia and Zhou (2009): an improved differential evolution strategy for multimodal functions."""

from functools import partial
from typing import Any

import numpy as np

from immunelib.checks import within
from immunelib.problems.benchmark import Benchmark
from immunelib.problems.spaces import Array
from immunelib.runs.arrays import Runs
from immunelib.study.protocol import (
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
    published,
    published_like,
)
from immunelib.study.statistics import LEVEL, bootstrap, fisher, mann_whitney, superiority

LOW, HIGH, PAPER_RUNS = 1, 10, 30
TASKS = ("Sinc", "Multimodal")
DE_LABELS = {"rand": "DE rand/1", "best": "DE best/1", "annealed": "DE annealed"}
QUOTED = {"ga": "GA", "ia": "IA", "sfia": "SFIA", "ref26": "Reference 26"}

NO_CAP = 1e6  # box widths: no cap in effect, yet far below the σ at which rounding takes over
NOT_DESCRIBED = "The paper quotes this method's results without describing it. These are textbook values."

ES_PRINTED = {
    "recombination": True, "sigma_weight": 0.5, "sigma_max": NO_CAP, "learning_rates": "one",
    "mutation_rate": 1.0, "selection": "comma", "one_draw": False,
}  # fmt: skip
ES_OPEN = {
    "sigma_max": Open(
        [NO_CAP, 1.0, 1 / 3],
        "Doubtful: the paper names no limit on σ, though programs often have one. Values are in box widths.",
        shared=True,
    ),
    "one_draw": Open(
        [False, True],
        "Both lines of eq. 2 write N_i, drawn anew for each gene. Textbooks draw it once for each line.",
        shared=True,
    ),
}
RANGES = {
    "sigma_max": Range(1 / 3, NO_CAP, "From the stated first σ to no limit.", True),
    "sigma_weight": Range(0.5, 1.0, "Any weighted mean of the two parents, whose order is random."),
    "crossover_rate": Range(0.0, 1.0, "Any probability."),
    "population_size": Range(10, 300, "Not described. From very small to larger than IBDESA's λ.", True),
    "pressure": Range(0.5, 10.0, "Not described. From weak selection to very strong.", True),
    "mutation_rate": Range(0.001, 0.5, "Not described. From rare to every second gene.", True),
    "shrink": Range(0.0, 10.0, "Not described. From steps that never shrink to twice the usual 5."),
    "elite_share": Range(0.0, 0.5, "Not described. From none to half."),
    "suppression": Range(0.0, 5.0, "Not described. From none to very strong."),
    "alleles": Range(2, 100, "Not described. From very coarse to very fine.", True),
    "newcomer_share": Range(0.0, 0.5, "Not described. From none to half."),
}
DE_PRINTED = {
    "alpha_start": 1.0, "scale": 0.5, "dither": 0.0, "draws": "individual", "guide_share": 0.0,
    "crossover_rate": 0.9,
}  # fmt: skip
DE_STATED = {
    "alpha_start": "Eq. 8: α falls from 1 to 0.",
    "draws": "Section 3: the donors are three different random individuals, taken whole.",
    "dither": "Sections 3 and 5.1: F is one fixed number.",
    "guide_share": "Section 3: X_gbest is the one best individual.",
}

IBDESA = Contender(
    "ibdesa",
    printed=ES_PRINTED | DE_PRINTED | {
        "sigma_weight": 0.618, "strategy": "annealed", "scale": 1.5, "crossover_rate": 1.0,
        "differential": True, "donors": "lambda", "best_ever": False, "acceptance": "greedy",
        "lambda_mutants": True, "sigma_from": "target",
    },
    closest={"donors": "mu", "draws": "scalar", "sigma_max": 1.0},
    stated=DE_STATED | {
        "population_size,offspring_ratio": "Section 5.1: μ is 15 on Sinc and 30 on Multimodal, and λ is 7μ.",
        "sigma_start": "Section 4, step 2: σ starts at 3.",
        "recombination": "Step 5.1: two random parents, with discrete recombination of their genes.",
        "learning_rates": "Step 5.2: both τ are 1.",
        "mutation_rate": "Step 5.2: every gene is mutated.",
        "selection": "Step 5.4 and section 5: (μ, λ) selection, in which the parents die.",
        "differential,strategy": "Step 6.1: a second mutation, by eq. 7.",
        "lambda_mutants": "Step 6: it makes λ new individuals.",
        "scale": "Section 5.1: F is 1.5.",
        "best_ever": "Section 3: X_gbest is the best individual in the population of generation t.",
    },
    open={
        "donors": Open(
            ["lambda", "mu"],
            "Doubtful: step 5.4 names (μ, λ) selection, which keeps μ children, yet it and step 6.1 say λ.",
        ),
        "acceptance,crossover_rate": Open(
            [("greedy", 1.0), ("greedy", 0.9), ("greedy", 0.1), ("pooled", 1.0), ("best", 1.0)],
            "Doubtful: step 6 lists only DE's mutation. Section 3 adds a duel (greedy) and a crossover with "
            "no rate (1 is none). Section 1 suggests pooling old and new, and section 5 the μ best mutants.",
        ),
        "sigma_from": Open(
            ["target", "base", "best"],
            "Eq. 7 makes no σ. Mutant m may take that of individual m, of X_r3, or of the best individual.",
        ),
        **ES_OPEN,
        "sigma_weight": Open(
            [0.618],
            "The first parent's weight in σ. Step 5.1 names the golden section, but gives no formula.",
            added=[0.5, 1.0],
        ),
    },
    ranges=RANGES,
    doubtful=["donors", "acceptance", "crossover_rate", "sigma_max"],
)  # fmt: skip

GA_PRINTED = {
    "population_size": 100, "fitness": "value", "pressure": 1.0, "crossover": "arithmetic",
    "crossover_rate": 0.8, "mutation_rate": 0.05, "shrink": 2.0, "elite_share": 0.01,
}  # fmt: skip
GA_VALUES: dict[str, list[Any]] = {
    "population_size": [20, 50, 100, 200],
    "fitness": ["value", "rank"],
    "pressure": [1.0, 3.0],
    "crossover": ["arithmetic", "uniform", "blend"],
    "crossover_rate": [0.6, 0.8, 0.95],
    "mutation_rate": [0.01, 0.02, 0.05, 0.1],
    "shrink": [0.0, 2.0, 5.0],
    "elite_share": [0.0, 0.01, 0.1],
}
IA_VALUES: dict[str, list[Any]] = GA_VALUES | {
    "elite_share": [0.05, 0.1, 0.3],
    "suppression": [0.5, 1.0, 3.0],
    "alleles": [4, 10, 30],
    "newcomer_share": [0.0, 0.05, 0.2],
}
GA = Contender(
    "ga",
    printed=GA_PRINTED,
    closest={
        "population_size": 20, "fitness": "rank", "pressure": 3.0, "crossover": "uniform",
        "crossover_rate": 0.95, "shrink": 5.0,
    },
    open={name: Open(values, NOT_DESCRIBED) for name, values in GA_VALUES.items()},
    ranges=RANGES,
)  # fmt: skip
IA = Contender(
    "ia",
    printed=GA_PRINTED | {"elite_share": 0.1, "suppression": 1.0, "alleles": 10, "newcomer_share": 0.05},
    closest={
        "fitness": "rank", "pressure": 3.0, "mutation_rate": 0.01, "elite_share": 0.3, "suppression": 0.5,
        "alleles": 30, "newcomer_share": 0.2,
    },
    open={name: Open(values, NOT_DESCRIBED) for name, values in IA_VALUES.items()},
    ranges=RANGES,
)  # fmt: skip

# The paper describes its two parent methods and argues against them, but does not run them.
ES = Contender(
    "es",
    printed=ES_PRINTED,
    closest={"sigma_max": 1.0},
    stated={
        "population_size,offspring_ratio": "Section 5.1 gives μ and λ for IBDESA; we use the same.",
        "sigma_start": "Section 2, step 2: σ starts at 3.",
        "recombination,sigma_weight": "Section 2, step 4.1: discrete for the genes, and the mean for σ.",
        "mutation_rate": "Section 2, step 4.2: every gene is mutated.",
        "selection": "Section 2, step 4.4: (μ, λ) selection.",
    },
    open=ES_OPEN | {"learning_rates": Open(["one", "section 2"], "Eq. 2 has formulas, and says 1 is usual.")},
    ranges=RANGES,
    doubtful=["sigma_max"],
)
DE_VARIANTS = {
    label: Contender(
        "de",
        printed=DE_PRINTED | {"strategy": strategy},
        stated=DE_STATED | {
            "population_size": "Step 6 applies it to λ individuals; we use the same.",
            "strategy": "Section 3: eq. 5, 6 or 7.",
        },
        open={
            "scale": Open([0.5, 0.8, 1.5], "Section 3 allows 0 to 2; IBDESA uses 1.5.", shared=True),
            "crossover_rate": Open([0.9, 0.5, 0.1], "Section 3 gives no value.", shared=True),
        },
    )
    for strategy, label in DE_LABELS.items()
}  # fmt: skip

_PER_GENE = {"dither": 1.0, "draws": "gene"}
_FOUR_CHANGES = _PER_GENE | {"best_ever": True, "mutation_rate": 0.1}
_FITTED_CHOICES = {"donors": "mu", "acceptance": "best", "sigma_from": "base", "sigma_max": 1 / 3}
EXPLANATIONS = {
    "a random F": Explanation(
        "F is multiplied by a uniform random number, so that 1.5 is its upper limit.",
        {"IBDESA": {"dither": 1.0}},
        refit=list(IBDESA.open),
    ),
    "a random F and donors for each gene": Explanation(
        "The random draws of eq. 7, with a factor on F, stand inside a loop over the genes.",
        {"IBDESA": _PER_GENE},
        refit=list(IBDESA.open),
    ),
    "four changes together": Explanation(
        "Besides those two, X_gbest is the best point of the whole run, and one gene in ten mutates.",
        {"IBDESA": _FOUR_CHANGES | _FITTED_CHOICES, "ES": {"sigma_max": 1 / 3}},
    ),
    "each donor read as one number": Explanation(
        "In MATLAB, X(r) in place of X(r, :) is the first gene of individual r. X_gbest stays a vector.",
        {"IBDESA": {"draws": "scalar", "donors": "mu", "sigma_max": 1.0}, "ES": {"sigma_max": 1.0}},
        refit=list(IBDESA.open),
        added=True,
    ),
}

_tuning = partial(Search, samples=0, passes=1, runs=12)
TUNING = {  # IBDESA inherits the defaults of ES and DE, and IA those of GA: search the parents first
    "es": _tuning(
        {
            "population_size": [15, 8, 30],
            "selection": ["comma", "plus"],
            "sigma_start": [0.1, 0.3],
            "learning_rates": ["textbook", "section 2", "one"],
        }
    ),
    "de": _tuning(
        {
            "alpha_start": [1.0, 0.75, 0.5, 0.25],
            "scale,dither": [(0.8, 0.2), (0.7, 0.0), (0.9, 0.4), (1.0, 0.5)],
            "population_size": [40, 30, 50],
            "guide_share": [0.2, 0.0, 0.1, 0.3],
            "crossover_rate": [0.95, 0.9, 0.8],
        },
        runs=24,
    ),
    "ibdesa": _tuning(
        {
            "mutation_rate": [1.0, 0.3, 0.1],
            "offspring_ratio": [0.1, 0.25, 1.0],
            "population_size": [40, 30, 50],
        },
        runs=24,
    ),
    "ga": _tuning(
        {
            "population_size": [40, 80],
            "pressure": [3.0, 1.0, 6.0],
            "mutation_rate": [0.05, 0.15],
            "crossover": ["blend", "arithmetic", "uniform"],
            "shrink": [5.0, 2.0, 10.0],
        }
    ),
    "ia": _tuning({"suppression": [1.0, 3.0], "newcomer_share": [0.05, 0.15], "elite_share": [0.1, 0.3]}),
}


def _error_at(runs: Runs, share: float) -> Array:
    """The errors at the first checkpoint after `share` of the generations."""
    checkpoints = runs.cell.checkpoints()
    return runs.trace[:, checkpoints.searchsorted(share * checkpoints[-1])]


def _starts_faster(task: str, results: Results) -> tuple[bool, float]:
    best, rand = (_error_at(results[DE_LABELS[s], task], 0.25) for s in ("best", "rand"))
    effect = superiority(best, rand)
    return effect > 0.5 and mann_whitney(best, rand) < LEVEL, effect


def _stalls_more(task: str, results: Results) -> tuple[bool, float]:
    def stalled(runs: Runs) -> tuple[int, int]:
        no_gain = _error_at(runs, 1) > 0.99 * _error_at(runs, 0.5)
        return int((no_gain & np.isinf(runs.generations)).sum()), len(runs)

    best, rand = (stalled(results[DE_LABELS[s], task]) for s in ("best", "rand"))
    return best[0] > rand[0] and fisher(*best, *rand) < LEVEL, best[0] / best[1]


def _beats_quoted(method: str, task: str, results: Results) -> tuple[bool, float]:
    """Our IBDESA against a quoted row, as the paper compares them. The figure is our worst error."""
    values = results["IBDESA", task].values
    statistics: dict[str, Any] = {"best": np.max, "worst": np.min, "mean": np.mean}
    ours = {name: bootstrap(values, statistic, PAPER_RUNS).value for name, statistic in statistics.items()}
    rows = [row for row in published("ibdesa") if (row.method, row.problem) == (method, task)]
    holds = all(round(ours[r.statistic], len(r.value.split(".")[1])) >= float(r.value) for r in rows)
    return holds, results["IBDESA", task].cell.problem.objective(0).optimum - ours["worst"]


def _claims(task: str) -> list[Beats | Claim]:
    name, blend = task.lower(), DE_LABELS["annealed"]
    return [
        *(Beats(f"beats.{b.lower()}.{name}", "IBDESA", b, task, headline=True) for b in ("GA", "IA")),
        Beats(f"parents.es.{name}", "IBDESA", "ES", task),
        Beats(f"parents.de.{name}", "IBDESA", blend, task),
        *(Beats(f"blend.{s}.{name}", blend, DE_LABELS[s], task) for s in ("rand", "best")),
        Claim(
            f"de.speed.{name}",
            f"best/1 converges faster than rand/1 on {task}",
            "its errors after a quarter of the run are lower (Mann–Whitney at 1 %); the figure is A",
            partial(_starts_faster, task),
            figure="chance of leading",
        ),
        Claim(
            f"de.trapped.{name}",
            f"best/1 is trapped more often than rand/1 on {task}",
            "more runs fail and gain under 1 % in the second half (Fisher at 1 %); the figure is their share",
            partial(_stalls_more, task),
            figure="share of trapped runs",
        ),
        *(
            Claim(
                f"quoted.{key}.{name}",
                f"IBDESA does better than the values quoted for {method} on {task}",
                "each quoted value is reached, at its own digits; the figure is our worst error of 30 runs",
                partial(_beats_quoted, method, task),
                figure="our worst error",
            )
            for key, method in QUOTED.items()
        ),
    ]


def protocol(
    scale: float = 1.5, sigma: float = 3.0, offspring_ratio: int = 7, shifted: bool = False
) -> Paper:
    """`scale` is IBDESA's F and `sigma` is σ(0). `shifted` moves the optimum off the whole numbers."""
    within("sigma", sigma, 0, HIGH - LOW)
    within("offspring_ratio", offspring_ratio, 1, 100)

    def task(function: str, dimensions: int, parents: int, generations: int, precision: float) -> Task:
        es = {
            "population_size": parents,
            "offspring_ratio": offspring_ratio,
            "sigma_start": sigma / (HIGH - LOW),
        }
        options: dict[str, Setting] = {"ES": es, "IBDESA": es | {"scale": scale}}
        options |= {label: {"population_size": parents * offspring_ratio} for label in DE_LABELS.values()}
        problem = Benchmark(function, dimensions, LOW, HIGH, shifted=shifted)
        return Task(problem, generations, precision, stop=True, options=options, bounded=function == "sinc")

    return Paper(
        key="ibdesa",
        headline="IBDESA finds the global maximum more precisely than genetic and immune algorithms.",
        champion="IBDESA",
        paper_runs=PAPER_RUNS,
        contenders={"IBDESA": IBDESA, "IA": IA, "GA": GA, "ES": ES, **DE_VARIANTS},
        tasks={"Sinc": task("sinc", 7, 15, 80, 1e-10), "Multimodal": task("multimodal", 10, 30, 150, 1e-4)},
        claims=[claim for name in TASKS for claim in _claims(name)],
        operators={
            "ES mutation": {"mutation_rate": 0.0},
            "recombination": {"recombination": False},
            "differential step": {"differential": False},
            "annealing": {"strategy": "rand"},
        },
        audit_tasks=TASKS,
        incomparable={
            "t?.sfia.*": "SFIA is quoted from another paper, and not described",
            "text.ref26.*": "the method of reference 26 is quoted, and not described",
        },
        tuning=TUNING,
        explanations=EXPLANATIONS,
        fillings=300,
        search_runs=20,
        quoted=["SFIA"],
        figures=published_like("ibdesa", "text.ibdesa.*.successes"),
        control="ES",
    )
