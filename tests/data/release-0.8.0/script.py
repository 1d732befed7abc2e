"""How the files that version 0.8.0 stored here were made."""

from dataclasses import replace

import numpy as np

import companion as cp

PATHS = cp.BrownianPaths(4, 16, 3)
SQUARE = cp.MixedSpace(cp.unit_square(4))


def swirl(x):
    return [np.sin(2 * np.pi * x[1]), np.cos(2 * np.pi * x[0])]


def steady(t, x):
    return [np.cos(2 * np.pi * x[1]), np.cos(2 * np.pi * x[1])]


def ramp(t, x):
    return [t * np.cos(2 * np.pi * x[1]), 0]


def navier_stokes(d):
    space, u, solve = d.space, d.initial, d.solver(d.k)
    for step in d.steps:
        convection = np.einsum("ijsp,jsp->isp", space.gradients(u), space.values(u))
        load = space.mass @ u + d.noise(u, step, "projected-milstein")
        u, kp = solve(load + d.k * (d.force(step.t, step.W) - space.load(convection)))
        yield u, kp / d.k


PROBLEM = cp.Problem(viscosity=0.1, noise=cp.PointwiseNoise(np.tanh), force=steady, initial=swirl)
RAMPED = replace(PROBLEM, force=ramp)
EXACT = cp.ExactSolution(lambda t, x, W: [0, 0], pressure=lambda t, x, W: t * x[1])


def flow():
    return cp.solve(
        RAMPED, SQUARE, cp.BrownianPaths(4, 8, 1), times=[0, 0.5], observe=cp.Flow.norms
    )


def shifted(start, **changes):
    """The problem that goes on from ``flow()``, with its force shifted by hand."""
    return replace(RAMPED, initial=start, force=lambda t, x: ramp(1 + t, x), **changes)


def race(paths=PATHS[:3], **options):
    """It leaves the reference, its scheme and the pressure to their defaults."""
    studies = cp.compare_schemes(PROBLEM, SQUARE, paths, [2, 4], [navier_stokes], **options)
    return studies["navier_stokes"]


def against_exact(paths=PATHS[:3], **options):
    problem = cp.Problem(noise=cp.LinearNoise(0.5), force=lambda t, x: [0, t])
    options |= {"reference": EXACT, "pressure": "integrated"}
    return cp.time_convergence(problem, SQUARE, paths, [2, 4], **options)
