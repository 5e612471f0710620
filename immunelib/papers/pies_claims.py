"""What the PIES paper claims in its prose, each claim with the rule that tests it."""

from functools import partial

from immunelib.study.protocol import Beats, Claim, Results, published

SMALL = ("f1", "f2")  # Table 1
LARGE = tuple(f"{f} n={n}" for f in ("f3", "f4") for n in (5, 10, 30))  # Table 2
FOUR_FUNCTIONS = (*SMALL, "f3 n=5", "f4 n=5")  # Table 3 gives no n; only at 5 does IMSA solve both
CLONAL = ("IMSA", "PIES")


def _solves_all(results: Results) -> tuple[bool, float]:
    least = min(results["PIES", task].successes / len(results["PIES", task]) for task in LARGE)
    return least >= 0.9, least


def _equally_precise(results: Results) -> tuple[bool, float]:
    pairs = [[results[label, task] for label in CLONAL] for task in FOUR_FUNCTIONS]
    means = [sorted(max(runs.errors.mean(), runs.cell.precision or 0) for runs in pair) for pair in pairs]
    ratio = max(high / low for low, high in means)
    return ratio <= 2, ratio


def _same_tour(results: Results) -> tuple[bool, float]:
    fewest = min(results[label, "tsp"].successes for label in ("CESA", "PIES"))
    return fewest > 0, fewest


def _id(kind: str, label: str, task: str) -> str:
    return f"{kind}.{label.lower()}.{task.replace(' n=', '_')}"


def _faster(loser: str, task: str, headline: bool) -> Beats:
    return Beats(_id("faster", loser, task), "PIES", loser, task, "generations", headline)


def seconds_ratios() -> dict[tuple[str, str], float]:
    """PIES's published seconds per generation over a baseline's, by (baseline, task)."""
    seconds = {(r.method, r.problem): float(r.value) for r in published("pies") if r.id.endswith(".seconds")}
    return {
        (who, task): seconds["PIES", task] / time for (who, task), time in seconds.items() if who != "PIES"
    }


def _costs_as_much(baseline: str, task: str, theirs: float, results: Results) -> tuple[bool, float]:
    pies, other = (results[label, task] for label in ("PIES", baseline))
    ratio = (pies.nfev.sum() / (pies.nit + 1).sum()) / (other.nfev.sum() / (other.nit + 1).sum())
    return theirs / 2 <= ratio <= 2 * theirs, ratio


def _cost(baseline: str, task: str, theirs: float) -> Claim:
    return Claim(
        _id("cost", baseline, task),
        f"A generation of PIES takes {theirs:.2f} times as long as one of {baseline} on {task}",
        "our ratio of evaluations per generation is within a factor of 2 of that",
        partial(_costs_as_much, baseline, task, theirs),
        "ratio of function calls",
    )


CLAIMS: tuple[Beats | Claim, ...] = (
    *(_faster("IMSA", task, True) for task in SMALL + LARGE),
    *(_faster("CESA", task, task in SMALL) for task in SMALL + LARGE),
    *(Beats(_id("precise", who, task), who, "CESA", task) for who in CLONAL for task in FOUR_FUNCTIONS),
    *(_cost(*pair, ratio) for pair, ratio in seconds_ratios().items()),
    Beats("tours.shorter", "PIES", "CESA", "tsp"),
    Claim(
        "claim.solves_all",
        "PIES solves f3 and f4 at n = 5, 10 and 30",
        "the least share of successful runs in the six cells is at least 0.9",
        _solves_all,
        "lowest success rate",
    ),
    Claim(
        "claim.equally_precise",
        "PIES and IMSA are about equally precise",
        "on all four functions, the mean errors (floored at the precision) are within a factor of 2",
        _equally_precise,
        "largest ratio of errors",
    ),
    Claim(
        "tours.same",
        "CESA and PIES find the same best tour",
        "each finds a shortest tour at least once",
        _same_tour,
        "fewest successful runs",
    ),
)
