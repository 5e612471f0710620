"""A stand-in for the random generator, so that an equation can be worked by hand."""

import numpy as np


class Scripted:
    """Gives these draws, one for each call. A number fills the shape asked for; an array must have it."""

    def __init__(self, *draws):
        self.draws = list(draws)

    def random(self, shape):
        draw = np.array(self.draws.pop(0), dtype=float)
        filled = np.full(shape, draw)
        assert draw.shape in ((), filled.shape)
        return filled

    standard_normal = standard_cauchy = random

    def uniform(self, low, high, shape):
        return low + (high - low) * self.random(shape)

    def normal(self, mean, deviation, shape):
        return mean + deviation * self.random(shape)
