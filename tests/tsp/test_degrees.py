"""Degrees as people write them: each form gives the same two places, or says why not."""

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PLACES = [[2.25, 48.51], [-70.5, -33.75]]  # 48.51° is 48° 30′ 36″
PLAIN = "A,48.51,2.25\nB,-33.75,-70.5\n"


@pytest.mark.parametrize("header", ["name,lat,lon\n", "name,y,x\n", "name,x,y\n", ""])
@pytest.mark.parametrize(
    "cells",
    [
        ("48.51 N", "2.25 E", "33.75 S", "70.5 W"),
        ("N48.51", "E2.25", "S33.75", "W70.5"),
        ("N 48.51°", "E 2.25°", "S 33.75°", "W 70.5°"),
        ("48°30'36\"N", "2°15'E", "33°45'0\"S", "70°30'W"),
        ("48° 30′ 36″ N", "2° 15′ E", "33° 45.0′ S", "70.5º W"),
    ],
)
def test_hemispheres(read, header, cells):
    for delimiter in ",;\t ":
        instance = read((header + "A,{},{}\nB,{},{}\n".format(*cells)).replace(",", delimiter))
        assert instance.coordinates == pytest.approx(np.array(PLACES))
        assert (instance.metric, instance.names) == ("great-circle km", ("A", "B"))


@pytest.mark.parametrize(
    "text",
    [
        *(f"n,{h}\n{PLAIN}" for h in ("lat_dd,lon_dd", "LatDD,LonDD", "stopLat,stopLng", "y (lat),x (lon)")),
        "lat,lng,X,Y\n48.51,2.25,2.25,48.51\n-33.75,-70.5,-70.5,-33.75\n",
        "lat;lon\n48,51°;2,250°\n−33,75°;-70,5\n",
        "lat,lon\n48.51°,2.25°\n-33°45',-70°30'\n".encode("cp1252"),
        "x,y\n2.25°,48.51°\n-70.5°,-33.75°\n",
        "lat,lon\n48:30:36 n,2:15 e\n-33 45,70 30 W\n",
        "lat,NS,lon,EW\n48.51,N,2.25,E\n33.75,S,70.5,W\n",
        "1,2.25 E,48.51 N,900\n2,70.5 W,33.75 S,400\n",
        "1 N 48.51 E 2.25\n2 S 33.75 W 70.5\n",
    ],
)
def test_other_forms(read, text):
    instance = read(text)
    assert (instance.coordinates, instance.metric) == (pytest.approx(np.array(PLACES)), "great-circle km")


def test_the_order_of_bare_degrees_is_a_guess(read):
    with pytest.warns(UserWarning, match="first angle is read as the latitude"):
        assert read("48.51°,2.25°\n-33.75°,-70.5°\n").coordinates.tolist() == PLACES


@pytest.mark.parametrize("text", ["N1,E1,1,2\nS2,W2,3,4\n", "S1 1 2\nS2 3 4\n", "1 2 N\n3 4 E\n"])
def test_names_are_no_hemispheres(read, text):
    assert (read(text).coordinates.tolist(), read(text).metric) == ([[1, 2], [3, 4]], "Euclidean")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2 E,48 N", "stands where a longitude should"),
        ("-48 S,2 E", "both a sign and a hemisphere"),
        ("48°61'N,2 E", "is no angle"),
        ("48.5°30'N,2 E", "is no angle"),
        ("91 N,2 E", "not on the globe"),
        ("48 N,2 O", "'2 O' is not a finite number"),
    ],
)
def test_refusals(read, line, message):
    with pytest.raises(ValueError, match=f"line 3: .*{message}"):
        read(f"lat,lon\n1 N,1 E\n{line}\n")
