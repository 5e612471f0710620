"""The lines of a text file, in whichever encoding it was saved."""

import codecs
import io
import re
from collections.abc import Generator
from itertools import islice
from pathlib import Path
from typing import BinaryIO

Line = tuple[int, str]  # its number from 1, and its text with the line break if it has one

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive. Save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x1f\x8b": "a gzip archive. Unpack it first",
}
_NAME_IT = "Save the file as UTF-8, or name its encoding: encoding='gbk', or --encoding gbk."
# Western words have a few accented letters among plain ones; Chinese ones are runs of byte pairs.
_WESTERN = re.compile(rb"(?<=[A-Za-z]{2})[\x80-\xff]{2,3}|[\x80-\xff]{2,3}(?=[A-Za-z]{2})|[\x80-\xff]")

# A byte that cannot be decoded becomes a zero, which text never holds, so that its line can be named.
codecs.register_error("immunelib.zero", lambda error: ("\0", error.end))


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(unusual: list[tuple[int, bytes]]) -> str:
    """UTF-8, GBK or Windows-1252, judged by the lines that are not ASCII."""
    data = b"\n".join(line for _, line in unusual)
    if _decodes(data, "utf-8"):
        return "utf-8"
    runs = list(re.finditer(rb"[\x80-\xff]+", data))
    western = sum(bool((w := _WESTERN.match(data, run.start())) and w.end() == run.end()) for run in runs)
    if 2 * western < len(runs) and _decodes(data, "gb18030"):
        return "gb18030"  # a superset of GBK
    if 2 * western > len(runs) and _decodes(data, "cp1252"):
        return "cp1252"
    number = next(number for number, line in unusual if not _decodes(line, "utf-8"))
    raise ValueError(f"line {number} is not UTF-8, nor clearly GBK or Windows-1252. {_NAME_IT}")


def _encoding(file: BinaryIO, given: str | None) -> str:
    """A byte-order mark decides, then the caller, then the bytes."""
    start = file.read(4096)
    file.seek(0)
    for mark, kind in _NOT_TEXT.items():
        if start.startswith(mark):
            raise ValueError(f"this is not text but {kind}.")
    if declared := next((name for mark, name in _MARKS.items() if start.startswith(mark)), given):
        return declared
    if 8 * start.count(0) > len(start):  # UTF-16 gives every digit a zero byte
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    unusual = ((number, line) for number, line in enumerate(file, 1) if not line.isascii())
    return _code_page(list(islice(unusual, 20_000)))


def read_lines(path: Path, encoding: str | None) -> Generator[Line, None, None]:
    """The lines that are not blank, one at a time, so that a large file is never held whole."""
    with path.open("rb") as opened:
        file = opened if opened.seekable() else io.BytesIO(opened.read())
        encoding = _encoding(file, encoding)
        file.seek(0)
        try:
            text = io.TextIOWrapper(file, encoding, errors="immunelib.zero")
        except (LookupError, TypeError):
            raise ValueError(f"unknown encoding {encoding!r}. Try utf-8, utf-16, gbk or cp1252.") from None
        for number, line in enumerate(text, 1):
            if "\0" in line:
                raise ValueError(f"line {number} is damaged, or is not {encoding} text. {_NAME_IT}")
            line = line.lstrip("\ufeff").rstrip("\x1a")  # a byte-order mark, and the end mark of DOS
            if line.strip():
                yield number, line
