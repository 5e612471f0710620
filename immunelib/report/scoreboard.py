"""One table over all papers, made from their verdicts.csv and the audit's."""

from pathlib import Path

import pandas as pd

from immunelib.locations import BUNDLE, stored_result
from immunelib.papers import PAPERS, protocol_of
from immunelib.report.replication import OTHER_PROTOCOL, headline_count
from immunelib.study.numbers import NUMBER_VERDICTS
from immunelib.study.protocol import READINGS


def _outcome(held: int, contests: int) -> str:
    word = "yes" if held == contests else "no" if held == 0 else "partly"
    return f"{word}, {held}/{contests}"


def scoreboard(root: Path = BUNDLE) -> pd.DataFrame:
    """From the results under `root`, or the bundle's where it has none. A * marks another protocol."""
    audit, rows = pd.read_csv(stored_result(root, "audit", "verdicts.csv")), {}
    bias = pd.read_csv(stored_result(root, "audit", "bias.csv"))
    flagged = set(bias.loc[bias.flagged, ["paper", "setting", "method"]].itertuples(index=False, name=None))
    for key in PAPERS:
        paper, verdicts = protocol_of(key)(), pd.read_csv(stored_result(root, key, "verdicts.csv"))
        name = paper.champion + " *" * bool(verdicts.note.str.contains(OTHER_PROTOCOL).any())
        for reading in READINGS:
            counts = verdicts[verdicts.reading == reading].verdict.value_counts().to_dict()
            row = {verdict: counts.get(verdict, 0) for verdict in (*NUMBER_VERDICTS, "not comparable")}
            claims = sum(counts.values()) - sum(row.values())
            share = 1 - row["worse"] / sum(row[verdict] for verdict in NUMBER_VERDICTS)
            row["matches or better"] = f"{100 * share:.0f} %"
            row["claims that hold"] = f"{counts.get('holds', 0)}/{claims}"
            row["headline holds"] = _outcome(*headline_count(paper, verdicts, reading))
            for question, column in (("equal", "at equal cost"), ("shifted", "optimum moved")):
                asked = audit[
                    (audit.paper == key) & (audit.question == question) & (audit.setting == reading)
                ]
                row[column] = _outcome((asked.verdict == "holds").sum(), len(asked))
            row["optimum moved"] += "; biased" * ((key, reading, paper.champion) in flagged)
            rows[name, reading] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(index=["paper", "reading"])
