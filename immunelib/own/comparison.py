"""`compare`: several solvers on a user's function, at the same number of evaluations."""

import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from joblib import delayed
from numpy.typing import ArrayLike

from immunelib.algorithms import method_class, method_name
from immunelib.bias.solvers import Solver, SolverRun, check_solver, run_solver, solver_name
from immunelib.checks import count, explains_arguments, typed, warn
from immunelib.engine.arguments import Bounds, Function, MethodOptions, Seed
from immunelib.engine.ask_tell import own_generator
from immunelib.engine.evaluation import with_args
from immunelib.engine.noise import NoiseWatch, draws_of
from immunelib.engine.processes import parallel, process_count, sending
from immunelib.own.comparison_result import Comparison
from immunelib.problems.spaces import as_space
from immunelib.report.parameters import MOST_RUNS
from immunelib.runs.progress import tracked


@explains_arguments
def compare(
    fun: Function,
    bounds: Bounds,
    methods: Solver | Iterable[Solver] | Mapping[str, Solver],
    *,
    args: object = (),
    max_evals: int = 10_000,
    runs: int = 20,
    vectorized: bool = False,
    maximize: bool = False,
    integrality: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    patience: int | None = None,
    options: Mapping[str, MethodOptions] | None = None,
    rng: Seed = None,
    jobs: int = 1,
    progress: bool | None = None,
) -> Comparison:
    """Run each of `methods` `runs` times, with `max_evals` evaluations a run.

    fun, bounds, args, vectorized, maximize, integrality, x0, patience: as for `minimize`.
    methods: a list of solvers, or a dict of them under names of your choice. A solver is a name in
        METHODS, a `Method` subclass, or a function `solver(fun, bounds, max_evals, rng)`.
    options: each method's options under its name, as in {"pso": {"population_size": 30}}. The defaults
        are ours, and none of them is a paper's method as published. `paper_options` gives our reading of it.
    rng: a seed or Generator. Run i of a method does not depend on the other methods, `runs` or `jobs`.
    jobs: processes that share the runs (-1 for all cores).
    progress: show a bar, or none. By default one appears if the runs take a while.

    An exception of `fun`, or Ctrl-C, carries the finished runs as its `results` attribute.
    """
    objective, solvers, space = with_args(fun, args), _named(methods), as_space(bounds)
    runs, max_evals = count("runs", runs, 2, MOST_RUNS), count("max_evals", max_evals, 1)
    jobs = process_count("jobs", jobs)
    flags = {
        "vectorized": typed("vectorized", vectorized, bool),
        "maximize": typed("maximize", maximize, bool),
    }
    progress = None if progress is None else typed("progress", progress, bool)
    patience = None if patience is None else count("patience", patience, 1)
    root, runners, used = int(own_generator(rng).integers(2**63)), {}, {}
    for name, own in _options_of(list(solvers), options).items():
        how = {"integrality": integrality, "x0": x0, "patience": patience, "options": own}
        try:
            check_solver(solvers[name], space, **how)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        runners[name] = partial(run_solver, solvers[name], objective, space, max_evals, **flags, **how)
        if isinstance(solver := solvers[name], str | type):
            used[name] = asdict(method_class(solver).options_class.read(own))
    results = _run_all(runners, objective, runs, root, jobs, progress)
    ours = {name: method_name(each) if isinstance(each, str) else None for name, each in solvers.items()}
    for name, made in results.items():
        if raised := [run.error for run in made if run.error]:
            warn(f"{name} raised in {len(raised)} of {runs} runs: {raised[0]}")
    return Comparison(results, maximize, ours, max_evals, used)


def _named(methods: Any) -> dict[str, Solver]:
    """Each solver under the name that it is shown by."""
    if isinstance(methods, Mapping):
        solvers = dict(methods)
    else:
        listed = (
            list(methods) if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
        )
        names = [method_name(each) if isinstance(each, str) else solver_name(each) for each in listed]
        if len(set(names)) < len(names):
            raise ValueError(
                f"A list of methods must name each only once, not {names}. To enter one twice, give each "
                "entry a name, as in {'small': 'pso', 'large': 'pso'}, and key options by these names."
            )
        solvers = {solver_name(each): each for each in listed}
    if not solvers:
        raise ValueError("methods must hold at least one method, as in ['pies', 'pso'].")
    for name, solver in solvers.items():
        if not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise ValueError(f"A solver's name must be one line of text, not {name!r:.60}.")
        if isinstance(solver, Mapping):
            raise ValueError(
                "methods must be a list of names, or a dict from a name to a solver. "
                f"Give the settings of {name} as options={{{name!r}: {solver!r:.60}}}."
            )
    return solvers


def _options_of(names: list[str], options: Any) -> dict[str, Any]:
    options = {} if options is None else options
    if not isinstance(options, Mapping) or not set(options) <= set(names):
        raise ValueError(
            f"options must be keyed by the methods compared, as in "
            f"{{{names[0]!r}: {{'population_size': 30}}}}, not {options!r:.80}."
        )
    return {name: options.get(name) for name in names}


def _seed(root: int, name: str, run: int) -> np.random.SeedSequence:
    """A stream for each name and run. "IS-PSO" and "ispso" are one name."""
    with suppress(ValueError):
        name = method_name(name)
    return np.random.SeedSequence(root, spawn_key=(zlib.crc32(name.encode()), run))


def _run_all(
    runners: Mapping[str, Any], objective: Any, runs: int, root: int, jobs: int, progress: bool | None
) -> dict[str, list[SolverRun]]:
    watch, results = NoiseWatch(objective, "jobs"), {name: list[SolverRun]() for name in runners}
    tasks = [(name, _seed(root, name, run)) for name in runners for run in range(runs)]
    watched = objective if watch.states and jobs != 1 else None
    calls = (delayed(draws_of)(watched, runners[name], seed) for name, seed in tasks)
    try:
        with sending("The objective or a solver", "jobs"):
            outcomes = parallel(jobs, max_nbytes=None)(calls)
            for outcome, (name, _) in zip(tracked(outcomes, len(tasks), progress), tasks):
                results[name].append(watch.value(outcome))
    except BaseException as error:
        if not hasattr(error, "results"):
            vars(error)["results"] = results
            if finished := sum(map(len, results.values())):
                error.add_note(f"The {finished} finished runs are in this exception's `results` attribute.")
        raise
    return results
