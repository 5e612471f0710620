"""A notebook's runs and outputs. Nothing under `out` changes until the notebook has finished."""

import os
import shutil
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from immunelib.locations import BUNDLE, partial_folder, results_folder, write_whole
from immunelib.report import tables
from immunelib.report.display import show
from immunelib.report.parameters import Settings
from immunelib.report.style import encode, use_style
from immunelib.study.repeats import Repeater
from immunelib.study.store import Store

# An environment variable: the caller clears the journals, once all its notebooks have finished.
KEEP_JOURNAL = "IMMUNELIB_KEEP_JOURNAL"


def clear_journal(root: Path, key: str) -> None:
    partial = partial_folder(root, key)
    shutil.rmtree(partial, ignore_errors=True)
    if partial.parent.is_dir() and not any(partial.parent.iterdir()):
        partial.parent.rmdir()


class Workspace:
    def __init__(self, key: str, settings: Settings, stream: str = "verdicts") -> None:
        self.key, self.settings, self.root = key, settings, settings.root
        self._folders = [results_folder(root, key) for root in dict.fromkeys((self.root, BUNDLE))]
        archives = [] if settings.recompute else [folder / "runs" for folder in reversed(self._folders)]
        self.store = Store(partial_folder(self.root, key) / "runs", archives)
        self.repeat = Repeater(self.store, settings.seed, stream, settings.jobs, settings.scheduler)
        self._outputs: dict[Path, str | bytes] = {}
        use_style()

    def stored(self, name: str) -> Path:
        """A file of earlier results: the one under `out` if there is one, or else the bundle's."""
        return next((f / name for f in self._folders if (f / name).exists()), self._folders[-1] / name)

    def save(self, name: str, content: str) -> None:
        self._outputs[self._folders[0] / name] = content

    def figure(self, name: str, figure: Figure, alt: str) -> None:
        """Show a figure, and save it as PNG and PDF."""
        png, path = encode(figure), self.root / "figures" / self.key / name
        self._outputs |= {path.with_suffix(".png"): png, path.with_suffix(".pdf"): encode(figure, "pdf")}
        show(png, alt)

    def table(self, name: str, table: pd.DataFrame) -> None:
        """Show a table, and save it as CSV and LaTeX."""
        self.save(f"{name}.csv", tables.to_csv(table))
        self.save(f"{name}.tex", tables.to_latex(table))
        tables.show_table(table)

    def finish(self) -> None:
        """Write the runs, tables and figures under `out`."""
        for key in self.repeat.used.values():
            self.store.export(key, self._folders[0] / "runs")
        for path, content in self._outputs.items():
            write_whole(path, content)
        if KEEP_JOURNAL not in os.environ:
            clear_journal(self.root, self.key)
            self.store = self.repeat.store = Store(self.store.journal, [self._folders[0] / "runs"])
