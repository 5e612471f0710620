"""The verdict on every published number and claim, by rules that are the same for all papers."""

import math
from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from immunelib.checks import known
from immunelib.problems.spaces import Array
from immunelib.study.protocol import Beats, Claim, Paper, Results
from immunelib.study.published import Published, published
from immunelib.study.runs import Runs
from immunelib.study.statistics import LEVEL, Estimate, bootstrap, duels, fisher

NUMBER_VERDICTS = ("matches", "better", "worse")
VERDICTS = (*NUMBER_VERDICTS, "holds", "fails", "reversed", "no difference", "not comparable")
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
    gap: float = math.nan  # decades between our error and the paper's; used by calibration


def judge_count(row: Published, runs: Runs) -> Verdict:
    """`estimate` is our rate of success, scaled to the paper's number of runs."""
    theirs, their_runs = map(int, row.value.split("/"))
    p = fisher(runs.successes, len(runs), theirs, their_runs)
    rates = bootstrap(np.isfinite(runs.generations), np.mean, their_runs)
    lead = runs.successes / len(runs) - theirs / their_runs
    verdict = "matches" if p >= LEVEL else "better" if lead > 0 else "worse"
    note = f"{runs.successes} of our {len(runs)} runs succeed; Fisher p = {p:.2g}"
    return Verdict(
        row.id, row.value, Estimate(*(r * their_runs for r in rates)), verdict, note, 2 * abs(lead)
    )


def _apart(our_error: float, their_error: float) -> str:
    """The size of a gap, in words."""
    small, large = sorted((our_error, their_error))
    if large == math.inf:
        return "the precision is not reached"
    if small == 0:
        return f"our error is {our_error:.3g}, the paper's {their_error:.3g}"
    ratio = large / small
    return f"a factor of {ratio:.3g} apart" if ratio < 999 else f"{math.log10(ratio):.0f} decades apart"


def judge_number(row: Published, runs: Runs, paper_runs: int, precision: float) -> Verdict:
    quantity, statistic = STATISTICS[known("statistic", row.statistic, STATISTICS)]
    objective = runs.cell.problem.objective(0)
    # Work on a scale where lower is better and `origin` is perfect.
    sign = -1 if quantity == "value" and objective.maximize else 1
    origin = sign * objective.optimum if quantity == "value" else 0.0
    if quantity in ("value", "spread"):
        sample = sign * runs.values
    elif quantity == "excess":
        sample, precision = runs.errors / abs(objective.optimum), 1e-8
    else:
        sample, precision = runs.generations, 0.5
        if quantity == "converged" and runs.successes:
            sample = sample[np.isfinite(sample)]
            paper_runs = max(1, round(paper_runs * runs.successes / len(runs)))
    ours, theirs = bootstrap(sample, statistic, paper_runs), sign * float(row.value)
    our_error, their_error = abs(ours.value - origin), abs(theirs - origin)
    gap = abs(math.log10(max(our_error, precision) / max(their_error, precision)))
    if ours.low <= theirs <= ours.high:
        verdict, note = "matches", "inside our 99 % interval"
    elif max(our_error, their_error) <= precision:
        verdict, note = "matches", f"both errors are under {precision:g}"
    elif max(our_error, their_error) <= 2 * min(our_error, their_error):
        verdict, note = "matches", "errors within a factor of 2"
    else:
        verdict = "better" if ours.value < theirs else "worse"
        note = _apart(our_error, their_error)
    if quantity in ("generations", "converged"):
        note += f"; {runs.successes} of {len(runs)} runs succeed"
    low, high = sorted((sign * ours.low, sign * ours.high))
    return Verdict(row.id, row.value, Estimate(sign * ours.value, low, high), verdict, note, gap)


def reason_not_comparable(paper: Paper, row: Published) -> str | None:
    return next((why for pattern, why in paper.incomparable.items() if fnmatchcase(row.id, pattern)), None)


def comparable_rows(paper: Paper) -> list[Published]:
    """The published numbers that are judged against one cell."""
    claimed = {claim.id for claim in paper.claims}
    return [r for r in published(paper.key) if r.id not in claimed and not reason_not_comparable(paper, r)]


def judge_row(paper: Paper, row: Published, runs: Runs) -> Verdict:
    if row.statistic == "successes":
        return judge_count(row, runs)
    task = paper.tasks[row.problem]
    return judge_number(row, runs, task.paper_runs or paper.paper_runs, task.precision or paper.precision)


def _for_information(paper: Paper, row: Published, results: Results) -> Estimate:
    """Our figure for a row that gets no verdict, where we have one."""
    runs = results.get((row.method, row.problem))
    if runs is None or row.statistic not in (*STATISTICS, "successes"):
        return NOTHING
    return judge_row(paper, row._replace(value="0/1" if "/" in row.value else "1"), runs).estimate


def _measured(paper: Paper, claim: Beats, runs: Runs) -> Array:
    """What a claim compares. Errors under the paper's precision are ties."""
    if claim.measure == "generations":
        return runs.generations
    return np.maximum(runs.errors, runs.cell.precision or paper.precision)


def judge_claims(paper: Paper, results: Results) -> list[Verdict]:
    contests = [claim for claim in paper.claims if isinstance(claim, Beats)]
    pairs = [
        (_measured(paper, c, results[c.winner, c.task]), _measured(paper, c, results[c.loser, c.task]))
        for c in contests
    ]
    verdicts = []
    for c, duel in zip(contests, duels(pairs)):
        text = f"{c.winner} {'beats' if c.measure == 'errors' else 'is faster than'} {c.loser} on {c.task}"
        note = f"A = {duel.effect.value:.2f}, Holm p = {duel.p:.2g}"
        verdicts.append(Verdict(c.id, text, duel.effect, duel.verdict, note))
    for claim in paper.claims:
        if isinstance(claim, Claim):
            holds, figure = claim.test(results)
            estimate = NOTHING._replace(value=float(figure))
            verdicts.append(
                Verdict(claim.id, claim.text, estimate, "holds" if holds else "fails", claim.rule)
            )
    return verdicts


def judge_paper(paper: Paper, results: Results) -> list[Verdict]:
    """One reading's verdicts: the published rows in their order, then the remaining claims."""
    claims, verdicts = {verdict.id: verdict for verdict in judge_claims(paper, results)}, []
    for row in published(paper.key):
        if row.id in claims:
            verdicts.append(claims.pop(row.id))
        elif reason := reason_not_comparable(paper, row):
            ours = _for_information(paper, row, results)
            verdicts.append(Verdict(row.id, row.value, ours, "not comparable", reason))
        else:
            verdicts.append(judge_row(paper, row, results[row.method, row.problem]))
    return verdicts + list(claims.values())
