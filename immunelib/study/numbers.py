"""The verdict on one published number, and which numbers the totals count."""

import math
from collections.abc import Callable
from decimal import Decimal
from fnmatch import fnmatchcase
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from immunelib.checks import known
from immunelib.problems.spaces import Array
from immunelib.runs.arrays import Runs
from immunelib.study.protocol import Paper, Published, published
from immunelib.study.statistics import Estimate, bootstrap, interval, resampled

NUMBER_VERDICTS = ("matches", "better", "worse", "inconclusive")
FACTOR, POINTS = 2, 0.2  # errors match within this factor, and success rates within this difference
EDGE = math.log10(FACTOR) * (1 + 1e-9)  # the same on the scale of `Verdict.distance`
RATIO_LEVEL = 0.1  # the interval that decides a verdict holds the central 90 %
FAILURE_COST = 10  # in a ratio of generations, a run that never succeeds counts as this many budgets
FEWEST = 5  # fewer runs than this say too little about their own spread to give an interval
TOO_SHORT = "our runs had fewer generations than the paper's, too few to tell"
NOTHING = Estimate(math.nan, math.nan, math.nan)

# Each statistic: the per-run quantity it is taken of, and how. A failed run's generations are infinite.
STATISTICS: dict[str, tuple[str, Callable[..., Any]]] = {
    "mean": ("value", np.mean),
    "best": ("value", np.min),
    "worst": ("value", np.max),
    "std": ("spread", partial(np.std, ddof=1)),
    "mean excess": ("excess", np.mean),  # error as a share of the optimum
    "min generations": ("generations", np.min),
    "max generations": ("generations", np.max),
    "mean generations": ("generations", np.mean),
    "mean generations if converged": ("converged", np.mean),
}


class Verdict(NamedTuple):
    id: str
    published: str
    estimate: Estimate
    verdict: str
    note: str
    # log10 of our error over the paper's. A difference of success rates is scaled to have the same EDGE.
    distance: Estimate = NOTHING
    says_little: bool = False  # a match that nearly any method would get

    @property
    def gap(self) -> float:
        return abs(self.distance.value)

    @property
    def is_as_good(self) -> bool:
        """Ours is at least as good as the paper's figure, or surely near enough to match it."""
        return self.distance.value <= 0 or (self.distance.high <= EDGE and not self.says_little)


def decide(distance: Estimate, runs: int = FEWEST) -> str:
    if runs < FEWEST:
        return "inconclusive"
    if distance.low >= -EDGE and distance.high <= EDGE:
        return "matches"
    return "worse" if distance.low > EDGE else "better" if distance.high < -EDGE else "inconclusive"


def half_last_digit(number: str) -> float:
    """What rounding may hide in a published number. A bare 0 says nothing about it."""
    return 0.0 if number == "0" else 0.5 * 10.0 ** int(Decimal(number).as_tuple().exponent)


def judge_count(entry: Published, runs: Runs) -> Verdict:
    """`estimate` is our rate of success, scaled to the paper's number of runs."""
    theirs, their_runs = map(int, entry.value.split("/"))
    solved = np.isfinite(runs.generations)
    noise = resampled(solved, their_runs, 1).mean(axis=1) - solved.mean()  # the paper's, borrowed from us
    shortfalls = theirs / their_runs - noise - resampled(solved, len(solved)).mean(axis=1)
    short = interval(shortfalls, RATIO_LEVEL)._replace(value=theirs / their_runs - solved.mean())
    distance = Estimate(*(share / POINTS * math.log10(FACTOR) for share in short))
    margin, high, low = (round(-100 * share) for share in short)
    note = f"{runs.successes} of our {len(runs)} runs succeed: {margin:+d} points ({low:+d} to {high:+d})"
    verdict = decide(distance, len(runs))
    says_little = verdict == "matches" and not runs.successes
    ours = Estimate(*(rate * their_runs for rate in bootstrap(solved, np.mean, their_runs)))
    if says_little:
        note += "; says little, since we never solve it"
    return Verdict(entry.id, entry.value, ours, verdict, note, distance, says_little)


def log_ratio(
    errors: Array, statistic: Callable[..., Any], paper_runs: int, theirs: float, log: Callable[[Any], Any]
) -> Estimate:
    """log(ours) - log(theirs), with our sampling noise, and the paper's as our runs suggest it."""
    centre = log(bootstrap(errors, statistic, paper_runs).value)
    their_noise = log(statistic(resampled(errors, paper_runs, 1), axis=-1)) - centre
    if statistic is np.mean:
        ours = log(resampled(errors, len(errors)).mean(axis=-1))
    else:  # taken at the paper's run count, which more runs of ours pin down more closely
        spread = log(statistic(resampled(errors, paper_runs), axis=-1)) - centre
        ours = centre + spread * math.sqrt(paper_runs / len(errors))
    ratios = ours + their_noise - log(theirs)
    return interval(ratios, RATIO_LEVEL)._replace(value=float(centre - log(theirs)))


def _times(power: float) -> str:
    return f"{float(f'{10**power:.2g}'):g}" if abs(power) < 3 else f"1e{power:.0f}"


def judge_number(
    entry: Published, runs: Runs, paper_runs: int, precision: float, bounded: bool = False, times: float = 1
) -> Verdict:
    """`times` multiplies the paper's error, to try the rule on a wrong table."""
    quantity, statistic = STATISTICS[known("statistic", entry.statistic, STATISTICS)]
    objective, counts_generations = runs.cell.problem.objective(0), quantity in ("generations", "converged")
    # Work on a scale where lower is better and `origin` is perfect.
    sign = -1 if quantity == "value" and objective.maximize else 1
    origin = sign * objective.optimum if quantity == "value" else 0.0
    sample = sign * runs.values
    if quantity == "excess":
        sample, precision = runs.errors / abs(objective.optimum), 1e-8
    elif counts_generations:
        sample, precision = runs.generations, 0.5
        if quantity == "converged" and runs.successes:
            sample = sample[np.isfinite(sample)]
            paper_runs = max(1, round(paper_runs * runs.successes / len(runs)))
    floor, logit = max(precision, half_last_digit(entry.value)), bounded and quantity == "value"

    def log(error: Any) -> Any:
        """Of the floored error, or for a bounded score of the odds, error over score."""
        return np.log10(np.maximum(error, floor) / (np.maximum(1 - error, floor) if logit else 1))

    theirs = abs(sign * float(entry.value) - origin)
    theirs *= times / (1 + (times - 1) * theirs if logit else 1)
    worst = FAILURE_COST * (runs.cell.generations or 1) if counts_generations else 1e100
    distance = log_ratio(np.minimum(sample - origin, worst), statistic, paper_runs, theirs, log)
    verdict, ours = decide(distance, len(sample)), bootstrap(sample, statistic, paper_runs)
    what = "odds of error are" if logit else "figure is" if quantity != "value" else "error is"
    note = "our {} {} times the paper's ({} to {})".format(what, *map(_times, distance))
    if counts_generations:
        note += f"; {runs.successes} of {len(runs)} runs succeed"
        note = note if math.isfinite(ours.value) else f"{runs.successes} of {len(runs)} runs succeed"
        if runs.successes < len(runs) and (runs.cell.generations or 0) < theirs:
            return Verdict(entry.id, entry.value, ours, "not comparable", f"{note}; {TOO_SHORT}", distance)
        if not math.isfinite(ours.value) and verdict != "worse":  # a failure is no evidence of speed
            verdict = "inconclusive"
    if len(sample) < FEWEST:
        note += "; too few runs to tell"
    says_little = verdict == "matches" and runs.cell.stop and not counts_generations and theirs <= precision
    if says_little:
        note += "; says little, since the stopping threshold fixes it"
    low, high = sorted((sign * ours.low, sign * ours.high))
    estimate = Estimate(sign * ours.value, low, high)
    return Verdict(entry.id, entry.value, estimate, verdict, note, distance, says_little)


def ran_out(paper: Paper, task: str, runs: Runs) -> bool:
    """Whether a budget shorter than the paper's ended some of these runs."""
    return paper.is_cut_short(task) and not (runs.cell.stop and runs.successes == len(runs))


def judge_entry(paper: Paper, entry: Published, runs: Runs, times: float = 1) -> Verdict:
    task, precision = paper.tasks[entry.problem], runs.cell.precision or paper.precision
    if entry.statistic == "successes":
        found = judge_count(entry, runs)
    else:
        found = judge_number(entry, runs, task.paper_runs or paper.paper_runs, precision, task.bounded, times)
    if ran_out(paper, entry.problem, runs):
        return found._replace(verdict="not comparable", note=TOO_SHORT, says_little=False)
    return found


def reason_not_comparable(paper: Paper, entry: Published) -> str | None:
    return next((why for pattern, why in paper.incomparable.items() if fnmatchcase(entry.id, pattern)), None)


def comparable_entries(paper: Paper) -> list[Published]:
    """The published numbers that are judged against one cell."""
    claimed = {claim.id for claim in paper.claims}
    return [e for e in published(paper.key) if e.id not in claimed and not reason_not_comparable(paper, e)]


def counted_entries(paper: Paper) -> list[Published]:
    """One number per method and problem: its first mean, or else its success rate.

    A mean that the stopping threshold fixes gives way to another mean, where the paper has one.
    """

    def rank(entry: Published) -> int:
        task = paper.tasks[entry.problem]
        if entry.statistic == "mean" and task.stop:
            return abs(float(entry.value) - task.problem.objective(0).optimum) <= (task.precision or 0)
        return 2 * (entry.statistic == "successes")

    by_cell: dict[tuple[str, str], list[Published]] = {}
    for entry in comparable_entries(paper):
        if entry.statistic.startswith(("mean", "successes")):
            by_cell.setdefault((entry.method, entry.problem), []).append(entry)
    return [min(entries, key=rank) for entries in by_cell.values()]
