"""Distance matrices as people save them, and the tables that only look like one."""

import itertools

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROADS = [[0, 12, 31, 20], [12, 0, 17, 26], [31, 17, 0, 9], [20, 26, 9, 0]]
PLACES = ("Mill", "Dock", "Old Farm", "Barn")
PARTS = {"whole": lambda i, j: True, "lower": lambda i, j: j <= i, "upper": lambda i, j: j >= i}


def written(labels, sides, diagonal, part, delimiter, corner=""):
    rows = [
        [diagonal if i == j else str(d) if PARTS[part](i, j) else "" for j, d in enumerate(row)]
        for i, row in enumerate(ROADS)
    ]
    labels = [f'"{label}"' if " " in label else label for label in labels]
    if "left" in sides:
        rows = [[label, *row] for label, row in zip(labels, rows)]
    if "top" in sides:
        rows.insert(0, [corner] * ("left" in sides) + labels)
    return "".join(delimiter.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("labels", [PLACES, tuple("WXYZ"), tuple("1234"), tuple("0123")])
@pytest.mark.parametrize("sides", ["top left", "top", "left"])
def test_labels_diagonals_triangles_and_delimiters(read, labels, sides):
    for form in itertools.product(["0", "", "-"], PARTS, ",;\t "):
        text = written(labels, sides, *form)
        instance = read(text)
        assert (instance.distances.tolist(), instance.names) == (ROADS, labels), text


@pytest.mark.parametrize(
    ("text", "names"),
    [
        *((written(PLACES, "", d, part, gap), None) for d in "0-" for part in PARTS for gap in ", "),
        (written(PLACES, "", "9999", "whole", " "), None),
        ("Roads\n" + written(PLACES, "left", "0", "lower", ","), PLACES),
        (written(PLACES, "", "０", "whole", ","), None),
        (written(PLACES, "top left", "0", "whole", ",").replace("Dock", "DOCK", 1), PLACES),
        (pd.DataFrame(ROADS, dtype=float).to_csv(sep=" ", decimal=",", index=False, header=False), None),
        (pd.DataFrame(ROADS).to_csv(float_format="%.18e", index=False, header=False), None),
        ("4\n" + written(PLACES, "", "0", "whole", " "), None),
        ("Roads\n\n" + written(PLACES, "top left", "x", "whole", ";", "from/to"), PLACES),
        ("Roads;2024;12\n" + written(PLACES, "top left", "0", "whole", ";"), PLACES),
        (written(["70", "15", "33", "8"], "top left", "0", "whole", ","), ("70", "15", "33", "8")),
        (written(["Depot", *"123"], "top left", "0", "whole", ","), ("Depot", *"123")),
        (pd.DataFrame(np.triu(ROADS)).to_csv(), tuple("0123")),
        (pd.DataFrame(ROADS, PLACES, PLACES).reset_index().to_csv(), PLACES),
        (pd.DataFrame(ROADS, PLACES, PLACES).to_string(), PLACES),
        (pd.DataFrame(ROADS, dtype=float).to_csv(sep=";", decimal=",", index=False), tuple("0123")),
    ],
)
def test_other_forms(read, text, names):
    instance = read(text)
    assert (instance.distances.tolist(), instance.names, instance.coordinates) == (ROADS, names, None)
    assert (instance.metric, repr(instance.length([0, 1, 2, 3]))) == ("distance matrix", "58")


def test_decimals_are_kept_and_rounding_noise_is_no_asymmetry(read):
    assert read("n/a,1.5,2\n1.5,0,3\n2,3,0\n").distances[0].tolist() == [0, 1.5, 2]
    assert read(";X;Y\nX;0;1,5\nY;1,5;0\n").distances.tolist() == [[0, 1.5], [1.5, 0]]
    assert read("0,0.3,5\n0.30000000000000004,0,4\n5,4,0\n").distances[1].tolist() == [0.3, 0, 4]


@pytest.mark.parametrize(
    ("text", "doubt", "first_row"),
    [
        ("12\n31,17\n20,26,9\n", "triangle of 4 cities with no diagonal", ROADS[0]),
        ("12 31 20\n17 26\n9\n", "triangle of 4 cities with no diagonal", ROADS[0]),
        (written(PLACES, "", "", "whole", ","), "line 1 is read as distances, but may be labels", ROADS[0]),
        ("0,1,2,3\n1,0,5,6\n2,5,0,7\n3,6,7,0\n", "may be labels", [0, 1, 2, 3]),
        ("5\n0\n12 0\n31 17 0\n20 26 9 0\n", "more than its 4 cities", ROADS[0]),
        ("A,B,C,D,E\n0\n12,0\n31,17,0\n20,26,9,0\n", "more than its 4 cities", ROADS[0]),
        ("0,5\n5,0\n", "read as coordinates, but may be a distance matrix", [0, 50**0.5]),
        ("X,Y,Z\n0,3,4\n3,0,5\n4,5,0\n", "read as coordinates", [0, 18**0.5, 20**0.5]),
    ],
)
def test_a_guess_is_announced(read, text, doubt, first_row):
    with pytest.warns(UserWarning, match=doubt):
        assert read(text).distances[0] == pytest.approx(first_row)


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0,5\n5,0\n",
        "0,0\n3,0\n",
        "1,0\n1,1\n0,1\n0,0\n1,1\n",
        "name,X,Y\nX,0,1\nY,1,0\n",
        "id,x,y,demand\n0,1,1,2\n1,0,2,3\n2,2,0,3\n3,1,0,0\n",
        "0,0\n3,0\n3,4\n",
        "id,x,y\n0,1,2\n1,0,3\n2,3,0\n",
        "0,0,0\n1,0,5\n2,4,0\n",
        "City,X,Y\nX,0,0\nY,3,0\nZ,3,4\n",
        "1,0,0\n2,0,0\n3,0,0\n4,0,0\n",
    ],
)
def test_lists_stay_lists(read, text):
    assert read(text).metric == "Euclidean"


WXYZ = written("WXYZ", "top left", "0", "whole", ",")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WXYZ.replace("X,12", "X,13"), "line 2: the distance from 'W' to 'X' differs .* Asymmetric"),
        ("0,5,6\n7,0,8\n6,8,0\n", "from city 0 to city 1 differs .* Asymmetric"),
        (WXYZ.replace("X,12", "X,"), "line 3: the distance from 'X' to 'W' is missing"),
        (WXYZ.replace("17", "inf"), "line 3: the distance from 'X' to 'Y' is missing"),
        (WXYZ.replace("17", "-17"), "line 3: .* is negative"),
        (WXYZ.replace("17", "17 km"), "line 3: '17 km' is not a finite number. Give distances"),
        (WXYZ.replace("17", "17,5"), "line 3 has 5 distances, but the matrix has 4 rows"),
        (WXYZ[: WXYZ.index("Z,20")], "its 3 rows do not begin .* truncated.* one side only: 'Z'"),
        ("W,X,Y,Z,to\n0,1,2,3,W\n1,0,4,5,X\n2,4,0,6,Y\n3,5,6,0,Z\n", "do not begin with the labels"),
        (WXYZ.replace("W,X", "X,W"), "in the same order"),
        ("0,12,31,20\n12,0,17,26\n31,17,0,9\n", "A distance matrix must be square"),
        ("12,0,17,26\n31,17,0,9\n20,26,9,0\n", "A distance matrix must be square"),
        ("x,y\n0,\n5,0\n", "line 2: a coordinate is missing"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
