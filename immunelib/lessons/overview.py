"""All papers at a glance, from their stored verdicts, surveys and audit."""

import json
import re
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from immunelib.lessons.audit import OUTCOMES
from immunelib.locations import BUNDLE, results_folder
from immunelib.papers import PAPERS, protocol_of
from immunelib.report import tidy
from immunelib.report.agreement import RECORD
from immunelib.report.evidence import how_obtained
from immunelib.report.plots import shared_legend
from immunelib.report.replication import OTHER_PROTOCOL, totals
from immunelib.report.style import panels, styled
from immunelib.study.calibration import WITHIN
from immunelib.study.fillings import departures
from immunelib.study.findings import Evidence
from immunelib.study.numbers import EDGE, NUMBER_VERDICTS
from immunelib.study.protocol import READING_NAMES, READINGS
from immunelib.study.verdicts import headline_contests

RANKINGS = {
    "wins all, in a few runs": "#0072B2",
    "ahead in all, but does not win all": "#8fc3e3",
    "mixed": "#dddddd",
    "behind in all": "#D55E00",
}
QUESTIONS = {
    "fitted, as in the paper": ("unmoved", "closest"),
    "fitted, at equal cost": ("equal", "closest"),
    "fitted, optimum moved": ("shifted", "closest"),
    "equal cost, optimum moved, both sides tuned": ("equal", "tuned"),
}


def _read(root: Path, key: str, name: str) -> pd.DataFrame:
    """From under `root`, unless it has no results for `key`, or only those of an earlier verdict rule."""
    folder = results_folder(root, key)
    return pd.read_csv((folder if (folder / "tidy").is_dir() else results_folder(BUNDLE, key)) / name)


def verdicts(root: Path, key: str) -> pd.DataFrame:
    return _read(root, key, "tidy/verdicts.csv")


def is_changed(root: Path, key: str) -> bool:
    """Whether a paper's results under `root` are of another protocol than its own."""
    return _read(root, key, "verdicts.csv").note.str.contains(OTHER_PROTOCOL).any()


def marked_name(root: Path, key: str) -> str:
    """The paper's method, marked if its results under `root` are of another protocol or seed."""
    path = results_folder(root, key) / RECORD
    seed = json.loads(path.read_bytes())["parameters"]["seed"] if path.exists() else 0
    mark = " *" if is_changed(root, key) else f" (seed {seed})" if seed else ""
    return protocol_of(key)().champion + mark


def _tally(verdicts: pd.Series) -> str:
    return ", ".join(f"{(verdicts == verdict).sum()} {word}" for verdict, word in OUTCOMES.items())


def finding(key: str) -> str:
    """The paragraph in the first cell of a paper's notebook that opens with the answer in bold."""
    path, opening = BUNDLE / "notebooks" / f"{PAPERS[key]}.ipynb", f"**{protocol_of(key)().champion}: "
    for paragraph in nbformat.read(path, as_version=4).cells[0].source.split("\n\n"):
        if paragraph.startswith(opening):
            return re.sub(r"\s*<!--.*?-->", "", paragraph)
    raise ValueError(f"The first cell of {path.name} lacks a paragraph that starts with `{opening}`.")


def findings(root: Path = BUNDLE) -> pd.DataFrame:
    """A row per paper, in plain words. These are of the bundle's own results, whatever `root` holds."""
    parts = (" ".join(finding(key).split()).removeprefix("**").split("** ", 1) for key in PAPERS)
    rows = [(*answer.split(": ", 1), facts) for answer, facts in parts]
    return pd.DataFrame(rows, columns=["paper", "answer", "what we found"]).set_index("paper")


def rows_obtained(root: Path = BUNDLE) -> pd.DataFrame:
    """Only for notebooks of earlier releases: how we obtain each method's row of its paper's tables."""
    rows = pd.concat(
        {marked_name(root, key): Evidence.under(root, key).rows for key in PAPERS}, names=["paper", None]
    )
    return rows.assign(obtained=rows.apply(how_obtained, axis=1))[["method", "obtained"]].droplevel(1)


def audited(root: Path = BUNDLE) -> pd.DataFrame:
    """The audit's contests of each paper's fitted setting, and whether that setting keeps to the text."""
    contests = _read(root, "audit", "verdicts.csv")
    groups = contests.groupby(["paper", "question", "setting"]).verdict
    pulls = _read(root, "audit", "bias.csv").query("setting == 'closest'").set_index("method").pull
    rows = {}
    for key in PAPERS:
        paper = protocol_of(key)()
        if key not in set(contests.paper):
            rows[paper.champion] = {"the fitted setting": "not audited yet: run `make audit`"}
            continue
        departed = dict.fromkeys(found.option for found in departures(paper, paper.filling("closest")))
        rows[paper.champion] = {
            "the fitted setting": f"departs from the text: {', '.join(departed)}" if departed else WITHIN,
            **{title: _tally(groups.get_group((key, *asked))) for title, asked in QUESTIONS.items()},
            "the fitted setting is pulled to": pulls.fillna("none found")[paper.champion],
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("paper").fillna("")


def scoreboard(root: Path = BUNDLE) -> pd.DataFrame:
    """Counts for each paper and reading. A * marks results of another protocol than the paper's."""
    rows = {}
    for key in PAPERS:
        ids, own = [contest.id for contest in headline_contests(protocol_of(key)())], verdicts(root, key)
        for reading, counts in totals(own).iterrows():
            found = own[(own.reading == reading) & own.id.isin(ids)].verdict
            held = f"{(found == 'holds').sum()} of {len(found)}"
            rows[marked_name(root, key), reading] = dict(counts) | {"main claims that hold": held}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(index=["paper", "reading"])


def wrong_tables(root: Path = BUNDLE, seen: bool = True) -> pd.DataFrame:
    """The fitted readings' verdicts on numbers made wrong on purpose, where the rule can see that or not."""
    rows = pd.concat([_read(root, key, "tidy/wrong_tables.csv") for key in PAPERS], ignore_index=True)
    is_seen = rows.reindex(columns=["seen"]).seen.ne(False)  # earlier releases kept only those
    rows = rows[(rows.reading == "closest") & (is_seen == seen)]
    table = pd.crosstab(rows.fault, rows.verdict).reindex(
        index=rows.fault.unique(), columns=[*NUMBER_VERDICTS, "not comparable"], fill_value=0
    )
    return table.rename_axis(index="the table", columns=None)


@styled
def all_five(root: Path = BUNDLE) -> Figure:
    """For each paper, what its random fillings give: contests led, and the gap to its method's numbers."""
    figure, grid = panels(1, 2, size=(4.6, 3.7), sharey=True)
    (left, right), names, data = grid[0], [], []
    for y, key in enumerate(PAPERS):
        survey = Evidence.under(root, key).survey
        names.append(marked_name(root, key))
        ahead, behind = survey.ahead == survey.contests, survey.behind == survey.contests
        shares = 100 * np.mean([survey.ranking, ahead & ~survey.ranking, ~ahead & ~behind, behind], axis=1)
        for (label, shade), share, start in zip(RANKINGS.items(), shares, shares.cumsum() - shares):
            left.barh(y, share, 0.6, start, color=shade, label=label)
        jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(survey))
        right.plot(survey.gap, y + jitter, ".", color="#999999", markersize=3, label="a random filling")
        data.append(survey[["filling", "contests", "ahead", "behind", "won", "gap"]].assign(paper=names[-1]))
        own = verdicts(root, key)
        own = own[own.counted & (own.method == protocol_of(key)().champion)]
        for reading, marker, face in zip(READINGS, "sD", ("white", "black")):
            gap = own[own.reading == reading].distance.abs().mean()
            right.plot(gap, y, marker, color="black", markerfacecolor=face, label=READING_NAMES[reading])
            data.append(pd.DataFrame({"paper": names[-1], "reading": reading, "gap": [round(gap, 3)]}))
    right.axvline(EDGE, color="black", linestyle="--", linewidth=0.8, label="a factor of 2")
    right.set_xscale("symlog", linthresh=1)
    right.set_xticks([0, 0.5, 1, 2, 5, 10, 20], ["0", "0.5", "1", "2", "5", "10", "20"])
    right.set(title="Do we get the method's numbers?", xlim=(-0.08, None))
    right.set_xlabel("mean gap, in powers of ten\n(linear up to 1, then a log scale)")
    left.set(title="Do we get the paper's ranking?", xlabel="share of random fillings (%)")
    left.set(yticks=range(len(names)), yticklabels=names, ylim=(len(names) - 0.5, -0.5), xlim=(0, 100))
    shared_legend(figure, 4)
    return tidy.with_data(figure, pd.concat(data))
