"""Xia and Zhou (2009): an improved differential evolution strategy for multimodal functions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from immunelib.checks import within
from immunelib.problems.benchmark import Benchmark
from immunelib.problems.spaces import Array
from immunelib.study.protocol import Beats, Claim, Contender, Paper, Results, Search, Setting, Task
from immunelib.study.published import published
from immunelib.study.runs import Runs
from immunelib.study.statistics import LEVEL, bootstrap, fisher, mann_whitney, superiority

LOW, HIGH, PAPER_RUNS = 1, 10, 30
TASKS = ("Sinc", "Multimodal")
DE_LABELS = {"rand": "DE rand/1", "best": "DE best/1", "annealed": "DE annealed"}

ES_PRINTED = {
    "recombination": True, "sigma_weight": 0.5, "sigma_max": 1.0, "learning_rates": "one",
    "mutation_rate": 1.0, "selection": "comma",
}  # fmt: skip
DE_PRINTED = {
    "alpha_start": 1.0, "scale": 0.5, "dither": 0.0, "draws": "individual", "guide_share": 0.0,
    "crossover_rate": 0.9,
}  # fmt: skip
GA_PRINTED = {
    "population_size": 100, "fitness": "value", "pressure": 1.0, "crossover": "arithmetic",
    "crossover_rate": 0.8, "mutation_rate": 0.05, "shrink": 2.0, "elite_share": 0.01,
}  # fmt: skip
CAP_REASON = "The paper has no cap. Without one σ can grow until rounding lands genes on whole numbers."
LEAD = {"donors": "mu", "best_ever": True, "draws": "gene", "dither": 1.0, "mutation_rate": 0.1}

IBDESA = Contender(
    "ibdesa",
    printed=ES_PRINTED | DE_PRINTED | {
        "sigma_weight": 0.618, "strategy": "annealed", "scale": 1.5, "crossover_rate": 1.0,
        "differential": True, "donors": "lambda", "best_ever": False, "acceptance": "best",
    },
    closest=LEAD,
    departures=tuple(LEAD),
    reasons={
        "sigma_weight": "Golden-section recombination is named, not defined: we weigh 0.618 to 0.382.",
        "sigma_max": CAP_REASON,
        "mutation_rate": "Step 5.2 mutates every gene.",
        "dither": "F is 1.5 in section 5, and anywhere in [0, 2] in step 6.1.",
        "draws": "Eq. 7 is written for whole individuals.",
        "crossover_rate": "Step 6 has no crossover, so a trial is its mutant.",
        "donors": "Steps 5.4 and 6.1 say λ, although a (μ, λ) selection keeps μ.",
        "best_ever": "Section 3 calls X_gbest the best individual of the population.",
        "acceptance": "Step 6 has no selection. Section 5 prescribes (μ, λ), so we keep the μ best mutants.",
    },
    search=Search(
        {
            "donors": ["lambda", "mu"],
            "acceptance": ["best", "all", "greedy"],
            "best_ever": [False, True],
            "draws": ["individual", "gene"],
            "dither": [0.0, 0.5, 1.0],
            "mutation_rate": [1.0, 0.3, 0.1, 0.05],
            "selection": ["comma", "plus"],
            "learning_rates": ["one", "section 2", "textbook"],
            "sigma_max": [1.0, 1 / 3],
        },
        leads=[LEAD | {"sigma_max": 1 / 3}, LEAD],
        runs=40,
    ),
)  # fmt: skip

GA_CHOICES: dict[str, list[Any]] = {
    "population_size": [100, 50, 20],
    "fitness": ["value", "rank"],
    "pressure": [1.0, 3.0],
    "crossover": ["arithmetic", "uniform", "blend"],
    "mutation_rate": [0.05, 0.02, 0.01, 0.003],
    "shrink": [2.0, 0.0, 5.0],
}
GA = Contender(
    "ga",
    printed=GA_PRINTED,
    closest={"population_size": 20, "fitness": "rank", "pressure": 3.0, "mutation_rate": 0.02},
    reasons=dict.fromkeys(GA_CHOICES, "Not described: a textbook value."),
    search=Search(GA_CHOICES, samples=20, runs=15),
    reconstruction=True,
)
IA_CHOICES = GA_CHOICES | {"suppression": [1.0, 3.0], "newcomer_share": [0.05, 0.0, 0.2]}
IA = Contender(
    "ia",
    printed=GA_PRINTED | {"elite_share": 0.1, "suppression": 1.0, "alleles": 10, "newcomer_share": 0.05},
    closest={"population_size": 50, "fitness": "rank", "pressure": 3.0, "crossover": "blend", "shrink": 5.0},
    reasons=dict.fromkeys(IA_CHOICES, "Not described: a textbook value."),
    search=Search(IA_CHOICES, samples=20, runs=15),
    reconstruction=True,
)
PARENT_METHODS = {
    "ES": Contender("es", ES_PRINTED, reasons={"sigma_max": CAP_REASON}),
    **{
        label: Contender(
            "de",
            DE_PRINTED | {"strategy": strategy},
            reasons=dict.fromkeys(
                ("scale", "crossover_rate"), "Section 3 gives no value: Storn and Price's."
            ),
        )
        for strategy, label in DE_LABELS.items()
    },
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
    """Our IBDESA against a row that we cannot rerun. The figure is our worst error."""
    values = results["IBDESA", task].values
    statistics: dict[str, Callable[..., Array]] = {"best": np.max, "worst": np.min, "mean": np.mean}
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
        ),
        Claim(
            f"de.trapped.{name}",
            f"best/1 is trapped more often than rand/1 on {task}",
            "more runs fail and gain under 1 % in the second half (Fisher at 1 %); the figure is their share",
            partial(_stalls_more, task),
        ),
        *(
            Claim(
                f"quoted.{key}.{name}",
                f"IBDESA does better than {method} on {task}",
                "each quoted value is reached, at its own digits; the figure is our worst error of 30 runs",
                partial(_beats_quoted, method, task),
            )
            for key, method in (("sfia", "SFIA"), ("ref26", "Reference 26"))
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
        return Task(problem, generations, precision, stop=True, options=options)

    return Paper(
        key="ibdesa",
        headline="IBDESA finds the global maximum more precisely than a genetic and an immune algorithm.",
        champion="IBDESA",
        paper_runs=PAPER_RUNS,
        contenders={"IBDESA": IBDESA, "IA": IA, "GA": GA, **PARENT_METHODS},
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
    )
