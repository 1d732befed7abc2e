"""Flows, spaces and studies whose public methods have all been used, as each release has them."""

import pickle
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

import companion as cp

X = np.array([[0.2, 0.5, 0.9], [0.7, 0.6, 0.1], [0.3, 0.8, 0.4]])
PATHS = cp.BrownianPaths(3, 4, seed=2)


def push(t, x):
    return [np.sin(2 * np.pi * x[1]), np.cos(2 * np.pi * x[1]), 0][: len(x)]


def shear(x):
    return [x[1], 0]


def use(thing, **calls):
    """Read every public attribute, and call each of these methods that the release has."""
    for name in dir(thing):
        if not name.startswith("_"):
            getattr(thing, name)
    for name, arguments in calls.items():
        if hasattr(thing, name):
            getattr(thing, name)(*arguments)
    repr(thing)
    plt.close("all")


def used_flow(problem, space, engine, folder):
    flow = cp.solve(problem, space, PATHS, engine=engine, times=[0, 0.5])
    x = X[: space.dim]
    use(flow, at=[0.5], export=[folder / "flow.pvd"], norms=[], integral=[], plot=[])
    use(flow, velocity=[x], gradient=[x], pressure=[x])
    if not space.periodic:
        use(flow, traction=[])
    u = np.ones((space.velocity_size, 1))
    use(space, values=[u], gradients=[u], load=[space.values(u)], project=[u], stokes_solver=[1])
    use(space, velocity_probes=[x], pressure_probe=[x], measuring_rule=[], check_mesh=[])
    if cp.__version__ not in ("0.1.0", "0.2.0"):
        restart = cp.Problem(initial=flow, **from_zero())
        cp.solve(restart, space, cp.BrownianPaths(3, 2, seed=3))
    return flow


def from_zero():
    return {"start_time": 0} if hasattr(cp.Problem, "start_time") else {}


def used_study(study, folder):
    use(study, error_intervals=[], order_intervals=[], fitted_order=["velocity_l2_l2"])
    use(study, moment=[4], plot=[], save=[folder / "study.npz"], _repr_html_=[])
    cp.to_latex(study)
    return study


def objects(folder):
    square = cp.MixedSpace(cp.unit_square(2))
    linear = cp.Problem(noise=cp.LinearNoise(0.5), force=push)
    general = cp.Problem(noise=cp.PointwiseNoise(np.tanh), force=push)
    cases = {
        "reduced": (linear, square, "reduced"),
        "moving walls": (cp.Problem(wall=shear), square, "full"),
        "torus": (general, cp.MixedSpace(cp.unit_square(3), True, "taylor-hood"), "full"),
        "cube": (general, cp.MixedSpace(cp.unit_cube(1)), "full"),
        "fourier": (linear, cp.FourierSpace(4), "reduced"),
    }
    made = {name: used_flow(*case, folder) for name, case in cases.items()}
    made["space"] = square
    made["in time"] = used_study(cp.time_convergence(general, square, PATHS, [1, 2]), folder)
    spaces = [square, *(cp.MixedSpace(cp.unit_square(n)) for n in (4, 8))]
    made["in space"] = used_study(cp.space_convergence(linear, spaces, PATHS), folder)
    return made


def numbers(thing):
    if isinstance(thing, cp.Study):
        return [thing.sample_errors.to_numpy()]
    if isinstance(thing, cp.MixedSpace):
        return [thing.mass.toarray()]
    x = X[: thing.space.dim]
    return [thing.at(0.5).velocity(x), thing.pressure(x), thing.norms().to_numpy()]


def pickled():
    """A pickle of the objects, and of the numbers that this release reads from each."""
    with TemporaryDirectory() as folder:
        made = objects(Path(folder))
    return pickle.dumps({name: (thing, numbers(thing)) for name, thing in made.items()})
