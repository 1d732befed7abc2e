"""The velocity's integral, against closed forms and against its values at points."""

import numpy as np
import pytest
from helpers import each_element, each_engine, steady, unit_box

import companion as cp


@pytest.mark.parametrize("dim", [2, 3])
def test_in_a_channel_it_is_the_flow_rate_times_the_length(dim):
    mesh = unit_box(2, dim).scaled([3, 1, 1][:dim])
    space = cp.MixedSpace(mesh, "xz"[: dim - 1], "taylor-hood")
    flow = steady(space, force=lambda t, x: [12, 0, 0][:dim], wall=lambda x: [x[1], 0, 0][:dim])
    poiseuille, couette = 1, 1 / 2
    expected = [3 * (poiseuille + couette), 0, 0][:dim]
    np.testing.assert_allclose(flow.integral(), [expected], atol=1e-9)


@each_engine
@pytest.mark.parametrize("dim", [2, 3])
def test_on_a_torus_it_follows_the_mean_of_the_force(dim, engine):
    def force(t, x):
        return [1 + np.sin(np.pi * x[1]), -2, 3][:dim]

    problem, space = cp.Problem(noise=cp.LinearNoise(0), force=force), cp.FourierSpace(4, dim, 2)
    paths = cp.BrownianPaths(3, 4)
    solution = cp.solve(problem, space, paths, engine=engine, times=[0], observe=cp.Flow.integral)
    expected = 2**dim * np.outer(solution.observed_times, [1, -2, 3][:dim])
    np.testing.assert_allclose(solution.observed, [expected] * 3, atol=1e-9)
    np.testing.assert_array_equal(solution.at(0).integral(), np.zeros((3, dim)))


@each_engine
@each_element
def test_each_sample_has_the_sum_of_its_values(element, dim, engine):
    space = cp.MixedSpace(unit_box(2, dim), "x", element)
    problem = cp.Problem(noise=cp.LinearNoise(1), force=lambda t, x: [x[1], x[0], 0][:dim])
    flow = cp.solve(problem, space, cp.BrownianPaths(3, 4), engine=engine)
    summed = flow.velocity(space.points) @ space.grid.weights
    np.testing.assert_allclose(flow.integral(), summed, atol=1e-12)
    assert np.ptp(summed[:, 0]) > 1e-4


def test_on_a_torus_the_papers_force_drives_the_mean_flow_that_its_mean_says():
    torus = cp.MixedSpace(cp.unit_square(8), periodic=True)
    flow = cp.solve(cp.paper_problem(alpha=0), torus, cp.BrownianPaths(1, 1024))
    np.testing.assert_allclose(flow.integral(), [[-4 / np.pi * (1 - np.cos(1)), 0]], atol=1e-3)
