"""Progress of a batch of runs: a bar, or a file from which `immunelib reproduce` draws one."""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from immunelib.engine.processes import bar_class

PROGRESS_FILE = "IMMUNELIB_PROGRESS_FILE"  # an environment variable
LOG_INTERVAL = 15  # seconds between the lines of a bar that goes to a file or a pipe
T = TypeVar("T")


def tracked(items: Iterable[T], total: int, show: bool | None = None, unit: str = "run") -> Iterator[T]:
    """`show` asks for a bar that stays, or for none. By default a bar appears only during a long wait."""
    if show is False or PROGRESS_FILE not in os.environ:
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        interval, delay = (0.1, 1) if is_watched else (LOG_INTERVAL, LOG_INTERVAL)
        timing = {"mininterval": interval, "maxinterval": 2 * LOG_INTERVAL, "delay": 0 if show else delay}
        yield from bar_class()(
            items, total=total, unit=unit, leave=bool(show), disable=show is False, **timing
        )
        return
    path, reported = Path(os.environ[PROGRESS_FILE]), 0.0
    earlier = (read_progress(path) or (0, 0))[0]  # a notebook's batches share one bar
    for done, item in enumerate(items, 1):
        yield item
        if done == total or time.monotonic() - reported > 0.2:
            reported = time.monotonic()
            with suppress(OSError):  # the reader has gone; the runs still count
                path.write_text(f"{earlier + done} {earlier + total}\n", encoding="ascii")


def read_progress(path: Path) -> tuple[int, int] | None:
    """(done, total), or None before the first report and during a write."""
    text = path.read_text(encoding="ascii") if path.exists() else ""
    done, _, total = text.partition(" ")
    return (int(done), int(total)) if text.endswith("\n") else None
