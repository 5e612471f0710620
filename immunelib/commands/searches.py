"""`immunelib survey`, `tune` and `calibrate`: the long searches, whose compact results notebooks read."""

import json
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from immunelib.checks import known
from immunelib.locations import BUNDLE, results_folder, stored_result, write_whole
from immunelib.papers import audit, protocol_of
from immunelib.report.parameters import Settings, protocol_under
from immunelib.report.tables import to_csv
from immunelib.report.workspace import Workspace
from immunelib.runs.repeats import Repeater
from immunelib.study.best import BestSearch, forms_of
from immunelib.study.calibration import Calibration, searched_labels
from immunelib.study.fillings import changed, changes_from_printed, dimensions
from immunelib.study.protocol import BEST_FILE
from immunelib.study.rows import RowSearch
from immunelib.study.search import Trial, read_trials, search_defaults
from immunelib.study.survey import SURVEY_RUNS, confirm, search_for_a_win, survey
from immunelib.study.tuner import Tuner
from immunelib.study.verdicts import headline_cells

QUICK_FILLINGS, QUICK_SURVEY_RUNS = 4, 2


def _write(path: Path, table: pd.DataFrame) -> None:
    write_whole(path, to_csv(table, digits=4))


def write_trials(path: Path, trials: list[Trial]) -> None:
    """Replace the rows of the methods in `trials`, and keep those of the others."""
    searched = {trial.method for trial in trials}
    rows = [trial for trial in read_trials(path) if trial.method not in searched] + trials
    write_whole(path, to_csv(pd.DataFrame(sorted(rows, key=lambda row: row.method)), digits=None))


def _repeater(key: str, settings: Settings, stream: str, block: int = 0) -> Repeater:
    """Its runs stay in the journal: a search that is stopped or widened goes on from them."""
    store = Workspace(f"{key}-{stream}", settings, stream).store
    return Repeater(store, settings.seed + block, stream, settings.jobs, settings.scheduler)


def _read(root: Path, key: str, name: str) -> pd.DataFrame:
    path = results_folder(root, key) / name
    return pd.read_csv(path) if path.is_file() else pd.DataFrame()


def _counts(table: pd.DataFrame) -> dict[str, int]:
    return {
        "fillings ahead in every contest": (table.ahead == table.contests).sum(),
        "fillings behind in every contest": (table.behind == table.contests).sum(),
        "fillings that win every contest": table.ranking.sum(),
        "fillings that give the numbers": table.numbers.sum(),
        "contests won, over all fillings": table.won.sum(),
    }


def run_survey(key: str, settings: Settings, first: int | None = None) -> None:
    """A survey of only the `first` fillings, or of another seed, is a check: no notebook reads its file."""
    paper, is_quick = protocol_under(key, settings.profile, {}), settings.profile == "quick"
    fillings, runs = (QUICK_FILLINGS, QUICK_SURVEY_RUNS) if is_quick else (paper.fillings, SURVEY_RUNS)
    fillings = first or fillings
    rows = survey(paper, fillings, runs, lambda block: _repeater(key, settings, "survey", block))
    pause = 0.2 if sys.stderr.isatty() else 15
    table = pd.DataFrame(
        tqdm(rows, f"{key}: survey", fillings, unit="filling", mininterval=pause, smoothing=0)
    )
    counts = {f"this run (seed {settings.seed})": _counts(table)}
    if not is_quick and len(stored := _read(BUNDLE, key, "survey.csv")) >= fillings:
        counts["the bundle (seed 0)"] = _counts(stored[:fillings])
    path = results_folder(settings.root, key) / "survey.csv"
    if first or settings.seed or (is_quick and len(_read(settings.root, key, "survey.csv")) > fillings):
        path = path.with_stem(f"survey-{settings.profile}-first-{fillings}-seed-{settings.seed}")
    else:
        print(f"{key}: confirming the best fillings", file=sys.stderr)
        fresh = _repeater(key, settings, "confirmation")
        best = list(confirm(paper, table, fresh, settings.run_count))
        if not is_quick and not any(row["ranking"] for row in best):
            print(f"{key}: searching within the text for a filling that wins", file=sys.stderr)
            screen = _repeater(key, settings, "calibration")
            best.append(search_for_a_win(paper, table, screen, fresh, settings.run_count))
        _write(path.with_stem("confirmed"), pd.DataFrame(best))
    _write(path, table)
    print(f"{key}: {fillings} of the survey's {paper.fillings} fillings, written to {path}")
    print(pd.DataFrame(counts).to_string())


def tune(key: str, settings: Settings) -> None:
    """Search a paper's best reading, its control, and each side of the audit's fair contest."""
    paper, folder = protocol_of(key)(), results_folder(settings.root, key)
    surveyed = pd.read_csv(stored_result(settings.root, key, "survey.csv"))
    tuner = Tuner(paper, _repeater(key, settings, "calibration"))
    search = BestSearch(tuner, _repeater(key, settings, "confirmation"), settings.run_count)
    for forms in forms_of(paper):
        search.run(surveyed, forms)
    budget, base = audit.equal_budget(paper, audit.Scale()), paper.filling("printed")
    for label in dict.fromkeys(label for label, _ in headline_cells(paper)):
        target = audit.contest_target(paper, label, budget)
        search.keep("contest", label, replace(tuner, seeds=1).search(dimensions(paper, label), base, target))
    write_whole(folder / "tuner_trials.csv", to_csv(pd.DataFrame(search.trials, dtype=object), digits=None))
    _write(folder / BEST_FILE, pd.DataFrame(search.rows))
    print(f"chose {search.rows[0]['changes']}\nAll trials are in {folder / 'tuner_trials.csv'}")


def calibrate(key: str, methods: Sequence[str], defaults: bool, settings: Settings) -> None:
    """Search a paper's closest reading, or its methods' library defaults, and store what it found."""
    paper = protocol_of(key)()
    if defaults and not paper.tuning:
        raise ValueError(
            f"--defaults needs `tuning`, a Search for each method, in the Paper of papers/{key}.py."
        )
    labels = [known("method", name, paper.tuning if defaults else searched_labels(paper)) for name in methods]
    repeat, folder = _repeater(key, settings, "calibration"), results_folder(settings.root, key)
    path = folder / ("defaults.csv" if defaults else "calibration.csv")
    if defaults:
        for method in labels or paper.tuning:
            write_trials(path, trials := search_defaults(paper, method, repeat))
            print(f"{method}: chose {next(trial.setting for trial in trials if trial.stage == 'chosen')}")
    else:
        search = Calibration(paper, repeat, labels)
        surveyed = pd.read_csv(stored_result(settings.root, key, "survey.csv"))
        fresh = _repeater(key, settings, "confirmation")
        print(f"{key}: searching within the text, and {len(paper.explanations)} explanations", flush=True)
        closest, rows = search.weigh(surveyed, fresh, settings.run_count)
        write_trials(path, search.trials)
        if not labels:
            _write(folder / "explanations.csv", pd.DataFrame(rows))
            earlier = _read(BUNDLE, key, "rows.csv").to_dict("records")  # so that no search loses a fit
            joint = [
                changed(paper.filling("printed"), json.loads(row["changes"])) for row in [*rows, *earlier]
            ]
            each = (RowSearch(paper, label, surveyed, repeat) for label in searched_labels(paper))
            explained = [row.explain(joint, fresh, settings.run_count) for row in each]
            _write(folder / "rows.csv", pd.DataFrame(explained))
        print(f"chose {json.dumps(changes_from_printed(paper, closest))}")
    print(f"The settings and their scores are in {path}")
