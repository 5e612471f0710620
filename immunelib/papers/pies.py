"""The adaptive parallel immune evolutionary strategy. Our copy names no authors, journal or year."""

from typing import Any

from immunelib.checks import within
from immunelib.problems.benchmark import Benchmark
from immunelib.study.protocol import Beats, Claim, Contender, Paper, Results, Search, Task
from immunelib.tsp.cities import Cities

SMALL = ("f1", "f2")  # Table 1
LARGE = tuple(f"{f} n={n}" for f in ("f3", "f4") for n in (5, 10, 30))  # Table 2
CLONAL = ("IMSA", "PIES")
LONGER_TOURS = 89.3 / 86.4 - 1  # CESA's mean length over PIES's

STEP_RULE = {"step": 0.1, "learning_rate": 1.0, "shrink": 1.0, "always_mutate": True}
STEP_REASONS = {
    "step": "Not given. A tenth of the range is a usual first step size.",
    "learning_rate": "No rule of adaptation is given. This is the textbook log-normal one.",
    "shrink": "The textbook rule changes nothing when all of a parent's mutants fail.",
    "always_mutate": "At 0.1 a gene, most copies of a short vector would otherwise be wasted.",
}
STEP_CHOICES = {
    "step": (0.0003, 0.001, 0.003, 0.01, 0.1),
    "learning_rate": (0.0, 0.5, 1.0, 2.0),
    "shrink": (1.0, 0.9, 0.7, 0.5),
    "always_mutate": (True, False),
}
AFFINITY_REASON = {"affinity": "Only said to be positive. This is the usual one for a minimum."}
TOUR_REASON = {"tour_move": "No operator on tours is described. Inversion is the textbook one."}


def _tasks(population_size: int, generations: int) -> dict[str, Task]:
    """The text gives 1e-2 for f3 and 1e-3 for f4 "respectively"; Table 3 adds the other two pairs."""

    def task(function: str, n: int, bound: float, precision: float, **how: Any) -> Task:
        budget = generations // 2 if n == 2 else generations
        return Task(Benchmark(function, n, -bound, bound), budget, precision, stop=True, **how)

    tours = {"PIES": {"population_size": 2 * population_size, "affinity": "1/f"}}
    return {
        "f1": task("pies_f1_amended", 2, 1, 1e-3),
        "f2": task("six_hump_camel", 2, 5, 1e-3),
        **{f"f3 n={n}": task("rosenbrock", n, 10, 1e-2) for n in (5, 10, 30)},
        **{f"f4 n={n}": task("rastrigin", n, 5.12, 1e-3) for n in (5, 10, 30)},
        "f1 as printed": task("pies_f1", 2, 1, 1e-3, trace=False),
        "f3 n=5 to 1e-3": task("rosenbrock", 5, 10, 1e-3, trace=False, contenders=CLONAL),
        "f4 n=5 to 1e-2": task("rastrigin", 5, 5.12, 1e-2, trace=False, contenders=CLONAL),
        "tsp": Task(  # lengths are whole numbers, so only a shortest tour is within 0.5
            Cities(), generations, 0.5, stop=True, options=tours, contenders=("CESA", "PIES"), paper_runs=20
        ),
    }


def _cesa(shared: dict[str, Any]) -> Contender:
    return Contender(
        "cesa",
        printed=shared | {"offspring": 1, "tour_move": "inversion"},
        closest={"step": 0.3, "learning_rate": 0.0, "always_mutate": False, "tour_move": "swap"},
        reasons=STEP_REASONS | TOUR_REASON | {"offspring": "100 offspring equal the others' 100 clones."},
        search=Search(
            STEP_CHOICES
            | {"step": (0.003, 0.01, 0.03, 0.1, 0.3), "tour_move": ("swap", "inversion", "mixed")},
            leads=[{"learning_rate": 0.0, "always_mutate": False}],
            samples=2,
            runs=5,
        ),
        reconstruction=True,
    )


def _imsa(shared: dict[str, Any]) -> Contender:
    return Contender(
        "imsa",
        printed=shared,
        closest={"affinity": "1/rank", "learning_rate": 0.0, "clone_scale": 6 * shared["clone_scale"]},
        departures=("clone_scale",),
        reasons=STEP_REASONS | AFFINITY_REASON,
        search=Search(
            STEP_CHOICES
            | {
                "step": (0.01, 0.1, 0.3),
                "affinity": ("1/f", "1/(1+f)", "linear", "1/rank"),
                "clone_scale": (100, 300, 600),
            },
            leads=[
                {"affinity": "1/rank", "shrink": 0.7},
                {"affinity": "linear", "shrink": 0.9, "clone_scale": 600},
            ],
            samples=2,
            runs=4,
        ),
        reconstruction=True,
    )


def _pies(shared: dict[str, Any]) -> Contender:
    operators = {"split": True, "super_mutation": True, "renewal": 0.1, "borrowing": 0.0}
    gaps = {"shape": 1.0, "reach": 1.0, "narrowing": 2.0, "jump_draws": "gene", "tour_move": "inversion"}
    reasons = {
        "shape": "Not given. Cauchy and Gaussian noise start with equal weight.",
        "reach": "Not given. At 1, a jump can reach any point of the box.",
        "narrowing": "α is only said to fall. The square is usual in non-uniform mutation.",
        "jump_draws": "Rand has no index in eqs. 8-9. Textbook mutation draws for each gene.",
        "renewal": "The text allows 0.1 to 0.15.",
    }
    lead = {"jump_draws": "antibody", "shrink": 0.7}
    return Contender(
        "pies",
        printed=shared | operators | gaps,
        closest={"jump_draws": "antibody", "step": 0.0003, "learning_rate": 0.0, "shrink": 0.9},
        departures=("learning_rate",),  # the text has β adapt, and here only α does
        reasons=STEP_REASONS | AFFINITY_REASON | reasons | TOUR_REASON,
        search=Search(
            {
                "jump_draws": ("gene", "antibody"),
                "affinity": ("1/f", "1/(1+f)", "linear", "1/rank"),
                **STEP_CHOICES,
                "shape": (0.3, 1.0, 10.0),
                "reach": (0.3, 1.0),
                "narrowing": (0.0, 2.0, 5.0),
                "renewal": (0.1, 0.15),
                "tour_move": ("swap", "inversion"),
            },
            leads=[
                lead | {"step": 0.0003, "learning_rate": 0.0},
                lead | {"step": 0.001, "learning_rate": 0.5, "affinity": "1/rank", "always_mutate": False},
            ],
            samples=2,
            runs=10,
        ),
    )


def _solves_all(results: Results) -> tuple[bool, float]:
    least = min(results["PIES", task].successes / len(results["PIES", task]) for task in LARGE)
    return least >= 0.9, least


def _equally_precise(results: Results) -> tuple[bool, float]:
    means = [sorted(max(results[label, task].errors.mean(), 1e-8) for label in CLONAL) for task in SMALL]
    ratio = max(high / low for low, high in means)
    return ratio <= 2, ratio


def _same_tour(results: Results) -> tuple[bool, float]:
    fewest = min(results[label, "tsp"].successes for label in ("CESA", "PIES"))
    return fewest > 0, fewest


def _longer_tours(results: Results) -> tuple[bool, float]:
    excess = results["CESA", "tsp"].values.mean() / results["PIES", "tsp"].values.mean() - 1
    return LONGER_TOURS / 2 <= excess <= 2 * LONGER_TOURS, excess


def _faster(loser: str, task: str, headline: bool) -> Beats:
    name = f"faster.{loser.lower()}.{task.replace(' n=', '_')}"
    return Beats(name, "PIES", loser, task, "generations", headline)


CLAIMS: tuple[Beats | Claim, ...] = (
    *(_faster("IMSA", task, True) for task in SMALL + LARGE),
    *(_faster("CESA", task, task in SMALL) for task in SMALL + LARGE),
    *(Beats(f"precise.{label.lower()}.{task}", label, "CESA", task) for label in CLONAL for task in SMALL),
    Beats("tours.shorter", "PIES", "CESA", "tsp"),
    Claim(
        "claim.solves_all",
        "PIES solves f3 and f4 at n = 5, 10 and 30",
        "the least share of successful runs in the six cells is at least 0.9",
        _solves_all,
    ),
    Claim(
        "claim.equally_precise",
        "PIES and IMSA are about equally precise",
        "on f1 and f2, the larger mean error is at most twice the smaller",
        _equally_precise,
    ),
    Claim(
        "tours.same",
        "CESA and PIES find the same best tour",
        "each finds a shortest tour at least once",
        _same_tour,
    ),
    Claim(
        "tours.excess",
        "CESA's mean tour is 3.4 % longer than PIES's",
        "our relative difference is within a factor of 2 of 0.034",
        _longer_tours,
    ),
)

STEP_TUNING = {
    "step": (0.1, 0.03, 0.3),
    "learning_rate": (1.0, 0.5, 1.5),
    "shrink": (0.8, 0.7, 0.9),
    "mutation_probability": (0.2, 0.05, 0.5, 1.0),
}
TUNING = {
    "cesa": Search(
        {"population_size,offspring": ((10, 4), (5, 4), (20, 2), (30, 4))} | STEP_TUNING, samples=4, runs=12
    ),
    "imsa": Search(
        {"population_size,clone_scale": ((4, 20), (4, 40), (8, 40), (16, 64))} | STEP_TUNING,
        samples=4,
        runs=12,
    ),
    "pies": Search(  # tours need a dozen elite antibodies to borrow from, which rules out small populations
        {
            "population_size,clone_scale": ((24, 48), (24, 24), (24, 72), (32, 48), (40, 80)),
            **STEP_TUNING,
            "borrowing": (0.7, 0.0, 0.5, 0.85),
            "reach": (1.0, 0.5),
            "narrowing": (2.0, 0.0),
        },
        samples=4,
        runs=36,
    ),
}


def protocol(
    population_size: int = 50,
    clone_scale: int = 100,
    mutation_probability: float = 0.1,
    generations: int = 1000,
) -> Paper:
    """CESA, and PIES on tours, have twice the population. f1 and f2 get half the generations."""
    within("population_size", population_size, 2)
    within("generations", generations, 2)
    shared = STEP_RULE | {"mutation_probability": mutation_probability}
    clonal = shared | {"population_size": population_size, "clone_scale": clone_scale, "affinity": "1/(1+f)"}
    return Paper(
        key="pies",
        headline="PIES reaches a given precision in fewer generations than IMSA and CESA.",
        champion="PIES",
        paper_runs=10,
        contenders={
            "CESA": _cesa(shared | {"population_size": 2 * population_size}),
            "IMSA": _imsa(clonal),
            "PIES": _pies(clonal),
        },
        tasks=_tasks(population_size, generations),
        claims=CLAIMS,
        operators={
            "split": {"split": False},
            "cloning": {"clone_scale": 1},
            "super mutation": {"super_mutation": False},
            "renewal": {"renewal": 0.0},
        },
        audit_tasks=("f3 n=10", "f4 n=10"),
        incomparable={
            "*.seconds": "absolute seconds on an unnamed computer",
            "*.length": "the paper's cities are not given",
        },
        tuning=TUNING,
    )
