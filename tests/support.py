"""What several test files share."""

import os
import subprocess
import sys
from pathlib import Path

import nbformat

ROOT = Path(__file__).resolve().parent.parent
COMMAND = [sys.executable, "-m", "immunelib"]


def immunelib_command(*arguments, **how):
    how.setdefault("env", os.environ | {"PYTHONUTF8": "1"})
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", **how)


def read_notebook(name):
    return nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
