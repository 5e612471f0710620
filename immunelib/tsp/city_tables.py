"""Cut the lines of a list of cities into cells, finding the delimiter that it was written with."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from immunelib.tsp.numerals import is_number
from immunelib.tsp.text_files import Line

SPACES = " "
DELIMITERS = ("\t", ";", "；", "|", ",", "，", SPACES)


class Row(NamedTuple):
    line: int
    text: str
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """Cells up to the last that is filled."""
        return max((column + 1 for column, cell in enumerate(self.cells) if cell), default=0)

    @property
    def has_two_numbers(self) -> bool:
        return sum(map(is_number, self.cells)) >= 2


def _words(text: str) -> list[str]:
    """Cells between spaces. In a line with numbers, words that follow each other are one name."""
    words = re.findall(r'"[^"]*"|[^ \t\n\u3000]+', text)
    if any(map(is_number, words)):
        groups = groupby(words, is_number)
        words = [cell for numeric, group in groups for cell in (group if numeric else [" ".join(group)])]
    return [word.strip('"') for word in words]


def split(lines: Sequence[Line], delimiter: str) -> Iterator[Row]:
    if delimiter == SPACES:
        yield from (Row(number, text, _words(text)) for number, text in lines)
        return
    reader, first = csv.reader((text for _, text in lines), delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:  # a quoted cell may run over several lines
            text = "".join(text for _, text in lines[first : reader.line_num])
            yield Row(lines[first][0], text, [cell.strip() for cell in cells])
            first = reader.line_num
    except csv.Error:
        raise ValueError(f"line {lines[first][0]}: a field is far too long. Close its quote.") from None


def _split_each(lines: Sequence[Line], delimiter: str) -> list[Row]:
    return [row for line in lines for row in split([line], delimiter)]


def reads_as_city(line: Line) -> bool:
    return any(row.has_two_numbers for delimiter in DELIMITERS for row in split([line], delimiter))


def find_delimiter(lines: Sequence[Line]) -> str:
    """Of those that give two numbers in about as many lines as any, the one that leaves the least text."""
    sample = lines[:: 1 + len(lines) // 200]
    cities = {d: [row for row in _split_each(sample, d) if row.has_two_numbers] for d in DELIMITERS}
    most = max(map(len, cities.values()))
    if not most:
        raise ValueError(
            "no line holds two numbers, so no city was found. Give x and y on each line, "
            "parted by a comma, semicolon, tab or space, or give a TSPLIB file."
        )

    def text_left(delimiter: str) -> tuple[float, float]:
        rows = cities[delimiter]
        texts = [cell for row in rows for cell in row.cells if cell and not is_number(cell)]
        return len(texts) / len(rows), sum(map(len, texts)) / len(rows)

    able = [delimiter for delimiter in DELIMITERS if 2 * len(cities[delimiter]) >= most]
    return able[0] if able[0] in "\t;；|" else min(able, key=text_left)  # only commas and spaces mislead


def read_rows(lines: Sequence[Line], delimiter: str) -> list[Row]:
    rows = list(split(lines, delimiter))
    for row in rows:
        inner = (part for cell in row.cells if "\n" in cell for part in cell.split("\n"))
        if any(delimiter in part and Row(0, "", part.split(delimiter)).has_two_numbers for part in inner):
            raise ValueError(f"line {row.line}: a quote opens and swallows a city. Close or remove it.")
    cities = [row for row in rows if row.has_two_numbers]
    if delimiter == "\t" and len({len(row.cells) for row in cities}) > 1:  # aligned by runs of tabs?
        packed = [row._replace(cells=[cell for cell in row.cells if cell]) for row in rows]
        if len({len(row.cells) for row in packed if row.has_two_numbers}) == 1:
            return packed
    return rows
