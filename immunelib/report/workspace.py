"""A notebook's runs and outputs. Nothing under `out` changes until the notebook has finished."""

import os
import textwrap
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from immunelib.locations import BUNDLE, results_folder, stored_result
from immunelib.papers import PAPERS
from immunelib.report import tables, tidy
from immunelib.report.display import show
from immunelib.report.parameters import Settings
from immunelib.report.safe_writing import COMMAND_HOLDS, OutFolder, check_file_name, folded
from immunelib.report.style import figure_files, use_style
from immunelib.runs.repeats import Repeater
from immunelib.runs.store import Store

LOCK_PATIENCE = 10  # seconds: enough for another notebook's `finish`
INPUTS = (
    "survey",
    "rows",
    "tuned",
    "best_reading",
    "tuner_trials",
    "confirmed",
    "explanations",
    "calibration",
    "defaults",
    "dropped",
    "timings",
    "side_timings",
    "verdicts",
)
FROM_SURVEY = "From the stored survey, made under the paper's protocol. It does not follow your settings."
INDEX = "saved_as"  # in an output's metadata; the index of tables and figures is made from it


class Workspace:
    subject = ""  # what the results are of, for those who meet a table or figure without its notebook

    def __init__(self, key: str, settings: Settings, stream: str = "verdicts") -> None:
        self.key, self.settings, self.root = key, settings, settings.root
        self.folder = OutFolder(self.root, key)
        archives = [results_folder(root, key) / "runs" for root in dict.fromkeys((BUNDLE, self.root))]
        self.store = Store(self.folder.journal, [] if settings.recompute else archives)
        self.repeat = Repeater(self.store, settings.seed, stream, settings.jobs, settings.scheduler)
        self.repeat.before_work = self.folder.check_writable
        is_usual = (settings.profile, settings.seed, settings.recompute) == ("full", 0, False)
        self.repeat.expects_stored = is_usual and key in (*PAPERS, "audit")
        self._outputs: dict[Path, str | bytes] = {}
        self.warning = "A quick trial, not the full experiment." if settings.profile == "quick" else ""
        use_style()

    def stored(self, name: str) -> Path:
        return stored_result(self.root, self.key, name)

    def _place(self, folder: Path, name: str) -> Path:
        """Refuse a name that some system cannot hold, or would take for that of another file."""
        check_file_name(name)
        path, inputs = folder / name, (self.folder.results / f"{each}.csv" for each in INPUTS)
        for other in (*inputs, *self._outputs):
            if folded(other) == folded(path) and str(other) != str(path):
                raise ValueError(
                    f"{name} would replace {other.name} where file names ignore case. Rename it."
                )
        return path

    def save(self, name: str, content: str) -> None:
        self._outputs[self._place(self.folder.results, name)] = content

    def _warning(self, from_survey: bool) -> str:
        """What goes with every number that was not made under the usual protocol."""
        return FROM_SURVEY if self.warning and from_survey else self.warning

    def figure(
        self, name: str, figure: Figure, alt: str, original: str = "", from_survey: bool = False
    ) -> None:
        """Show a figure, and save it as PNG and PDF. `original` is the paper's name for it: "Fig. 2"."""
        self._place(self.folder.figures, f"{name}.png")
        warning = self._warning(from_survey or getattr(figure, "from_survey", False))
        if data := getattr(figure, tidy.OBSERVATIONS, ""):
            self.save(f"tidy/{name}.csv", tidy.marked(data, warning))
        lines = textwrap.wrap(warning or self.subject, int(14 * figure.get_figwidth()))
        if lines and (warning or data):
            heading = "\n".join(filter(None, [figure.get_suptitle(), *lines]))
            figure.suptitle(heading, size=9, color="#B22222" if warning else "#555555")
        show(figure, alt, {INDEX: {"file": f"figures/{self.key}/{name}.png", "original": original}})
        for file, content in figure_files(name, figure).items():
            self._outputs[self.folder.figures / file] = content

    def table(
        self,
        name: str,
        table: pd.DataFrame,
        original: str = "",
        caption: str = "",
        from_survey: bool = False,
        shown: pd.DataFrame | bool = True,
    ) -> None:
        """Save a table as CSV and LaTeX for the eye, and as tidy CSV for programs.

        `shown` is False for a table that is only saved, or the part of it to show.
        """
        if name in INPUTS:
            raise ValueError(
                f"A table named {name!r} would replace {name}.csv, which notebooks read. Rename it."
            )
        caption = caption or table.attrs.get("caption", "")
        warning = self._warning(from_survey or table.attrs.get("from_survey", False))
        seen = tables.as_shown(table)
        files = {
            f"{name}.csv": tables.to_csv(seen.assign(protocol=warning) if warning else seen),
            f"{name}.tex": tables.to_latex(table, f"{caption} {self.subject}".strip(), warning),
            f"tidy/{name}.csv": tidy.marked(tidy.tidy(table), warning),
        }
        self._outputs |= {self._place(self.folder.results, file): text for file, text in files.items()}
        saved_as = {"file": f"data/results/{self.key}/{name}.csv", "original": original}
        if shown is not False:
            tables.show_table(
                table if shown is True else shown, {INDEX: saved_as}, f"{caption} {warning}".strip()
            )

    def animation(self, gif: bytes) -> None:
        """Save the moving picture that the notebook's first cell shows."""
        self._outputs[self.root / "notebooks" / "media" / f"{self.key}.gif"] = gif

    def finish(self) -> None:
        """Write the runs, tables and figures under `out`: all of them, or none."""
        if os.environ.get(COMMAND_HOLDS) == str(self.folder.partial):
            self.folder.list_as_saved(self._write())
            return
        with self.folder.locked(LOCK_PATIENCE):
            self._write()
            self.folder.keep()
            self.folder.clear_journal(self.repeat.used)

    def _write(self) -> list[Path]:
        folder = self.folder.results / "runs"
        runs = {folder / name: self.store.merged(key, folder) for name, key in self.repeat.used.items()}
        try:
            self.folder.write({**runs, **self._outputs})
        except OSError as error:
            error.add_note("Earlier results are unchanged, and the finished runs are kept for the next try.")
            raise
        return [*runs, *self._outputs]
