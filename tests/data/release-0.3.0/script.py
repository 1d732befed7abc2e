"""How the files that version 0.3.0 stored here were made, with the defaults of that time."""

from dataclasses import replace

import numpy as np

import companion as cp

PATHS = cp.BrownianPaths(4, 16, 3, processes=2)
EARLIER = cp.BrownianPaths(4, 8, 4, processes=2)  # these drive the flow that a restart goes on from
SQUARE = cp.MixedSpace(cp.unit_square(4))
NORMS = [
    "velocity_max_l2",
    "velocity_final_l2",
    "velocity_l2_l2",
    "velocity_l2_h1",
    "pressure_l1_l2",
]


def swirl(x):
    return [np.sin(2 * np.pi * x[1]), np.cos(2 * np.pi * x[0])]


def random_swirl(x, rng):
    return (1 + 0.3 * rng.normal()) * np.array(swirl(x))


def crank_nicolson(d, theta=0.5):
    mass, stiffness = d.space.mass, d.problem.viscosity * d.space.stiffness
    u, solve, explicit = d.initial, d.solver(theta * d.k), (1 - theta) * d.k
    for step in d.steps:
        load = mass @ u - explicit * (stiffness @ u) + d.k * d.force(step.t - explicit, step.W)
        u, kp = solve(load + d.noise(u, step, "projected-milstein"))
        yield u, kp / d.k


PROBLEM = cp.Problem(
    viscosity=0.05,
    noise=[cp.PointwiseNoise(np.tanh), cp.AdditiveNoise(swirl)],
    force=lambda t, x: [np.cos(2 * np.pi * x[1]), 0],
    initial=swirl,
)


def problem_from(start):
    if start == "random":
        return replace(PROBLEM, initial=cp.RandomInitial(random_swirl, seed=5))
    if start == "restart":
        return replace(
            PROBLEM, initial=cp.solve(problem_from("random"), SQUARE, EARLIER), start_time=0
        )
    return PROBLEM


# The stored studies, by name: how each starts, and its scheme.
STUDIES = {
    "own-scheme": ("fixed", crank_nicolson),
    "random-start": ("random", "projected-milstein"),
    "restart": ("restart", "projected-milstein"),
}


def study(name, paths=PATHS[:3], **options):
    start, scheme = STUDIES[name]
    problem = problem_from(start)
    options |= {"norms": NORMS, "pressure": "endpoint"}
    return cp.time_convergence(problem, SQUARE, paths, [2, 4], scheme, **options)
