"""A program against the interface of version 0.1.0. It prints its numbers as JSON."""

import json
import sys
from dataclasses import replace

import numpy as np

import companion as cp


class Saturating(cp.Noise):
    def G(self, u, grid):
        return u / np.sqrt(1 + grid.inner(u, u))


def swirl(x):
    return [np.sin(2 * np.pi * x[1]), np.cos(2 * np.pi * x[0]), 0][: len(x)]


PATHS = cp.BrownianPaths(4, 16, 3)
SQUARE = cp.MixedSpace(cp.unit_square(5))
STIRRED = cp.Problem(
    viscosity=0.05, noise=cp.PointwiseNoise(np.tanh), force=lambda t, x: [t * x[1], 0]
)


def study(paths=PATHS[:3]):
    return cp.time_convergence(STIRRED, SQUARE, paths, [2, 4, 8])


def numbers():
    found = {"increments": PATHS.increments, "coarse": PATHS[1:].coarsen(2).increments}
    spaces = {
        "mini": SQUARE,
        "periodic": cp.MixedSpace(cp.unit_square(4), True, "taylor-hood"),
        "cube": cp.MixedSpace(cp.unit_cube(2), element="taylor-hood"),
        "fourier": cp.FourierSpace(6),
    }
    noises = {
        "linear": cp.LinearNoise(0.7),
        "pointwise": cp.PointwiseNoise(np.sin, lambda u, v: np.cos(u) * v),
        "nonlocal": cp.NonlocalNoise([swirl], [swirl]),
        "own": Saturating(),
    }
    for where, space in spaces.items():
        for kind, noise in noises.items():
            problem = cp.Problem(viscosity=0.05, noise=noise, initial=swirl)
            runs = [cp.solve(problem, space, PATHS[:2], s) for s in ("euler", "milstein")]
            runs.append(cp.solve(problem, space, PATHS[:2]))
            found[f"{where} {kind}"] = [run.norms().iloc[:, :2] for run in runs]
    cavity = replace(STIRRED, wall=lambda x: [x[1] > 0.999, 0])
    flow = cp.solve(cavity, SQUARE, PATHS, times=[0.5], observe=lambda flow: flow.norms())
    x = np.array([[0.2, 0.5], [0.7, 0.6]])
    found["cavity"] = [flow.at(0.5).velocity(x)[:, 0], flow.pressure(x), flow.observed[:, 3, :2]]
    paper, coarse = cp.paper_problem(), cp.MixedSpace(cp.unit_square(3))
    found["time"] = [study().errors, cp.merge([study(), study(PATHS[3])]).errors]
    found["intervals"] = study().error_intervals(0.9)
    found["space"] = cp.space_convergence(paper, [coarse, SQUARE], PATHS, "milstein").errors
    found["mean"] = cp.time_convergence(
        paper, SQUARE, PATHS, [2, 4], "euler", "full", reference=16, pressure="mean"
    ).errors
    found["moments"] = cp.mean_square_errors(paper, SQUARE, [4, 8])
    found["share"] = cp.check_noise(noises["pointwise"]).gradient_share
    return {name: np.ravel(values).tolist() for name, values in found.items()}


if __name__ == "__main__":
    json.dump(numbers(), sys.stdout)
