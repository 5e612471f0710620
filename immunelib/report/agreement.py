"""Whether a rerun agrees with the bundle, and the record of what made a folder of results."""

import json
import platform
import re
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
import pandas as pd

from immunelib.locations import BUNDLE
from immunelib.papers import PAPERS
from immunelib.report.parameters import Settings
from immunelib.study.protocol import READING_NAMES, READINGS
from immunelib.study.verdicts import VERDICTS
from immunelib.version import __version__

RECORD = "run.json"
EXPECTED = BUNDLE / "data" / "expected"  # the bundle's verdicts, where no notebook writes
UNDECIDED, MISSING = {"inconclusive", "no difference"}, "missing"
COUNT = "{agree} of {verdicts} verdicts agree with the bundle's."
# A notebook says the same whether it computed its runs or read them, so it claims no rerun.
NO_COUNT = (
    "Any verdict that differs from the bundle's is listed here. Stored runs only repeat the bundle's "
    "verdicts: to test these, set `recompute = True`, and see the count in `run.json`."
)
# After a typed conclusion: <!-- guard: READING ID-PATTERN VERDICT[|VERDICT] -->
GUARD = re.compile(r"<!-- guard: (\S+) (\S+) (.+?) -->")


def broken_conclusions(prose: str, verdicts: pd.DataFrame) -> Iterator[str]:
    """For each guard that does not hold, the line of text above it."""
    for guard in GUARD.finditer(prose):
        reading, pattern, allowed = guard.groups()
        named = [r for r in verdicts.itertuples() if fnmatchcase(r.id, pattern)]
        found = {row.verdict for row in named if fnmatchcase(row.reading, reading)}
        if not found or not found <= set(allowed.split("|")):
            above = re.sub("<!--.*?-->", "", prose[: guard.start()]).strip().rpartition("\n")[2]
            yield f"“{above}” It needs `{pattern}` to be {allowed.replace('|', ' or ')}."


def _expected(key: str) -> pd.DataFrame | None:
    with suppress(ValueError, KeyError):
        rows = pd.read_csv(EXPECTED / f"{key}.csv", dtype=str)[["id", "reading", "verdict"]]
        is_sound = rows.id.notna() & rows.reading.isin(READINGS) & rows.verdict.isin(VERDICTS)
        if is_sound.all() and not rows.duplicated(["id", "reading"]).any():
            return rows.rename(columns={"verdict": "bundle"})
    return None


def compared(key: str, verdicts: pd.DataFrame, changes: Sequence[str]) -> dict[str, Any]:
    if changes:
        return {"not compared": f"this is not the paper's protocol ({', '.join(changes)})"}
    if not (EXPECTED / f"{key}.csv").exists():
        return {"not compared": "it has no verdicts for this paper yet"}
    if (bundle := _expected(key)) is None:
        return {"not compared": f"its file data/expected/{key}.csv is damaged"}
    now = verdicts.rename(columns={"verdict": "now"})
    both = now.merge(bundle, "outer", ["id", "reading"]).fillna({"now": MISSING, "bundle": MISSING})
    changed = both.loc[both.now != both.bundle, ["id", "reading", "bundle", "now"]]
    notebook = nbformat.read(BUNDLE / "notebooks" / f"{PAPERS[key]}.ipynb", as_version=4)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    return {
        "verdicts": len(both),
        "agree": len(both) - len(changed),
        "changed": changed.to_dict("records"),
        "conclusions that no longer hold": list(broken_conclusions(prose, verdicts)),
    }


def in_words(found: dict[str, Any], opening: str = COUNT) -> str:
    """As Markdown that also reads well in a terminal."""
    if "not compared" in found:
        return f"Nothing was compared with the bundle, because {found['not compared']}."
    contradictions, undecided, missing = list[str](), list[str](), list[str]()
    for change in found["changed"]:
        sides = {change["bundle"], change["now"]}
        kind = missing if MISSING in sides else undecided if sides & UNDECIDED else contradictions
        name = f"`{change['id']}` ({READING_NAMES[change['reading']]})"
        kind.append(f"{name}: {change['bundle']}, now {change['now']}")
    lists = {
        "These contradict the bundle:": contradictions,
        "These moved to or from “cannot tell”, which is no contradiction:": undecided,
        "These are missing on one side:": missing,
        "These typed conclusions no longer hold:": found["conclusions that no longer hold"],
    }
    parts = ["\n- ".join([title, *items]) for title, items in lists.items() if items]
    return "\n\n".join([opening.format(**found), *parts])


def summary(path: Path, is_kept: bool = False) -> str:
    """What a folder's record says of the agreement. `is_kept` if the last command left it as it was."""
    made = json.loads(path.read_text(encoding="utf-8"))
    if made["computed runs"] and not is_kept:
        return in_words(made["agreement"])
    runs = {} if is_kept else made.get("runs behind the verdicts", {})
    some = "Only {computed} of their {all} runs were".format(**runs) if runs.get("computed") else "No run was"
    return in_words(made["agreement"], f"{COUNT} {some} computed: --recompute computes all.")


def _git(*arguments: str) -> str | None:
    with suppress(OSError, subprocess.CalledProcessError):
        command = ["git", "--no-optional-locks", "-C", str(BUNDLE), "--git-dir=.git", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    return None


def _processor() -> str:
    with suppress(OSError, IndexError):
        return re.findall(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text(encoding="utf-8"))[0]
    return platform.processor() or platform.machine()


def record(settings: Settings, found: dict[str, Any], is_new: Sequence[bool], earlier: Path) -> str:
    """The text of run.json. `is_new` says of each run behind the verdicts whether it was computed.

    If the same results were only drawn again, the `earlier` record still holds.
    """
    sizes = {"profile": settings.profile, "seed": settings.seed, "runs": settings.run_count}
    what = {
        "parameters": {**sizes, **settings.varied},
        "the paper's protocol": "not the paper's protocol" not in found.get("not compared", ""),
        "agreement": found,
    }
    with suppress(OSError, ValueError, AttributeError):
        text = earlier.read_text(encoding="utf-8")
        if not any(is_new) and what.items() <= json.loads(text).items():
            return text
    how = {
        "computed runs": all(is_new),
        "runs behind the verdicts": {"all": len(is_new), "computed": sum(is_new)},
        "version": __version__,
        "commit": _git("rev-parse", "HEAD"),
        "edited": bool(_git("status", "--porcelain", "--", "immunelib", "data/published")),
        "python": platform.python_version(),
        "numpy": np.__version__,
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "instruction sets": np.show_config(mode="dicts").get("SIMD Extensions", {}).get("found"),
    }
    return json.dumps(what | how, indent=1, ensure_ascii=False) + "\n"
