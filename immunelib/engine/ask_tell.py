"""The one driver: it counts, stops and records for every method."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from operator import methodcaller
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from immunelib.algorithms import METHODS, method_class
from immunelib.algorithms.base import Method
from immunelib.checks import count, explains_arguments, typed, warn
from immunelib.engine.arguments import Bounds, MethodOptions, Seed
from immunelib.engine.capacity import check_capacity
from immunelib.problems.spaces import Array, Permutations, Space, WholeNumbers, as_space, as_starts


@dataclass(frozen=True, eq=False)
class Result:
    """The state of a run. `history[g]` is the best value after generation g, the first being 0."""

    x: Array
    fun: float
    nfev: int
    nit: int
    success: bool
    message: str
    history: Array = field(repr=False)
    history_nfev: Array = field(repr=False)
    population: Array = field(repr=False)
    populations: list[Array] | None = field(repr=False)


def own_generator(rng: Any) -> np.random.Generator:
    """A run's private stream, seeded from a user's `rng`. SFC64 is NumPy's fastest generator."""
    try:
        entropy = np.random.default_rng(rng).integers(2**63, size=2)
    except (TypeError, ValueError) as error:
        raise ValueError(f"rng must be a whole number from 0, or a Generator, not {rng!r}.") from error
    return np.random.Generator(np.random.SFC64(entropy))


def as_values(values: Any, number: int) -> Array:
    """Read what an objective returned for `number` points."""
    if type(values) is np.ndarray and values.shape == (number,) and values.dtype.kind == "f":
        return values.astype(float)
    try:
        if hasattr(values, "mask") and isinstance(values, np.ma.MaskedArray):
            values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
        array = np.asarray(values)
        if array.dtype.kind == "O" and all(hasattr(value, "__float__") for value in array.flat):
            array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        raise ValueError(
            f"The objective must return one real number per point, but gave {values!r:.80}. "
            "Return a single float, or NaN where it has no value."
        )
    if array.shape not in ((number,), (number, 1)):
        raise ValueError(
            f"Got values of shape {array.shape} for {number} points. Return one number per point, in shape "
            f"({number},): reduce over axis=1. If your function takes one point, remove vectorized=True."
        )
    return array.astype(float).reshape(number)


def able_method(method: str | type[Method], space: Space) -> type[Method]:
    """The class of `method`, which must work on this kind of space."""
    kind = method_class(method)
    if not isinstance(space, kind.spaces):
        able = ", ".join(name for name in METHODS if isinstance(space, method_class(name).spaces))
        raise ValueError(f"Method {method!r} does not work on {space.kind}. Choose from: {able}.")
    return kind


class Optimizer:
    """Ask for points, evaluate them anywhere, and tell their values, until `done`.

    The arguments are those of `minimize`. A generation may take several rounds of ask and tell.
    """

    @explains_arguments
    def __init__(
        self,
        bounds: Bounds,
        method: str | type[Method] = "pies",
        *,
        maximize: bool = False,
        integrality: ArrayLike | None = None,
        x0: ArrayLike | None = None,
        max_evals: int | None = None,
        max_generations: int | None = None,
        target: float | None = None,
        patience: int | None = None,
        rng: Seed = None,
        options: MethodOptions = None,
        keep_populations: bool = False,
    ) -> None:
        space = as_space(bounds)
        kind = able_method(method, space)
        check_capacity(space, kind, options)
        if max_evals is None and max_generations is None:
            max_generations = kind.default_generations(space)
        self._max_evals = math.inf if max_evals is None else count("max_evals", max_evals, 1)
        self._max_nit = math.inf if max_generations is None else count("max_generations", max_generations, 0)
        self._sign = -1.0 if typed("maximize", maximize, bool) else 1.0
        self._target = -math.inf if target is None else self._sign * typed("target", target, float)
        self._patience = math.inf if patience is None else count("patience", patience, 1)
        whole = None if integrality is None else WholeNumbers(integrality, space)
        starts = np.empty(0) if x0 is None else as_starts(x0, space, whole)
        if len(starts) > self._max_evals:
            raise ValueError(f"x0 has {len(starts)} rows, so max_evals must be at least {len(starts)}.")
        # Copies a method's points as the caller is to see them.
        self._shown: Callable[[Array], Array] = methodcaller("copy") if whole is None else whole.rounded
        searched, start = space if whole is None else whole.box, starts[0] if len(starts) == 1 else None
        self._method = kind(searched, kind.options_class.read(options), own_generator(rng), start)
        self._is_watched = not kind.__module__.startswith("immunelib.")  # tests keep ours in their space
        self._steps = self._method.start_from(starts) if len(starts) > 1 else self._method.start()
        self._batch = next(self._steps)
        self._x, self._best = self._batch[0].copy(), math.inf
        self._nfev = self._generations = self._nfev_recorded = self._improved_in = 0
        self._history, self._history_nfev = np.empty(128), np.empty(128, dtype=int)
        self._populations: list[Array] | None = (
            [] if typed("keep_populations", keep_populations, bool) else None
        )
        self._asked, self._stop_reason = 0, ""
        self._finished = self._between_generations = False

    @property
    def done(self) -> bool:
        return bool(self._stop_reason)

    @property
    def generations(self) -> int:
        """How many generations have ended, generation 0 included."""
        return self._generations

    @property
    def budget(self) -> tuple[float, float]:
        """The most evaluations and the most generations; infinite where there is no limit."""
        return self._max_evals, self._max_nit

    def ask(self) -> Array:
        """The points to evaluate next, one per row. Asking again before `tell` repeats them."""
        if self._stop_reason:
            raise ValueError(f"The run has ended. {self._stop_reason} Check `done` before asking.")
        if self._between_generations:
            self._begin_generation()
        if self._is_watched:
            self._check_points()
        self._asked = len(self._batch)
        if self._asked > self._max_evals - self._nfev:
            self._asked = int(self._max_evals - self._nfev)
        return self._shown(self._batch[: self._asked])

    @explains_arguments
    def tell(self, values: ArrayLike) -> None:
        """Take the values of the points last asked for, in their order."""
        if not self._asked:
            raise ValueError("No points are waiting for values. Call ask() before each tell().")
        costs = self._absorb(as_values(values, self._asked))
        if len(costs) == len(self._batch) and self._resume(costs):
            self._record()
            self._between_generations = True
        self._stop_if_due()

    def stop(
        self,
        reason: str = "Stopped by the caller.",
        values: Sequence[float] | Array = (),
        rows: Iterable[int] | None = None,
    ) -> None:
        """End the run early. `values` are those known so far: of the first points asked for, or of `rows`."""
        if len(values) > self._asked:
            raise ValueError(f"Got {len(values)} values, but only {self._asked} points are waiting.")
        if len(values):
            known = self._batch[: len(values)] if rows is None else self._batch[: self._asked][list(rows)]
            costs, self._batch = as_values(values, len(known)), known
            self._absorb(costs)
        if self._nfev > self._nfev_recorded:
            self._record()
        self._asked, self._stop_reason = 0, self._stop_reason or reason or "Stopped."

    @property
    def result(self) -> Result:
        """The best so far. It may be read at any time."""
        found, message = self._best < math.inf, self._stop_reason or "Still running."
        if not found:
            message += " No finite objective value was seen."
        elif self._stop_reason and self._best > self._target > -math.inf:
            message += " The target was not reached."
        best, nfev = self._history[: self._generations], self._history_nfev[: self._generations]
        best.flags.writeable = nfev.flags.writeable = False  # views, so a callback costs O(1)
        return Result(
            x=self._shown(self._x),
            fun=self._sign * self._best,
            nfev=self._nfev,
            nit=max(self._generations - 1, 0),
            success=found and self._finished and not self._best > self._target > -math.inf,
            message=message,
            history=best.copy() if self.done else best,
            history_nfev=nfev.copy() if self.done else nfev,
            population=self._shown(self._method.points()),
            populations=None if self._populations is None else list(self._populations),
        )

    def _check_points(self) -> None:
        points, space, name = np.asarray(self._batch), self._method.space, type(self._method).__name__
        if points.shape[1:] == (space.size,) and space.contains(points):
            return
        if isinstance(space, Permutations):
            raise ValueError(
                f"{name} proposed an invalid tour. A row must hold 0 to {space.size - 1}, once each."
            )
        self._is_watched = False  # one warning a run
        warn(f"{name} proposed a point outside the {space.kind}. Every point must lie inside.")

    def _absorb(self, costs: Array) -> Array:
        """Count the values and keep the best; return them to be minimised, +inf where not finite."""
        if self._sign < 0:
            np.negative(costs, out=costs)
        least = costs.item(leader := costs.argmin())  # finds any NaN or -inf; +inf needs no mending
        if not least > -math.inf:
            costs[~np.isfinite(costs)] = math.inf
            least = costs.item(leader := costs.argmin())
        if least < self._best:
            self._x, self._best = self._batch[leader].copy(), least
            self._improved_in = self._generations
        self._nfev += len(costs)
        self._asked = 0
        return costs

    def _resume(self, costs: Any) -> bool:
        """Run the method to its next non-empty batch; True if the generation ended first."""
        try:
            self._batch = self._steps.send(costs)
            while not len(self._batch):
                self._batch = self._steps.send(np.empty(0))
        except StopIteration:
            return True
        return False

    def _begin_generation(self) -> None:
        progress = max((self._generations - 1) / self._max_nit, self._nfev / self._max_evals)
        self._steps, self._between_generations = self._method.step(progress), False
        if self._resume(None):
            raise ValueError("With these options the method proposes no points. Switch an operator back on.")

    def _record(self) -> None:
        if self._generations == len(self._history):
            self._history, self._history_nfev = np.tile(self._history, 2), np.tile(self._history_nfev, 2)
        self._history[self._generations] = self._sign * self._best
        self._history_nfev[self._generations] = self._nfev_recorded = self._nfev
        self._generations += 1
        if self._populations is not None:
            self._populations.append(self._shown(self._method.points()))

    def _stop_if_due(self) -> None:
        if self._best <= self._target:
            reason = "The target was reached."
        elif self._nfev >= self._max_evals:
            reason = "The budget of evaluations was used."
        elif self._generations > self._max_nit:
            reason = "The budget of generations was used."
        elif self._generations - self._improved_in > self._patience:
            reason = f"The best value did not improve for {self._patience} generations (patience)."
        else:
            return
        self._finished = True
        self.stop(reason)
