"""A notebook's runs and outputs. Nothing under `out` changes until the notebook has finished."""

import os
import shutil
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from immunelib.locations import BUNDLE, partial_folder, results_folder, stored_result, write_whole
from immunelib.report import tables, tidy
from immunelib.report.display import show
from immunelib.report.parameters import Settings
from immunelib.report.style import SAVED_DPI, encode, use_style
from immunelib.study.repeats import Repeater
from immunelib.study.store import Store

# An environment variable: the caller clears the journals, once all its notebooks have finished.
KEEP_JOURNAL = "IMMUNELIB_KEEP_JOURNAL"
INDEX = "saved_as"  # in an output's metadata; the index of tables and figures is made from it


def clear_journal(root: Path, key: str) -> None:
    partial = partial_folder(root, key)
    shutil.rmtree(partial, ignore_errors=True)
    if partial.parent.is_dir() and not any(partial.parent.iterdir()):
        partial.parent.rmdir()


class Workspace:
    def __init__(self, key: str, settings: Settings, stream: str = "verdicts") -> None:
        self.key, self.settings, self.root = key, settings, settings.root
        self._results = results_folder(self.root, key)
        archives = [results_folder(root, key) / "runs" for root in dict.fromkeys((BUNDLE, self.root))]
        self.store = Store(partial_folder(self.root, key) / "runs", [] if settings.recompute else archives)
        self.repeat = Repeater(self.store, settings.seed, stream, settings.jobs, settings.scheduler)
        self._outputs: dict[Path, str | bytes] = {}
        use_style()

    def stored(self, name: str) -> Path:
        return stored_result(self.root, self.key, name)

    def save(self, name: str, content: str) -> None:
        self._outputs[self._results / name] = content

    def figure(self, name: str, figure: Figure, alt: str, original: str = "") -> None:
        """Show a figure, and save it as PNG and PDF. `original` is the paper's name for it: "Fig. 2"."""
        show(figure, alt, {INDEX: {"file": f"figures/{self.key}/{name}.png", "original": original}})
        for kind in ("png", "pdf"):
            self._outputs[self.root / "figures" / self.key / f"{name}.{kind}"] = encode(
                figure, kind, SAVED_DPI
            )
        if data := getattr(figure, tidy.OBSERVATIONS, ""):
            self.save(f"tidy/{name}.csv", data)

    def table(self, name: str, table: pd.DataFrame, original: str = "") -> None:
        """Show a table, and save it as CSV and LaTeX for the eye, and as tidy CSV for programs."""
        self.save(f"{name}.csv", tables.to_csv(table))
        self.save(f"{name}.tex", tables.to_latex(table))
        self.save(f"tidy/{name}.csv", tidy.tidy(table))
        tables.show_table(
            table, {INDEX: {"file": f"data/results/{self.key}/{name}.csv", "original": original}}
        )

    def animation(self, gif: bytes) -> None:
        """Save the moving picture that the notebook's first cell shows."""
        self._outputs[self.root / "notebooks" / "media" / f"{self.key}.gif"] = gif

    def finish(self) -> None:
        """Write the runs, tables and figures under `out`."""
        for key in self.repeat.used.values():
            self.store.export(key, self._results / "runs")
        for path, content in self._outputs.items():
            write_whole(path, content)
        if KEEP_JOURNAL not in os.environ:
            clear_journal(self.root, self.key)
            self.store = self.repeat.store = Store(self.store.journal, [self._results / "runs"])
