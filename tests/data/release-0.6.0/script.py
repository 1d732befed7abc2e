"""A program against the interface of version 0.6.0. It prints its numbers as JSON."""

import json
import sys

import numpy as np

import companion as cp

PATHS = cp.BrownianPaths(4, 32, 5)
SQUARE = cp.MixedSpace(cp.unit_square(8))
SPACES = {
    "mini": SQUARE,
    "periodic": cp.MixedSpace(cp.unit_square(8), periodic=True),
    "stretched": cp.MixedSpace(cp.unit_square(6).scaled([1, 0.1]), element="taylor-hood"),
    "periodic cube": cp.MixedSpace(cp.unit_cube(3), True, "taylor-hood"),
    "fourier": cp.FourierSpace(8),
}


def force(t, x):
    return [np.cos(t) * np.sin(2 * np.pi * x[1]), np.cos(2 * np.pi * x[1]), 0][: len(x)]


def crank_nicolson(d):
    mass, viscous = d.space.mass, d.problem.viscosity * d.space.stiffness
    u, solve = d.initial, d.solver(d.k / 2)
    for step in d.steps:
        load = mass @ u - d.k / 2 * (viscous @ u) + d.k * d.force(step.t - d.k / 2, step.W)
        u, kp = solve(load + d.noise(u, step, "projected-milstein"))
        yield u, kp / d.k


PROBLEM = cp.Problem(viscosity=0.1, noise=cp.LinearNoise(0.5), force=force)
SHEARED = cp.Problem(viscosity=0.1, noise=cp.LinearNoise(0.5), wall=lambda x: [x[1], 0])


def study(paths=PATHS[:3], **options):
    """It has walls that move, and a reference of another scheme."""
    options |= {"reference": 32, "pressure": "integrated"}
    return cp.time_convergence(SHEARED, SQUARE, paths, [2, 4], crank_nicolson, **options)


def flow():
    return cp.solve(SHEARED, cp.MixedSpace(cp.unit_square(3)), PATHS)


def numbers():
    found = {"increments": PATHS.increments}
    for where, space in SPACES.items():
        solution = cp.solve(PROBLEM, space, PATHS)
        x = [0.31, 0.043, 0.7][: space.dim]
        found[where] = solution.norms()
        found[f"{where}, gradient"] = solution.gradient(x)[:, 0, 1]
        found[f"{where}, pressure"] = solution.pressure(x)
    found["study"] = study().sample_errors
    return {name: np.ravel(values).tolist() for name, values in found.items()}


if __name__ == "__main__":
    json.dump(numbers(), sys.stdout)
