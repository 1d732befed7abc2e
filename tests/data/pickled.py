"""Objects that each release pickled, and the numbers that show an object to be whole."""

from dataclasses import replace

import numpy as np

import companion as cp
from companion.book import examples

X = np.array([[0.2, 0.5, 0.9], [0.7, 0.6, 0.1]])


def random_start(x, rng):
    return rng.normal() * np.array(examples.start(x))


def implicit_euler(d):
    u = d.initial
    for step in d.steps:
        u, kp = d.solver(d.k)(d.u_plus_noise(u, step, "euler"))
        yield u, kp / d.k


def objects():
    space, paths = cp.MixedSpace(cp.unit_square(3)), cp.BrownianPaths(4, 8, seed=2)
    paper = cp.paper_problem()
    made = {
        "space": space,
        "periodic space": cp.MixedSpace(cp.unit_square(3), True, "taylor-hood"),
        "fourier space": cp.FourierSpace(4),
        "paths": paths[1:],
        "coarse paths": paths.coarsen(4),
        "paper's problem": paper,
        "nonlocal problem": replace(paper, noise=examples.NONLOCAL, initial=examples.start),
        "pointwise problem": replace(paper, noise=cp.PointwiseNoise(np.tanh)),
        "report": cp.check_noise(cp.PointwiseNoise(np.tanh)),
    }
    for engine in ("full", "reduced"):
        made[f"{engine} solution"] = cp.solve(
            paper, space, paths[1:], engine=engine, times=[0, 0.5], observe=cp.Flow.norms
        )
    for pressure in ("mean", "final"):
        made[f"{pressure} study"] = cp.time_convergence(
            paper, space, paths, [2, 4], pressure=pressure
        )
    if cp.__version__ != "0.1.0":
        several = cp.BrownianPaths(3, 8, seed=2, processes=2)
        own = cp.BrownianPaths.from_increments(several.increments, areas=several[:].areas)
        noises = [cp.AdditiveNoise(examples.eddies), cp.QWienerNoise(np.cos, modes=[np.sin])]
        made["paths with areas to come"] = several[1:].coarsen(4)
        made["paths with own areas"] = own
        made["problem with two noises"] = replace(paper, noise=noises)
    if cp.__version__ not in ("0.1.0", "0.2.0"):
        random = replace(paper, force=None, initial=cp.RandomInitial(random_start, seed=1))
        spun = cp.solve(random, space, paths, implicit_euler, times=[0, 0.5], observe=cp.Flow.norms)
        restart, later = replace(random, initial=spun, start_time=0), cp.BrownianPaths(4, 8, seed=3)
        made["problem with a random start"] = random
        made["problem with a restart"] = restart
        made["solution of an own scheme"] = spun
        made["restarted solution"] = cp.solve(
            restart, space, later, times=[0, 0.5], observe=cp.Flow.norms
        )
        made["restarted study"] = cp.time_convergence(
            restart,
            space,
            later,
            [2, 4],
            implicit_euler,
            norms="velocity_final_l2",
            pressure="endpoint",
        ).moment(4)
    return made


def numbers(thing):
    space, paths = cp.MixedSpace(cp.unit_square(3)), cp.BrownianPaths(2, 4)
    if isinstance(thing, cp.Solution):
        fields = thing.at(0).velocity(X), thing.at(0.5).velocity(X), thing.pressure(X)
        again = cp.Problem(initial=thing, start_time=0)
        restart = cp.solve(again, space, cp.BrownianPaths(3, 4, seed=9)[1:])
        return [*fields, thing.observed, thing.times, thing.norms().index, restart.norms()]
    if isinstance(thing, cp.Study):
        return [thing.sample_errors, thing.error_intervals()]
    if isinstance(thing, cp.NoiseReport):
        return [thing.gradient_share]
    if isinstance(thing, cp.BrownianPaths):
        coarse = thing[1:].coarsen(2)
        return [coarse.increments, coarse.indices, coarse.areas if thing.processes > 1 else 0]
    if isinstance(thing, cp.Problem):
        count = len(thing.noise) if isinstance(thing.noise, tuple) else 1
        return [
            cp.solve(
                replace(thing, start_time=0), space, cp.BrownianPaths(2, 4, processes=count)
            ).norms()
        ]
    return [cp.solve(cp.Problem(initial=examples.start), thing, paths).velocity(X)]
