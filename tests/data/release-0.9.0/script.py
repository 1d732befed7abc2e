"""A program that follows the manual of version 0.9.0. It prints its numbers as JSON.

Later versions pass their upgrade steps as ``restart`` and ``race``.
"""

import json
import sys
from dataclasses import replace

import numpy as np
import skfem

import companion as cp

SCHEMES = ["euler", "milstein", "projected-milstein", "projected-milstein-without-areas"]
PATHS = cp.BrownianPaths(4, 16, 3)
SEVERAL = cp.BrownianPaths(2, 8, 3, processes=4)
SQUARE = cp.MixedSpace(cp.unit_square(4))
SPACES = {
    "mini": SQUARE,
    "channel": cp.MixedSpace(cp.unit_square(4), "x", "taylor-hood"),
    "array": cp.MixedSpace(cp.unit_square(4).remove_elements(np.array([5, 21])), "xy"),
    "cube": cp.MixedSpace(cp.unit_cube(2)),
    "duct": cp.MixedSpace(cp.unit_cube(2), "z", "taylor-hood"),
    "fourier": cp.FourierSpace(8),
}


def swirl(x):
    return [np.sin(2 * np.pi * x[1]), np.cos(2 * np.pi * x[0]), 0][: len(x)]


def random_swirl(x, rng):
    return (1 + 0.3 * rng.normal()) * np.array(swirl(x))


def steady(t, x):
    return [np.cos(2 * np.pi * x[1]), np.cos(2 * np.pi * x[1]), 0][: len(x)]


def ramp(t, x):
    return [t * np.cos(2 * np.pi * x[1]), 0]


def mix(u):
    return [np.sin(u[1]), np.cos(u[0] + u[1])]


def mix_slope(u, v):
    return [np.cos(u[1]) * v[1], -np.sin(u[0] + u[1]) * (v[0] + v[1])]


class Saturating(cp.Noise):
    def G(self, u, grid):
        return u / np.sqrt(1 + grid.inner(u, u))


def navier_stokes(d):
    space, u, solve = d.space, d.initial, d.solver(d.k)
    for step in d.steps:
        convection = np.einsum("ijsp,jsp->isp", space.gradients(u), space.values(u))
        load = space.mass @ u + d.noise(u, step, "projected-milstein")
        u, kp = solve(load + d.k * (d.force(step.t, step.W) - space.load(convection)))
        yield u, kp / d.k


MODES = [lambda x, j=j: np.cos(2 * np.pi * (x[0] + j * x[1]) + 1) / 2 for j in (0, 1, -1, 2)]
NOISES = {
    "linear": cp.LinearNoise(0.7),
    "pointwise": cp.PointwiseNoise(np.sin, lambda u, v: np.cos(u) * v),
    "own": Saturating(),
}
SUMS = {
    "modes": cp.QWienerNoise(mix, mix_slope, MODES),
    "interpolated modes": cp.QWienerNoise(mix, None, MODES, interpolate=True),
    "sum": [
        cp.AdditiveNoise(swirl),
        cp.QWienerNoise(mix, None, MODES[:2]),
        cp.NonlocalNoise([swirl], [swirl]),
    ],
}
PROBLEM = cp.Problem(viscosity=0.1, noise=cp.PointwiseNoise(np.tanh), force=steady, initial=swirl)
RAMPED = replace(PROBLEM, force=ramp)
SHAKEN = replace(PROBLEM, force=cp.RandomForce(lambda t, x, W: [t * x[1] * np.cos(W), 0]))
CALM = replace(PROBLEM, noise=None)
DISCS = [cp.MixedSpace(skfem.MeshTri.init_circle(n), element="taylor-hood") for n in (1, 2)]
WALLS = {
    "plain lid": (SQUARE, lambda x: [x[1] > 1 - 1e-9, 0]),
    "inlet": (SQUARE, lambda x: [(np.abs(x[1] - 0.45) < 0.15) * (x[0] % 1 == 0), 0]),
    "rim": (DISCS[1], lambda x: (np.hypot(*x) > 1 - 1e-9) * np.array([-x[1], x[0]])),
    "rim, with room": (DISCS[1], lambda x: (np.hypot(*x) > 0.99) * np.array([-x[1], x[0]])),
}


def flow():
    return cp.solve(
        RAMPED, SQUARE, cp.BrownianPaths(4, 8, 1), times=[0, 0.5], observe=cp.Flow.norms
    )


def chain(*problems):
    """The flow after a unit of time of each problem, each with a seed of its own."""
    last = None
    for leg, problem in enumerate(problems, start=1):
        later = replace(problem, initial=last or problem.initial, final_time=leg)
        last = cp.solve(later, SQUARE, cp.BrownianPaths(4, 8, 10 + leg))
    return last


def chains():
    return {
        "calm": chain(CALM, CALM),
        "noisy": chain(PROBLEM, SHAKEN),
        "calm, then noisy": chain(CALM, PROBLEM),
    }


def shaken_after(start):
    return cp.solve(replace(SHAKEN, initial=start, final_time=start.time + 1), SQUARE, PATHS)


def study(paths=PATHS[:3], restart=None, **race):
    """A race from a flow. It leaves the start's time and the reference to their defaults."""
    problem = replace(PROBLEM, initial=chain(PROBLEM), **restart or {})
    studies = cp.compare_schemes(problem, SQUARE, paths, [2, 4], ["euler", navier_stokes], **race)
    return studies["navier_stokes"]


def on_polygons(paths=PATHS[:3], **options):
    problem = replace(PROBLEM, force=lambda t, x: [0, -x[1]])
    return cp.space_convergence(problem, DISCS, paths, **options)


def numbers(restart=None, **race):
    long = cp.BrownianPaths(1, 2**14, 5, processes=4)
    found = {
        "increments": PATHS.increments,
        "areas": [SEVERAL.areas[1, :4], *long.coarsen(4).areas],
    }
    for where, space in SPACES.items():
        for kind, noise in NOISES.items():
            problem = replace(PROBLEM, noise=noise)
            runs = [cp.solve(problem, space, PATHS[:2], scheme) for scheme in SCHEMES[:3]]
            found[f"{where}, {kind}"] = [run.norms() for run in runs]
        x = [0.31, 0.043, 0.7][: space.dim]
        last = cp.solve(PROBLEM, space, PATHS[:2], navier_stokes)
        found[f"{where}, at a point"] = np.c_[last.gradient(x)[:, 0], last.pressure(x)]
        found[f"{where}, integral"] = last.integral()
        if not space.periodic:
            found[f"{where}, force"] = last.traction(lambda x: x[1] < 0.5).force
    for where in ("mini", "fourier"):
        for kind, noise in SUMS.items():
            problem = replace(PROBLEM, noise=noise)
            runs = [cp.solve(problem, SPACES[where], SEVERAL, scheme) for scheme in SCHEMES]
            found[f"{where}, {kind}"] = [run.norms() for run in runs]

    for name, (space, wall) in WALLS.items():
        found[name] = cp.solve(replace(PROBLEM, wall=wall), space, PATHS[:2]).norms()

    problems = {
        "sheared": replace(PROBLEM, wall=lambda x: [x[1], 0]),
        "lid": replace(PROBLEM, wall=lambda x: [np.sin(np.pi * x[0]) ** 2 * (x[1] > 0.999), 0]),
        "random": replace(SHAKEN, initial=cp.RandomInitial(random_swirl, seed=5)),
        "steady restart": replace(PROBLEM, initial=flow(), **restart or {}),
        "restart from zero": replace(SHAKEN, initial=flow(), start_time=0),
        "going on": replace(SHAKEN, initial=flow(), final_time=2),
        "after a spin-up": replace(RAMPED, initial=chain(CALM), final_time=2),
    }
    for name, problem in problems.items():
        halfway = problem.final_time - 0.5
        run = cp.solve(problem, SQUARE, PATHS, times=[halfway], observe=cp.Flow.norms)
        found[name] = [run.at(halfway).norms(), run.observed[:, -1]]
        found[f"{name}, times"] = run.observed_times
        study = cp.time_convergence(problem, SQUARE, PATHS, [2, 4], pressure="integrated")
        found[f"{name}, study"] = study.errors

    paper = cp.paper_problem()
    meshes = [cp.MixedSpace(cp.unit_square(n)) for n in (2, 4, 8)]
    study = cp.time_convergence(paper, SQUARE, PATHS, [2, 4, 8])
    found["time"] = [study.errors, study.moment(4).errors]
    found["orders"] = study.order_intervals()[1:]
    found["space"] = cp.space_convergence(paper, meshes, PATHS, "milstein").errors
    found["moments"] = cp.mean_square_errors(paper, SQUARE, [4, 8])
    named = cp.compare_schemes(PROBLEM, SQUARE, PATHS, [2, 4], reference=16, pressure="mean")
    found["schemes"] = [each.errors for each in named.values()]
    found["race"] = [
        each.errors for each in cp.compare_schemes(paper, SQUARE, PATHS, [2, 4], **race).values()
    ]
    found["polygons"] = on_polygons().errors.iloc[:, :3]
    found["after a chain"] = shaken_after(chains()["noisy"]).norms()
    found["share"] = cp.check_noise(NOISES["pointwise"]).gradient_share
    return {name: np.ravel(values).tolist() for name, values in found.items()}


if __name__ == "__main__":
    json.dump(numbers(), sys.stdout)
