"""Distance matrices from coordinates: TSPLIB's rules (Reinelt, 1991), and two unrounded ones."""

from collections.abc import Callable, Iterator

import numpy as np

from immunelib.problems.spaces import Array

MAX_CITIES = 10_000  # the matrix then takes 800 MB
Rule = Callable[[Array, Array], Array]  # from (rows, 1, 2) and (cities, 2) to (rows, cities)


def check_size(cities: int, counted: str) -> None:
    if cities > MAX_CITIES:
        raise ValueError(
            f"{counted}, and the limit is {MAX_CITIES:,} cities, as all distances are held in memory. "
            "Split the problem, or use a dedicated solver such as LKH."
        )


def blocks(size: int) -> Iterator[slice]:
    """Rows of a square matrix, so few at a time that temporary arrays stay small."""
    step = max(1, 2**16 // size)
    return (slice(first, first + step) for first in range(0, size, step))


def matrix(points: Array, rule: Rule, dtype: type) -> Array:
    distances: Array = np.empty((len(points), len(points)), dtype)
    for rows in blocks(len(points)):
        distances[rows] = rule(points[rows, None], points)
    np.fill_diagonal(distances, 0)
    return distances


def euclidean(a: Array, b: Array) -> Array:
    return np.hypot(a[..., 0] - b[..., 0], a[..., 1] - b[..., 1])


def great_circle(a: Array, b: Array) -> Array:
    """Kilometres on a sphere of the Earth's mean radius, between (longitude, latitude) in degrees."""
    a, b = np.radians(a), np.radians(b)
    east, north = (np.sin((a[..., axis] - b[..., axis]) / 2) ** 2 for axis in (0, 1))
    haversine = north + np.cos(a[..., 1]) * np.cos(b[..., 1]) * east
    return 2 * 6371.0088 * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def scaled_to_plane(distances: Array) -> tuple[Array, float] | None:
    """Points for a picture, by classical scaling (Torgerson, 1952), and their relative error in distance.

    Up to 500 cities fix the axes and the error, and the others are placed by their distances to those.
    None if the cities would fall on one line although their distances are not those of a line.
    """
    chosen = slice(None, None, 1 + (len(distances) - 1) // 500)
    squares = distances[:, chosen].astype(float) ** 2
    centred = squares - squares[chosen].mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(-centred[chosen] / 2)
    axes = [axis for axis in np.argsort(-values)[:2] if values[axis] > 1e-9 * values[-1]]
    points = np.zeros((len(distances), 2))
    points[:, : len(axes)] = -centred @ vectors[:, axes] / (2 * np.sqrt(values[axes]))
    given, drawn = np.sqrt(squares[chosen]), matrix(points[chosen], euclidean, float)
    error = float(np.linalg.norm(drawn - given) / (np.linalg.norm(given) or 1))
    return None if len(axes) < 2 and error > 0.05 else (points, error)


def _squared(a: Array, b: Array) -> Array:
    return (a[..., 0] - b[..., 0]) ** 2 + (a[..., 1] - b[..., 1]) ** 2


def geo_degrees(points: Array) -> Array:
    """TSPLIB's (latitude, longitude) in degrees.minutes, as (longitude, latitude) in degrees."""
    whole = np.trunc(points)
    return (whole + 5 * (points - whole) / 3)[:, ::-1]


def _geo(a: Array, b: Array) -> Array:
    a, b = 3.141592 * a / 180, 3.141592 * b / 180  # TSPLIB's own π: the published optima rest on it
    q1, q2, q3 = np.cos(a[..., 0] - b[..., 0]), np.cos(a[..., 1] - b[..., 1]), np.cos(a[..., 1] + b[..., 1])
    return np.floor(6378.388 * np.arccos((((1 + q1) * q2 - (1 - q1) * q3) / 2).clip(-1, 1)) + 1)


TSPLIB_RULES: dict[str, Rule] = {
    "EUC_2D": lambda a, b: np.floor(np.sqrt(_squared(a, b)) + 0.5),  # halves round up, not to even
    "CEIL_2D": lambda a, b: np.ceil(np.sqrt(_squared(a, b))),
    "ATT": lambda a, b: np.ceil(np.sqrt(_squared(a, b) / 10)),
    "GEO": _geo,
}
