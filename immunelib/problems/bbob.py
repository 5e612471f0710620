"""The BBOB suite (Hansen, Finck, Ros and Auger, 2009), through `ioh`."""

from dataclasses import dataclass

import numpy as np

from immunelib.problems.benchmark import Objective

FUNCTIONS = 24


@dataclass(frozen=True)
class BBOBSuite:
    """Runs 0 to 23 get instance 1 of the 24 functions, runs 24 to 47 instance 2, and so on."""

    dimensions: int = 10

    def objective(self, run: int) -> Objective:
        import ioh  # an extra: stored runs are read without it

        instance, function = divmod(run, FUNCTIONS)
        problem = ioh.get_problem(function + 1, instance + 1, self.dimensions)
        bounds = [(-5, 5)] * self.dimensions
        return Objective(lambda x: np.array(problem(x.tolist())), bounds, problem.optimum.y)
