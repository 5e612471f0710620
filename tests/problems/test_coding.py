"""The coding of real vectors as bits."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from immunelib.problems.coding import MOST_BITS, Coding
from immunelib.problems.spaces import as_space

CODES, GRIDS = ("binary", "gray", "sign"), ("ends", "centre")


def strings(*texts):
    return np.array([[digit == "1" for digit in text.replace(" ", "")] for text in texts])


@pytest.mark.parametrize(
    ("code", "grid", "bounds", "expected"),
    [
        ("binary", "ends", (0, 7), [0, 1, 2, 3, 4, 5, 6, 7]),
        ("binary", "centre", (-4, 4), [-4, -3, -2, -1, 0, 1, 2, 3]),
        ("gray", "ends", (0, 7), [0, 1, 3, 2, 7, 6, 4, 5]),
        ("sign", "ends", (7, 13), [10, 11, 12, 13, 10, 9, 8, 7]),
        ("sign", "centre", (-4, 4), [0, 1, 2, 3, 0, -1, -2, -3]),
    ],
)
def test_every_string_of_three_bits(code, grid, bounds, expected):
    every = np.array(list(itertools.product([False, True], repeat=3)))
    assert Coding(as_space([bounds]), 3, code, grid).decode(every).ravel().tolist() == expected


def test_each_variable_has_its_own_bits_and_range():
    coding = Coding(as_space([(0, 3), (5, 5), (-30, 0)]), 2, "binary", "ends")
    assert coding.decode(strings("01 11 10", "11 00 00")).tolist() == [[1, 5, -10], [3, 5, -30]]


@pytest.mark.parametrize("code", ["binary", "gray"])
@pytest.mark.parametrize("bits", [17, 25, 33, MOST_BITS])
def test_long_strings_are_decoded_without_rounding(code, bits):
    numbers = [0, 1, 2**bits - 2, 2**bits - 1, *np.random.default_rng(0).integers(2**bits, size=20).tolist()]
    coded = strings(*(f"{n ^ (n >> 1) if code == 'gray' else n:0{bits}b}" for n in numbers))
    coding = Coding(as_space([(0, 2**bits - 1)]), bits, code, "ends")
    assert coding.decode(coded).ravel().tolist() == numbers
    assert np.array_equal(coding.encode(np.array(numbers, dtype=float)[:, None]), coded)


def test_gray_neighbours_differ_in_one_bit():
    coded = Coding(as_space([(0, 255)]), 8, "gray", "ends").encode(np.arange(256.0)[:, None])
    assert ((coded[1:] != coded[:-1]).sum(axis=1) == 1).all()


@pytest.mark.parametrize(("code", "grid"), list(itertools.product(CODES, GRIDS)))
def test_which_grids_hold_the_centre(code, grid):
    coding = Coding(as_space([(-5.12, 5.12)]), 20, code, grid)
    nearest = coding.decode(coding.encode(np.zeros(1))).item()
    assert (nearest == 0) == (grid == "centre" or code == "sign")


@given(
    code=st.sampled_from(CODES),
    grid=st.sampled_from(GRIDS),
    bits=st.integers(1, MOST_BITS),
    bounds=st.sampled_from([(0.1, 0.7), (2.5, 2.5), (-1e9, 1e12), (1e-12, 3e-12), (-1e150, 1e150)]),
    share=st.floats(0, 1),
)
def test_a_point_comes_back_inside_and_within_a_step(code, grid, bits, bounds, share):
    box = as_space([bounds])
    coding, point = Coding(box, bits, code, grid), box.clip(box.lower + share * box.width)
    back = coding.decode(coding.encode(point))[0]
    assert box.contains(back)
    assert abs(back - point) <= coding.step * (0.5 if grid == "ends" else 1) + 1e-15 * max(map(abs, bounds))
