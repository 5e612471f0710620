"""Sharing work among processes, and leaving `multiprocessing` alone where there is only one.

joblib and tqdm both fix its start method, after which a library such as scikit-opt cannot be imported.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import cache
from pickle import PicklingError
from typing import Any

from immunelib.checks import count


def process_count(name: str, value: Any) -> int:
    return -1 if value == -1 else count(f"{name} (or -1 for all cores)", value, 1)


def parallel(jobs: int, return_as: str = "generator", **how: Any) -> Callable[[Iterable[Any]], Iterable[Any]]:
    """Like `joblib.Parallel`: it makes calls, each given as (function, arguments, keywords)."""
    if jobs == 1:
        return lambda calls: (function(*arguments, **keywords) for function, arguments, keywords in calls)
    import joblib

    return joblib.Parallel(jobs, return_as=return_as, **how)


@contextmanager
def sending(what: str, argument: str) -> Iterator[None]:
    """Name the mend if joblib cannot get a task to a worker. Only its words tell that from other errors."""
    try:
        yield
    except (PicklingError, BrokenExecutor) as error:
        if not str(error).startswith(("Could not pickle the task", "A task has failed to un-serialize")):
            raise
        raise ValueError(
            f"{what} cannot be pickled, and so cannot be sent to other processes. Use {argument}=1. Or make "
            "what it holds, such as an ioh problem, a lock or an open file, inside the function."
        ) from error


@cache
def bar_class() -> Any:
    """tqdm's bar of text, since a saved notebook cannot show a widget again. Its lock is for threads."""
    from tqdm.std import TqdmDefaultWriteLock, tqdm

    return type("Bar", (tqdm,), {"_lock": TqdmDefaultWriteLock.th_lock})
