"""The audit's measures: who is ahead, the centre-bias ratio, and an operator's worth."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from immunelib.problems.spaces import Array
from immunelib.study.runs import Runs
from immunelib.study.statistics import Estimate, interval, resampled
from immunelib.study.yardsticks import ERROR_FLOOR


def floored(errors: Array) -> Array:
    return np.maximum(errors, ERROR_FLOOR)


def standings(runs: Runs) -> Array:
    """Lower is better: the error, and among runs that reach the floor, the evaluations that it took."""
    return np.where(np.isfinite(runs.generations), -1 / runs.nfev, runs.errors)


def bias_ratio(moved: Sequence[Array], unmoved: Sequence[Array], average: Any = np.mean) -> float:
    """Kudela's statistic: the geometric mean, over functions, of mean error moved over unmoved."""
    ratios = [average(floored(a)) / average(floored(b)) for a, b in zip(moved, unmoved, strict=True)]
    return float(np.exp(np.log(ratios).mean()))


def decades_gained(with_it: Sequence[Array], without: Sequence[Array]) -> Estimate:
    """How far an operator lowers the mean log10 error, averaged over functions, with a 99 % interval."""
    logs = [np.log10(floored(errors)) for errors in (*without, *with_it)]
    signs = np.repeat([1, -1], len(with_it)) / len(with_it)
    means = np.array(
        [resampled(sample, len(sample), stream).mean(axis=1) for stream, sample in enumerate(logs)]
    )
    value = (signs * [sample.mean() for sample in logs]).sum()
    return interval((signs[:, None] * means).sum(axis=0))._replace(value=round(float(value), 9))
