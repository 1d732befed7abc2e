"""How the files that version 0.5.0 stored here were made, with the defaults of that time."""

from dataclasses import replace

import numpy as np

import companion as cp

PATHS = cp.BrownianPaths(4, 16, 3, processes=2)
SQUARE = cp.MixedSpace(cp.unit_square(4))


def swirl(x):
    return [np.sin(2 * np.pi * x[1]), np.cos(2 * np.pi * x[0])]


def transport(d):
    """Its own noise takes the second process, which the problem's noise leaves over."""
    space, u = d.space, d.initial
    for step in d.steps:
        carried = space.load([0.1 * space.gradients(u)[0, 1], 0]) * step.dW[:, 1]
        u, kp = d.solver(d.k)(d.u_plus_noise(u, step, "projected-milstein") + carried)
        yield u, kp / d.k


PROBLEM = cp.Problem(viscosity=0.1, noise=cp.PointwiseNoise(np.tanh), initial=swirl)


def study(paths=PATHS[:3], **options):
    options |= {"reference": 16, "reference_scheme": transport, "pressure": "integrated"}
    return cp.time_convergence(PROBLEM, SQUARE, paths, [4, 8], transport, **options)


def going_on(start, seed):
    paths = cp.BrownianPaths(4, 8, seed, processes=2)
    return cp.solve(replace(PROBLEM, initial=start, start_time=0), SQUARE, paths, transport)
