"""One file a paper. Its `protocol` function takes what the notebook may vary, and returns a Paper."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from immunelib.checks import known

if TYPE_CHECKING:
    from immunelib.study.protocol import Paper

PAPERS = {
    "ispso": "01_ispso",
    "pclonalg": "02_pclonalg",
    "pies": "03_pies",
    "ibdesa": "04_ibdesa",
    "imbpso": "05_imbpso",
}  # and their notebooks


def protocol_of(key: str) -> Callable[..., "Paper"]:
    return import_module(f"{__name__}.{known('paper', key, PAPERS)}").protocol
