"""`read_tsp`: a travelling salesman problem from a user's file."""

import os
import re
from contextlib import closing
from itertools import chain, islice
from pathlib import Path

from immunelib.tsp.city_lists import read_city_list
from immunelib.tsp.instance import Instance
from immunelib.tsp.text_files import read_lines
from immunelib.tsp.tsplib import is_tsplib, read_tsplib


def read_tsp(path: str | os.PathLike[str], encoding: str | None = None) -> Instance:
    """Read a TSPLIB file, or a CSV or text list of cities, of up to 10,000 cities.

    The content tells which it is. A list gives unrounded Euclidean distances, or great-circle
    kilometres if its columns are headed latitude and longitude. UTF-8, UTF-16, GBK and
    Windows-1252 are recognised; name any other `encoding`. A damaged or ambiguous file
    raises a ValueError that gives the cause and the line.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be a file's name, such as 'cities.csv', not {path!r:.60}.")
    file = Path(path).expanduser()
    try:
        with closing(read_lines(file, encoding)) as lines:
            start = list(islice(lines, 100))
            if not start:
                raise ValueError("the file is empty.")
            named = file.suffix.lower() == ".tsp" and re.match(r"NAME\s*:", start[0][1])
            read = read_tsplib if named or any(is_tsplib(text) for _, text in start) else read_city_list
            return read(chain(start, lines), file.stem)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
