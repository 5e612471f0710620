"""TSPLIB files: the published instances, every layout of a matrix, and every refusal."""

import csv
import re
import tracemalloc

import numpy as np
import pytest
from support import ROOT

from immunelib import read_tsp

LIBRARY = ROOT.parent / "shared" / "tsplib"
SQUARE = """\
NAME : square
TYPE : TSP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0.0 0.0
2 30.0 0.0
3 30.0 40.0
4 0.0 40.0
EOF
"""
MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
LAYOUTS = {
    "FULL_MATRIX": "0 1 2 3 1 0 4 5 2 4 0 6 3 5 6 0",
    "UPPER_ROW": "1 2 3 4 5 6",
    "LOWER_ROW": "1 2 4 3 5 6",
    "UPPER_DIAG_ROW": "0 1 2 3 0 4 5 0 6 0",
    "LOWER_DIAG_ROW": "0 1 0 2 4 0 3 5 6 0",
    "UPPER_COL": "1 2 4 3 5 6",
    "LOWER_COL": "1 2 3 4 5 6",
    "UPPER_DIAG_COL": "0 1 0 2 4 0 3 5 6 0",
    "LOWER_DIAG_COL": "0 1 2 3 0 4 5 0 6 0",
}


def explicit(layout, numbers, size=4):
    head = f"DIMENSION: {size}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return f"{head}EDGE_WEIGHT_SECTION\n{numbers}\nEOF\n"


def nodes(metric, points):
    rows = "".join(f"{node} {x} {y}\n" for node, (x, y) in enumerate(points, 1))
    return f"DIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {metric}\nNODE_COORD_SECTION\n{rows}"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "problem.tsp").write_bytes(text.encode(encoding))
        return read_tsp(tmp_path / "problem.tsp")

    return read


def listed(file, column):
    with (LIBRARY / file).open(encoding="utf-8") as rows:
        return {row["name"]: int(row[column]) for row in csv.DictReader(rows)}


@pytest.mark.skipif(not LIBRARY.is_dir(), reason="TSPLIB's instances are not beside the checkout")
def test_published_instances_give_their_listed_lengths():
    instances = {path.stem: read_tsp(path) for path in LIBRARY.glob("*.tsp")}
    identity = {name: instance.length(range(instance.size)) for name, instance in instances.items()}
    assert identity == listed("identity_tour_lengths.csv", "length")
    optima, tours = listed("optima.csv", "optimum"), list(LIBRARY.glob("*.opt.tour"))
    assert tours
    for path in tours:
        name, section = path.name.split(".")[0], path.read_text(encoding="ascii").split("TOUR_SECTION")[1]
        tour = [int(node) - 1 for node in re.findall(r"-?\d+", section) if node != "-1"]
        assert instances[name].length(tour) == optima[name], name


@pytest.mark.parametrize(
    ("metric", "points", "distance"),
    [
        ("EUC_2D", [(0, 0), (1.5, 2)], 3),  # 2.5 rounds up
        ("EUC_2D", [(0, 0), (1, 1)], 1),
        ("CEIL_2D", [(0, 0), (1, 1)], 2),
        ("CEIL_2D", [(0, 0), (3, 4)], 5),
        ("ATT", [(0, 0), (10, 0)], 4),  # sqrt(10) = 3.16
        ("ATT", [(0, 0), (30, 10)], 10),
        ("GEO", [(0, 0), (0, 1)], 112),  # a degree is 111.32 km, and 1 is added
        ("GEO", [(-0.55, 0), (0.55, 0)], 205),  # 110 minutes: degrees are truncated, towards zero
    ],
)
def test_distances_worked_by_hand(read, metric, points, distance):
    instance = read(nodes(metric, points))
    assert instance.distances.tolist() == [[0, distance], [distance, 0]]
    assert (instance.metric, type(instance.length([0, 1]))) == (metric, int)


@pytest.mark.parametrize("gap", [" ", "\n"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_of_a_matrix(read, layout, gap):
    instance = read(explicit(layout, LAYOUTS[layout].replace(" ", gap)))
    assert instance.distances.tolist() == MATRIX
    assert instance.coordinates is None
    assert type(instance.length([0, 1, 2, 3])) is int


def test_fractional_weights_and_display_coordinates(read):
    text = explicit("FULL_MATRIX", "9999 1.5\n1.5 9999", 2).replace(
        "EOF", "DISPLAY_DATA_SECTION\n1 0 1\n2 7 8"
    )
    assert read(text).distances.tolist() == [[0, 1.5], [1.5, 0]]
    assert read(text).coordinates.tolist() == [[0, 1], [7, 8]]


@pytest.mark.parametrize(
    "text",
    [
        SQUARE.replace("EOF\n", ""),
        SQUARE.rstrip(),
        SQUARE + "notes after the end\n1 2 3\n",
        SQUARE.lower(),
        SQUARE.replace(" : ", " "),
        SQUARE.replace(" ", "\t").replace("\n", " \r\n\r\n"),
        SQUARE.replace("TSP", "TSP (a remark)\nCOMMENT: one\nCOMMENT: 2: two\nBEST_KNOWN: 140"),
        SQUARE.replace("SECTION", "SECTION:").replace("30.0", "3e+01"),
        SQUARE.replace("1 0.0 0.0\n", "").replace("EOF", "0001 0 0"),
        re.sub(r"(?m)^\d", lambda node: str(int(node[0]) - 1), SQUARE),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_spellings_of_one_file(read, text, encoding):
    instance = read(text, encoding)
    assert instance.coordinates.tolist() == [[0, 0], [30, 0], [30, 40], [0, 40]]
    assert (instance.name, instance.length([0, 1, 2, 3])) == ("square", 140)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SQUARE.replace("3 30", "2 30"), "line 8: node 2 is repeated from line 7"),
        (SQUARE.replace("3 30.0 40.0", "3 30.0"), "line 8: a coordinate is missing"),
        (SQUARE.replace("3 30.0 40.0", "3 30 40 50"), "line 8: there are too many numbers"),
        (SQUARE.replace("3 30.0", "3 nan"), "line 8: 'nan' is not a number"),
        (SQUARE.replace("3 30.0", "3 30,5"), "line 8: '30,5' is not a number"),
        (SQUARE.replace("3 30.0", "3 1e300"), "line 8: '1e300' is not a number within"),
        (SQUARE.replace("3 30", "7 30"), "line 8: node 7 does not fit DIMENSION 4"),
        (SQUARE.replace("3 30", "0 30"), "line 8: there is both a node 0 and a node 4"),
        (SQUARE.replace(": 4", ": 5"), "line 9 with 4 of 5 nodes. The file is truncated"),
        (SQUARE.replace(": 4", ": 0"), "line 3: DIMENSION must count the cities"),
        (SQUARE.replace("DIMENSION : 4\n", ""), "DIMENSION is missing"),
        (SQUARE.replace("EDGE_WEIGHT_TYPE : EUC_2D\n", ""), "EDGE_WEIGHT_TYPE is missing"),
        (SQUARE.replace("NODE_COORD_SECTION\n", ""), "line 5: numbers must follow"),
        (SQUARE.replace("EUC_2D", "EUC_3D"), "line 4: EDGE_WEIGHT_TYPE EUC_3D is not supported"),
        (SQUARE.replace("EUC_2D", "EXPLICIT"), "EDGE_WEIGHT_SECTION is missing"),
        (SQUARE.replace("TSP", "ATSP"), "line 2: TYPE ATSP is not supported"),
        (SQUARE.replace("TSP", "TOUR"), "line 2: TYPE TOUR is not supported"),
        (SQUARE.replace("EOF", "FIXED_EDGES_SECTION\n1 2\n-1"), "FIXED_EDGES_SECTION is not supported"),
        (SQUARE.replace("EOF\n", SQUARE), "line 11: TYPE is repeated"),
        (explicit("UPPER_ROW", "1 2 3 4 5"), "too few numbers .* truncated"),
        (explicit("UPPER_ROW", LAYOUTS["UPPER_DIAG_ROW"]), "too many numbers for a UPPER_ROW"),
        (explicit("UPPER_ROW", "1 2 3\n4 inf 6"), "line 6: 'inf' is not a number"),
        (explicit("FUNCTION", "1"), "FUNCTION gives no matrix"),
        (explicit("SPARSE", "1"), "line 3: EDGE_WEIGHT_FORMAT SPARSE is not supported"),
        (explicit("FULL_MATRIX", "0 1 2 0", 2), "from node 2 to node 1 differs"),
        (explicit("UPPER_ROW", "1", 2).replace("EXPLICIT", "GEO"), "needs EDGE_WEIGHT_TYPE: EXPLICIT"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ValueError, match=f"problem.tsp: .*{message}"):
        read(text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("whole", [SQUARE, explicit("UPPER_ROW", "10 20 30\n40 50\n60")])
def test_no_cut_passes_in_silence(read, whole):
    for end in range(whole.index("\nEOF")):
        with pytest.raises((ValueError, UserWarning)):
            read(whole[:end])


@pytest.mark.filterwarnings("ignore:The file stops")
def test_a_visibly_cut_last_number_is_refused(read):
    with pytest.raises(ValueError, match="line 9 stops at '4'.* truncated"):
        read(SQUARE.removesuffix("0.0\nEOF\n"))


def test_a_file_with_no_sign_of_its_end_is_read_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 9 with neither EOF nor a line break"):
        assert read(SQUARE.removesuffix("\nEOF\n")).length([0, 1, 2, 3]) == 140


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_too_many_cities_are_refused_before_allocating(read):
    def refuse():
        with pytest.raises(ValueError, match="DIMENSION is 10,001, and the limit is 10,000"):
            read(explicit("UPPER_ROW", "1 2 3", 10_001))

    assert peak_bytes(refuse) < 1e6


def test_peak_memory_is_near_that_of_the_matrix(read):
    text = nodes("EUC_2D", np.random.default_rng(0).integers(1000, size=(2000, 2)))
    assert peak_bytes(lambda: read(text)) < 1.2 * 8 * 2000**2
