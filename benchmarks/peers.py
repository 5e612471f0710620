"""Our PSO and binary PSO beside pyswarms and pygmo: same objective, constants and evaluations."""

import contextlib
import logging.config
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np

import immunelib
from benchmarks.timing import Workload, interleaved, ours
from immunelib.problems.functions import rastrigin, sphere

INERTIA, PULL, V_MAX, LIMIT = 0.7298, 1.49618, 0.2, 5.12


def zeros_left(bits: Any) -> Any:
    """OneMax, as a minimisation."""
    return bits.shape[1] - np.count_nonzero(bits, axis=1)


def _pyswarms(make: Any, fun: Any, generations: int) -> Workload:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, contextlib.chdir(folder):
        import pyswarms  # it opens report.log in the working directory
    logging.config.dictConfig = lambda config: None  # and again per optimiser

    def run(seed: int) -> float:
        np.random.seed(seed)  # noqa: NPY002 (pyswarms draws from the global state)
        return make(pyswarms).optimize(fun, generations + 1, verbose=False)[0]

    return run


def _pygmo(fun: Any, particles: int, dimensions: int, generations: int) -> Workload:
    import pygmo

    class Problem:
        def fitness(self, x: Any) -> Any:
            return [fun(x)]

        def batch_fitness(self, flat: Any) -> Any:
            return fun(flat.reshape(-1, dimensions))

        def get_bounds(self) -> Any:
            return [-LIMIT] * dimensions, [LIMIT] * dimensions

    def run(seed: int) -> float:
        batch = pygmo.bfe(pygmo.member_bfe())
        swarm = pygmo.pso_gen(generations, INERTIA, PULL, PULL, V_MAX, variant=1, neighb_type=1, seed=seed)
        swarm.set_bfe(batch)
        population = pygmo.population(Problem(), particles, b=batch, seed=seed)
        return pygmo.algorithm(swarm).evolve(population).champion_f[0]

    return run


def real_swarms(fun: Any, particles: int, dimensions: int, generations: int) -> dict[str, Workload]:
    options = {"population_size": particles, "inertia_start": INERTIA, "inertia_end": INERTIA, "v_max": V_MAX}
    options |= dict.fromkeys(("c1_start", "c1_end", "c2_start", "c2_end"), PULL)
    limits, speed = np.full(dimensions, LIMIT), 2 * LIMIT * V_MAX

    def make(pyswarms: Any) -> Any:
        return pyswarms.single.GlobalBestPSO(
            particles, dimensions, {"w": INERTIA, "c1": PULL, "c2": PULL}, (-limits, limits),
            bh_strategy="nearest", velocity_clamp=(-speed, speed),
        )  # fmt: skip

    bounds = [(-LIMIT, LIMIT)] * dimensions
    on_the_wall = options | {"boundary": "clip"}  # as pyswarms' "nearest"
    workloads = {"ours": ours(fun, bounds, "pso", max_generations=generations, options=on_the_wall)}
    if find_spec("pyswarms"):
        workloads["pyswarms"] = _pyswarms(make, fun, generations)
    if find_spec("pygmo"):
        workloads["pygmo"] = _pygmo(fun, particles, dimensions, generations)
    return workloads


def binary_swarms(particles: int, bits: int, generations: int) -> dict[str, Workload]:
    options = {
        "population_size": particles,
        "inertia_start": 1,
        "inertia_end": 1,
        "c1": 2,
        "c2": 2,
        "v_max": 6,
    }

    def make(pyswarms: Any) -> Any:
        constants = {"w": 1, "c1": 2, "c2": 2, "k": particles, "p": 2}
        return pyswarms.discrete.BinaryPSO(particles, bits, constants, velocity_clamp=(-6, 6))

    space = immunelib.Bits(bits)
    workloads = {"ours": ours(zeros_left, space, "bpso", max_generations=generations, options=options)}
    if find_spec("pyswarms"):
        workloads["pyswarms"] = _pyswarms(make, zeros_left, generations)
    return workloads


def table() -> Iterator[str]:
    yield "| workload | ours | pyswarms | pygmo | pyswarms / ours | pygmo / ours | values reached |"
    yield "|---|---|---|---|---|---|---|"
    for name, build, rounds in (
        ("PSO, 100 × 30-D, 500 generations, Rastrigin", lambda: real_swarms(rastrigin, 100, 30, 500), 15),
        ("same, Sphere", lambda: real_swarms(sphere, 100, 30, 500), 15),
        ("PSO, 20 × 20-D, 100 generations, Rastrigin", lambda: real_swarms(rastrigin, 20, 20, 100), 61),
        ("binary PSO, 40 × 320 bits, 1000 generations, OneMax", lambda: binary_swarms(40, 320, 1000), 5),
    ):
        result = interleaved(build(), rounds)
        peers = [result.get(peer, (None,))[0] for peer in ("pyswarms", "pygmo")]
        times = [f"{ms:.1f}" if ms else "–" for ms in (result["ours"][0], *peers)]
        ratios = [f"{ms / result['ours'][0]:.2f}" if ms else "–" for ms in peers]
        values = ", ".join(f"{who} {value:.2g}" for who, (_, value) in result.items())
        yield f"| {' | '.join([name, *times, *ratios, values])} |"
