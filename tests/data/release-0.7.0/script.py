"""A program against the interface of version 0.7.0. It prints its numbers as JSON."""

import json
import sys

import numpy as np

import companion as cp

PATHS = cp.BrownianPaths(4, 32, 6)
CHANNEL = cp.MixedSpace(cp.unit_square(4), "x")
SPACES = {
    "channel": CHANNEL,
    "duct": cp.MixedSpace(cp.unit_cube(2), "z", "taylor-hood"),
    "array": cp.MixedSpace(cp.unit_square(4).remove_elements(np.array([5, 21])), "xy"),
}


def force(t, x):
    return [np.cos(t) * x[1], np.cos(2 * np.pi * x[0]), x[0]][: len(x)]


PROBLEM = cp.Problem(viscosity=0.1, noise=cp.LinearNoise(0.5), force=force)
SHEARED = cp.Problem(viscosity=0.1, noise=cp.LinearNoise(0.5), wall=lambda x: [x[1], 0])


def study(paths=PATHS[:3], **options):
    """It has a channel, a wall that moves, and a reference of another scheme."""
    options |= {"reference": 32, "reference_scheme": "euler"}
    return cp.time_convergence(SHEARED, CHANNEL, paths, [2, 4], **options)


def flow():
    return cp.solve(SHEARED, CHANNEL, PATHS)


def numbers():
    found = {"increments": PATHS.increments}
    for where, space in SPACES.items():
        for engine in ("full", "reduced"):
            solution = cp.solve(PROBLEM, space, PATHS[:2], engine=engine)
            walls = solution.traction(lambda x: x[1] < 0.5)
            on_the_seam = [1, 0.6, 1][: space.dim]
            found[f"{where}, {engine}, force"] = walls.force
            found[f"{where}, {engine}, traction"] = walls.values[..., :2]
            found[f"{where}, {engine}, gradient"] = solution.gradient(on_the_seam)
    found["study"] = study().sample_errors
    return {name: np.ravel(values).tolist() for name, values in found.items()}


if __name__ == "__main__":
    json.dump(numbers(), sys.stdout)
