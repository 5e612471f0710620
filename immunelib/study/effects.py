"""What the audit reads from stored runs: who is ahead, and scores for a ratio of errors."""

import numpy as np

from immunelib.problems.spaces import Array
from immunelib.study.bias import Scores, scores
from immunelib.study.protocol import Beats, Paper, Results
from immunelib.study.runs import Runs
from immunelib.study.verdicts import contest_samples
from immunelib.study.yardsticks import ERROR_FLOOR


def evaluations_to_success(runs: Runs) -> Array:
    """For runs that stop at their first success. Infinite where there was none."""
    return np.where(np.isfinite(runs.generations), runs.nfev, np.inf)


def samples_at_equal_cost(paper: Paper, contest: Beats, results: Results) -> tuple[Array, Array]:
    """What the paper's contest compares, with evaluations in the place of generations."""
    if contest.measure == "errors":
        return contest_samples(paper, contest, results)
    winner, loser = (results[who, contest.task] for who in (contest.winner, contest.loser))
    return evaluations_to_success(winner), evaluations_to_success(loser)


def scores_of(runs: Runs) -> Array:
    """`bias.scores`. Where runs stop at a paper's precision, no smaller error counts."""
    cell = runs.cell
    floor = max(cell.precision or 0, ERROR_FLOOR) if cell.stop else ERROR_FLOOR
    generations, evaluations = cell.generations or np.inf, cell.max_evals or np.inf
    return scores(runs.errors, np.maximum((runs.nit + 1) / (generations + 1), runs.nfev / evaluations), floor)


def ratio_of_medians(above: Scores, below: Scores) -> float:
    """The geometric mean, over functions, of one median over the other."""
    ratios = [np.median(a) / np.median(b) for a, b in zip(above, below, strict=True)]
    return float(np.exp(np.log(ratios).mean()))
