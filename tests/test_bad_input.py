"""Each mistake gets a ValueError that names the argument."""

from dataclasses import replace

import numpy as np
import pytest
import skfem

import companion as cp
from companion.support import memory

PAPER = cp.paper_problem()
SPACE, FINER = (cp.MixedSpace(cp.unit_square(n)) for n in (3, 6))
PATHS = cp.BrownianPaths(2, 8)
GOOD = cp.BrownianPaths(300, 256).increments
increments = cp.BrownianPaths.from_increments


def solve(**changes):
    return cp.solve(**{"problem": PAPER, "space": SPACE, "paths": PATHS} | changes)


def solve_with(**changes):
    return solve(problem=replace(PAPER, **changes))


def in_time(steps=(2, 4), problem=PAPER, paths=PATHS, **options):
    return cp.time_convergence(problem, SPACE, paths, steps, **options)


def in_space(*spaces, **options):
    return cp.space_convergence(PAPER, spaces, PATHS, **options)


MISTAKES = [
    ("alpha", lambda: cp.paper_problem(alpha=np.nan)),
    ("alpha", lambda: cp.LinearNoise("0.5")),
    ("viscosity", lambda: cp.paper_problem(viscosity=-1)),
    ("viscosity", lambda: cp.Problem(viscosity=np.inf)),
    ("final_time", lambda: cp.Problem(final_time=0)),
    ("noise", lambda: cp.Problem(noise=np.sin)),
    ("processes=2", lambda: solve_with(noise=[PAPER.noise] * 2)),
    ("processes=1", lambda: solve(paths=cp.BrownianPaths(2, 8, processes=3))),
    ("noise", lambda: cp.Problem(noise=[PAPER.noise, np.sin])),
    ("noise", lambda: cp.check_noise(None)),
    ("noise", lambda: cp.check_noise([])),
    ("modes", lambda: cp.QWienerNoise(np.sin)),
    ("processes", lambda: cp.BrownianPaths(2, 8, processes=0)),
    ("schemes", lambda: cp.compare_schemes(PAPER, SPACE, PATHS, [2], [])),
    (
        "the paths' 8, but 8 steps are compared with 16",
        lambda: cp.compare_schemes(PAPER, SPACE, PATHS, [4, 8], reference="half"),
    ),
    ("needs a reference", lambda: cp.compare_schemes(PAPER, SPACE, PATHS, [2])),
    ("checkpoint", lambda: in_time(checkpoint=True)),
    ("checkpoint must be a folder", lambda: in_time(checkpoint=__file__)),
    ("row per point", lambda: solve().velocity(points=np.zeros((2, 5)))),
    ("either x", lambda: solve().velocity()),
    ("force", lambda: cp.Problem(force=[1, 0])),
    ("terms", lambda: cp.SeparableForce(np.cos, np.sin)),
    ("probes and shapes", lambda: cp.NonlocalNoise([np.sin], [np.sin, np.cos])),
    ("samples", lambda: cp.BrownianPaths(0, 8)),
    ("steps", lambda: cp.BrownianPaths(2, 8.5)),
    ("seed", lambda: cp.BrownianPaths(2, 8, seed=-1)),
    ("steps must divide", lambda: PATHS.coarsen(3)),
    ("selects none", lambda: PATHS[5:]),
    ("transposed", lambda: increments(GOOD.T)),
    ("transposed", lambda: increments(GOOD[:3].T)),
    ("standard normal", lambda: increments(16 * GOOD)),
    ("rather than its values", lambda: increments(GOOD.cumsum(axis=1))),
    ("final_time", lambda: increments(GOOD, final_time=2)),
    ("increments must have shape", lambda: increments(GOOD[0])),
    ("order of the axes", lambda: increments(GOOD.reshape(2, 150, 256))),
    ("eigenvalue", lambda: increments(GOOD.reshape(150, 256, 2) * [1, 0.7])),
    ("increments must be finite", lambda: increments([[0.1, np.nan]])),
    ("increments must be a rectangular", lambda: increments([[0.1, 0.2], [0.1]])),
    ("cells", lambda: cp.unit_square(0)),
    ("mesh", lambda: cp.MixedSpace(skfem.MeshQuad())),
    ("element", lambda: cp.MixedSpace(SPACE.mesh, element="p1")),
    ("periodic", lambda: cp.MixedSpace(SPACE.mesh, "taylor-hood")),
    ("periodic", lambda: cp.MixedSpace(skfem.MeshTri.init_circle(2), periodic=True)),
    ("dim", lambda: cp.FourierSpace(8, dim=1)),
    ("points", lambda: cp.FourierSpace(2)),
    ("space", lambda: solve(space=SPACE.mesh)),
    ("paths", lambda: solve(paths=GOOD)),
    ("final_time", lambda: solve_with(final_time=2)),
    ("scheme", lambda: solve(scheme="heun")),
    ("engine", lambda: solve(engine="fast")),
    ("workers", lambda: solve(workers=0)),
    ("batch_size", lambda: solve(batch_size=-1)),
    ("executor", lambda: solve(executor=2)),
    ("times", lambda: solve(times=[0.3])),
    ("times", lambda: solve(times=[2])),
    ("observe", lambda: solve(observe=lambda flow: 1.0)),
    ("observe must return one array.*Traction", lambda: solve(observe=cp.Flow.traction)),
    (
        "observe failed.*matmul.*samples on their first axis",
        lambda: solve(observe=lambda flow: flow.velocity([0.5, 0.5]) @ np.ones(3)),
    ),
    ("observe returned NaN", lambda: solve(observe=lambda flow: np.log(-flow.norms()))),
    ("force.*wrong shape", lambda: solve_with(force=lambda t, x: x[0])),
    ("force.*wrong shape", lambda: solve(space=cp.FourierSpace(4, dim=3))),
    ("force.*not finite", lambda: solve_with(force=lambda t, x: x / (t - 0.5))),
    ("initial.*wrong shape", lambda: solve_with(initial=lambda x: x.T)),
    ("initial.*wrong shape", lambda: solve_with(initial=lambda x: None)),
    ("initial.*real", lambda: solve_with(initial=lambda x: 1j * x)),
    ("noise.*wrong shape", lambda: solve_with(noise=cp.PointwiseNoise(lambda u: u[0]))),
    ("derivative.*shape", lambda: solve_with(noise=cp.PointwiseNoise(np.sin, lambda u, v: 1))),
    ("read-only", lambda: solve_with(noise=cp.PointwiseNoise(lambda u: np.sin(u, out=u)))),
    ("wall has a net inflow of 1", lambda: solve_with(wall=lambda x: [1 - x[0], 0])),
    (
        "wall",
        lambda: solve(problem=replace(PAPER, wall=lambda x: [1, 0]), space=cp.FourierSpace(4)),
    ),
    ("was not saved", lambda: solve().at(0.5)),
    ("outside", lambda: solve().velocity([0.5, 1.01])),
    ("transpose", lambda: solve().pressure(np.zeros((5, 2)))),
    (r"\.pvd", lambda: solve().export("flow.txt")),
    ("steps must divide", lambda: in_time([3])),
    ("steps must divide", lambda: in_time([8])),
    ("steps", lambda: in_time([4, 2])),
    ("steps", lambda: in_time(4)),
    ("reference", lambda: in_time(reference="exact")),
    ("reference", lambda: in_time(reference=4)),
    ("pressure", lambda: in_time(pressure="max")),
    ("confidence", lambda: in_time().error_intervals(95)),
    ("2 samples", lambda: in_time(paths=PATHS[0]).order_intervals()),
    ("norm", lambda: in_time().fitted_order("h1")),
    ("spaces", lambda: in_space(SPACE)),
    ("coarse to fine", lambda: in_space(FINER, SPACE)),
    ("share a domain", lambda: in_space(SPACE, cp.FourierSpace(8))),
    ("share a domain", lambda: in_space(SPACE, cp.MixedSpace(FINER.mesh.scaled([0.5, 1])))),
    ("problem", lambda: cp.mean_square_errors(cp.Problem(wall=lambda x: [1, 0]), SPACE, [4])),
    ("GB of memory", lambda: cp.BrownianPaths(10**9, 10**6)),
    ("GB of memory", lambda: cp.unit_square(10**6)),
    ("GB of memory", lambda: cp.FourierSpace(10**4, dim=3)),
]


@pytest.mark.parametrize(("message", "mistake"), MISTAKES, ids=[name for name, _ in MISTAKES])
def test_mistake(message, mistake):
    with pytest.raises(ValueError, match=message):
        mistake()


def test_an_unknown_keyword_names_the_function_that_was_called():
    with pytest.raises(TypeError, match=r"solve\(\) .* 'steps'.*coarsen"):
        solve(steps=4)


def test_a_run_too_large_is_refused_before_its_first_step(monkeypatch):
    paths, seen = cp.BrownianPaths(2000, 64), []
    monkeypatch.setattr(memory, "available_bytes", lambda share: 1e8)
    with pytest.raises(MemoryError, match=r"would need about 0\.7 GB.*fewer samples.*saved times"):
        solve(
            space=FINER, paths=paths, engine="full", times=np.arange(65) / 64, observe=seen.append
        )
    assert not seen


def test_an_observable_too_large_is_refused_at_its_first_value():
    with pytest.raises(MemoryError, match="observe"):
        solve(
            paths=cp.BrownianPaths(1000, 10_000),
            batch_size=1,
            observe=lambda flow: np.zeros((1, 10**6)),
        )
