"""Seeded repeats of cells, spread over cores or a Dask cluster, and kept in a store."""

import os
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

import joblib
from filelock import FileLock

from immunelib.engine import processes
from immunelib.runs.arrays import Runs
from immunelib.runs.cell import Cell, Run, make_run
from immunelib.runs.digest import ChangedCode, check_live, workers_digest
from immunelib.runs.progress import tracked
from immunelib.runs.store import Key, Store

Label = TypeVar("Label")
CONNECT_SECONDS = 4
STORED_ONLY = "IMMUNELIB_STORED_ONLY"  # an environment variable: a run that is not stored is an error
CORES_LOCK = "IMMUNELIB_CORES_LOCK"  # another: a lock, by which notebooks side by side compute in turns
_agreed: set[tuple[str, str]] = set()  # in a worker: the batches and digests for which it has the same code


def connect(scheduler: str) -> Any:
    """A Dask client, or an error that says why there is none."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ValueError("A scheduler needs Dask. Install immunelib with its `cluster` extra.") from error
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"Cannot reach a Dask scheduler at {scheduler!r} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from error


@contextmanager
def _parallel(jobs: int, scheduler: str) -> Iterator[Any]:
    if not scheduler:
        with FileLock(os.environ[CORES_LOCK]) if CORES_LOCK in os.environ else nullcontext():
            yield processes.parallel(jobs, "generator_unordered")
        return
    with connect(scheduler) as client, joblib.parallel_config("dask", wait_for_workers_timeout=0) as config:
        if not client.nthreads():
            print(
                f"{scheduler} has no worker yet. Waiting for one; Ctrl-C stops.", file=sys.stderr, flush=True
            )
            client.submit(int, pure=False).result()  # a waiting task makes an adaptive cluster start workers
        # If the cluster has one thread, joblib would do the work here, so it is told of at least two.
        threads = config["backend"].effective_n_jobs
        config["backend"].effective_n_jobs = lambda jobs: max(2, threads(jobs))
        yield joblib.Parallel(-1, return_as="generator_unordered")


def _work(key: Key, number: int, batch: str, code: str) -> tuple[str, int, Run]:
    if (batch, code) not in _agreed:
        check_live([key.cell])
        if workers_digest(key.cell) != code:
            raise ChangedCode(
                "A worker has other immunelib code than the caller, or another solver or problem. "
                "If you changed one, save it and restart Python. On a cluster, install the same everywhere."
            )
        _agreed.add((batch, code))
    return key.file_name, number, make_run(key.cell, key.seed, key.stream, number)


class Repeater:
    """Gives runs 0 to n - 1 of any cell, computing only those that `store` lacks."""

    def __init__(self, store: Store, seed: int, stream: str, jobs: int = -1, scheduler: str = "") -> None:
        self.store, self.seed, self.stream, self.jobs, self.scheduler = store, seed, stream, jobs, scheduler
        self.used: dict[str, Key] = {}
        self.is_new: dict[tuple[str, int], bool] = {}  # by file and number: whether it computed that run
        self.before_work: Callable[[], None] = lambda: None
        self.expects_stored = False  # true under the settings of the bundle's own runs
        self._has_explained = False

    def __call__(self, cells: Mapping[Label, Cell], runs: int) -> dict[Label, Runs]:
        check_live(cells.values())
        keys = {label: Key(cell, self.seed, self.stream) for label, cell in cells.items()}
        distinct = {key.file_name: key for key in keys.values()}
        self.used |= distinct
        found = {name: self.store.load(key) for name, key in distinct.items()}
        wanted = {(name, n): n not in found[name] for name in distinct for n in range(runs)}
        missing, self.is_new = [run for run in wanted if wanted[run]], wanted | self.is_new
        if missing:
            self._explain(len(missing), [name for name in distinct if not found[name]])
            self.before_work()
            batch = uuid.uuid4().hex
            codes = {name: workers_digest(distinct[name].cell) for name in dict(missing)}
            calls = (joblib.delayed(_work)(distinct[name], n, batch, codes[name]) for name, n in missing)
            with _parallel(self.jobs, self.scheduler) as parallel:
                for name, number, run in tracked(parallel(calls), len(missing)):
                    self.store.add(distinct[name], number, run)
                    found[name][number] = run
        return {
            label: Runs(key.cell, [found[key.file_name][n] for n in range(runs)])
            for label, key in keys.items()
        }

    def _explain(self, missing: int, absent_files: list[str]) -> None:
        """Say once why runs must be computed, if a user would expect them to be stored."""
        others = self.store.made_by_other_code(absent_files)
        if others:
            reason = (
                f"The stored ones, such as {others[0]}, were made by other code: "
                "immunelib, or your own problem or solver, has been edited or upgraded since."
            )
        else:
            reason = "The store has none, or too few, with these settings."
        if os.environ.get(STORED_ONLY):
            raise ValueError(
                f"{missing} runs are not stored, and {STORED_ONLY} forbids computing them. {reason} "
                "In a checkout, `make figures` and `make audit` compute them."
            )
        if (others or self.expects_stored) and not self._has_explained:
            self._has_explained = True
            print(f"{missing} runs must be computed. {reason}", file=sys.stderr, flush=True)


def time_cell(cell: Cell, least_seconds: float = 0.05) -> tuple[float, float]:
    """CPU seconds per run and per generation, from as many runs as fill `least_seconds`."""
    check_live([cell])
    generations: list[int] = []
    began = time.process_time()
    while not generations or time.process_time() - began < least_seconds:
        generations.append(make_run(cell, 0, "calibration", len(generations)).nit + 1)
    seconds = time.process_time() - began
    return seconds / len(generations), seconds / sum(generations)
