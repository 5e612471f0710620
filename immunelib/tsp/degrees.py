"""Degrees as people write them: 48.86°, 48.86 N, W 1.55, 48°51'24"N, 48:51:24 N."""

import re

from immunelib.tsp.text_files import Line

_NUMBER = r"\d+(?:[.,]\d+)?"
_DEGREE, _MINUTE, _SECOND = "[°º˚度]", "['′’´分]", "(?:[\"″”秒]|''|′′|’’)"
_ANGLE = re.compile(
    rf"([NSEW]?) *([-−+]?)({_NUMBER})(?:(?: *{_DEGREE} *|[: ] *)({_NUMBER})"
    rf"(?:(?: *{_MINUTE} *|[: ] *)({_NUMBER}) *{_SECOND}?| *{_MINUTE})?| *{_DEGREE})? *([NSEW]?)",
    re.IGNORECASE,
)
# Where spaces also part the cells, minutes and seconds must carry their marks.
_MARKED = rf"[-−+]?{_NUMBER} ?{_DEGREE}(?: ?{_NUMBER}{_MINUTE}(?: ?{_NUMBER}{_SECOND})?)?"
_PAIRS = [
    re.compile(rf"(?<!\S)({angle})\s+({angle})(?!\S)")
    for angle in (rf"(?:{_MARKED}|{_NUMBER}) ?[NSEW]", rf"[NSEW] ?(?:{_MARKED}|{_NUMBER})", _MARKED)
]
HEMISPHERES = {"N": "latitude", "S": "latitude", "E": "longitude", "W": "longitude"}


def axis_of(text: str) -> str:
    """Latitude or longitude if a letter tells, "degrees" for any other angle, and else nothing."""
    if not (angle := _ANGLE.fullmatch(text)):
        return ""
    before, *_, after = angle.groups()
    if before or after:
        return HEMISPHERES.get((before + after).upper(), "")
    return "degrees" if re.search(_DEGREE, text) else ""


def is_angle(text: str) -> bool:
    """In a column that is known to hold degrees, `48:51` and `48 51 24` need no mark."""
    return bool(axis_of(text) or re.fullmatch(rf"[-−+]?\d+(?:[: ]{_NUMBER}){{1,2}}", text))


def is_position(cells: list[str]) -> bool:
    axes = [axis_of(cell) for cell in cells]
    return {"latitude", "longitude"} <= set(axes) or axes.count("degrees") >= 2


def find_position(text: str) -> re.Match[str] | None:
    """Two angles in a line of words. In `1 N 48.8 E 2.3` the letters go with the more exact numbers."""
    pairs = (pair for pattern in _PAIRS if (pair := pattern.search(text)) and is_position([*pair.groups()]))
    return max(pairs, key=lambda pair: len(re.findall(rf"[.,]|{_DEGREE}", pair[0])), default=None)


def read_angle(cell: Line, axis: str) -> float:
    """Decimal degrees, negative in the south and the west."""
    number, text = cell
    before, sign, *parts, after = _ANGLE.findall(text)[0]
    letter = (before + after).upper()
    *larger, _ = values = [float(part.replace(",", ".")) for part in parts if part]
    if letter and HEMISPHERES[letter] != axis:
        raise ValueError(f"line {number}: {text!r} stands where a {axis} should. Swap cells or headings.")
    if letter and sign:
        raise ValueError(f"line {number}: {text!r} has both a sign and a hemisphere. Keep one.")
    if any(value >= 60 for value in values[1:]) or any(value % 1 for value in larger):
        raise ValueError(
            f"line {number}: {text!r} is no angle. Minutes and seconds are below 60, "
            "and only the last part may have decimals."
        )
    size = sum(value / 60**place for place, value in enumerate(values))
    return -size if sign in ("-", "−") or letter in ("S", "W") else size
