from xml.etree import ElementTree

import meshio
import numpy as np
import pytest

import companion as cp
from companion import paper
from companion.book.examples import NONLOCAL, torus_problem

PAPER = cp.paper_problem()


@pytest.mark.parametrize("engine", ["full", "reduced"])
def test_saved_times_and_observables_match_a_shorter_run(square, paths, engine):
    def probe(flow):
        return flow.velocity([0.3, 0.4])

    whole = cp.solve(PAPER, square, paths, engine=engine, times=[0.5], observe=probe, batch_size=4)
    first_half = cp.BrownianPaths.from_increments(paths.increments[:, :8], final_time=0.5)
    shorter = cp.Problem(final_time=0.5, noise=PAPER.noise, force=PAPER.force)
    half = cp.solve(shorter, square, first_half, engine=engine)
    assert whole.observed.shape == (6, 16, 2) and whole.times.tolist() == [0.5, 1]
    np.testing.assert_allclose(whole.at(0.5).norms(), half.norms(), rtol=1e-8)
    np.testing.assert_allclose(whole.observed[:, 7], probe(half), rtol=1e-8)


@pytest.mark.parametrize("engine", ["full", "reduced"])
def test_time_zero_is_the_projected_initial_velocity(paths, engine):
    space = cp.MixedSpace(cp.unit_square(16))
    problem = cp.Problem(initial=lambda x: paper.vortex(x) + x)  # x is a gradient
    flow = cp.solve(problem, space, paths, engine=engine, times=[0]).at(0)
    assert flow.norms()["velocity_l2"].iloc[0] == pytest.approx(np.pi * np.sqrt(3 / 8), rel=1e-3)
    with pytest.raises(ValueError, match="no pressure at the start"):
        flow.pressure([0.5, 0.5])


def test_points_by_row_and_the_ambiguous_spelling(square, paths):
    flow, pairs = cp.solve(PAPER, square, paths), [(0.2, 0.5), (0.8, 0.4)]
    one_by_one = np.stack([flow.velocity(pair) for pair in pairs], axis=-1)
    np.testing.assert_allclose(flow.velocity(points=pairs), one_by_one)
    np.testing.assert_allclose(flow.pressure(points=pairs)[:, 1], flow.pressure(pairs[1]))
    with pytest.raises(ValueError, match=r"points= .* np\.array\(x\)"):
        flow.pressure(pairs)
    np.testing.assert_allclose(flow.pressure(np.array(pairs))[:, 0], flow.pressure([0.2, 0.8]))


def test_no_points_give_empty_arrays_and_a_flow_has_its_own_indices(square, paths):
    flow, none = cp.solve(PAPER, square, paths), np.empty((2, 0))
    assert flow.velocity(none).shape == (6, 2, 0) and flow.pressure(none).shape == (6, 0)
    assert flow.gradient(points=none.T).shape == (6, 2, 2, 0)
    assert not np.shares_memory(flow.indices, paths.indices)


def test_times_in_single_precision(square):
    time = np.float32(0.02) * 27
    solution = cp.solve(PAPER, square, cp.BrownianPaths(1, 50), times=[time])
    assert solution.at(time).time == 0.54


def test_points_keep_their_shape(square, paths):
    flow, x = cp.solve(PAPER, square, paths), np.mgrid[0:1:4j, 0:1:5j]
    assert flow.velocity(x).shape == (6, 2, 4, 5) and flow.pressure(x).shape == (6, 4, 5)
    np.testing.assert_allclose(flow.velocity([1 / 3, x[1, 0]]), flow.velocity(x)[:, :, 1])


@pytest.mark.parametrize("space", [cp.MixedSpace(cp.unit_square(4)), cp.FourierSpace(4, dim=3)])
def test_export_for_paraview(space, paths, tmp_path):
    problem = torus_problem(NONLOCAL, 0.01, pushed=True)
    solution = cp.solve(problem, space, paths[2:], times=[0, 0.5])
    path = solution.export(tmp_path / "new folder" / "flow.pvd", sample=3)
    entries = ElementTree.parse(path).findall(".//DataSet")
    assert [float(entry.get("timestep")) for entry in entries] == [0, 0.5, 1]
    stored, flow = meshio.read(path.with_name(entries[1].get("file"))), solution.at(0.5)
    x = stored.points[:, : space.dim].T
    np.testing.assert_allclose(stored.point_data["velocity"].T[: space.dim], flow.velocity(x)[1])
    variance = flow.pressure(x).var(axis=0, ddof=1)
    np.testing.assert_allclose(stored.point_data["pressure_variance"], variance, atol=1e-20)


def test_observed_times_are_those_of_the_observed_flows(square):
    problem, paths = cp.Problem(final_time=0.3), cp.BrownianPaths(2, 7, final_time=0.3)
    solution = cp.solve(problem, square, paths, observe=lambda flow: [flow.time] * 2)
    np.testing.assert_array_equal(solution.observed_times, solution.observed[0])
    np.testing.assert_allclose(solution.observed_times, 0.3 * np.arange(1, 8) / 7)
    assert cp.solve(problem, square, paths).observed_times is None


@pytest.mark.parametrize("kind", [list, tuple])
@pytest.mark.parametrize("batch_size", [2, 3])
def test_observed_quantities_must_be_joined_whatever_the_size_of_a_batch(kind, batch_size, square):
    def observed(join):
        def both(flow):
            return join([flow.norms()["velocity_l2"], flow.norms()["pressure_l2"]])

        paths = cp.BrownianPaths(6, 2)
        return cp.solve(cp.paper_problem(), square, paths, observe=both, batch_size=batch_size)

    with pytest.raises(ValueError, match=r"np\.column_stack"):
        observed(kind)
    flow = observed(np.column_stack)
    np.testing.assert_allclose(flow.observed[:, -1], flow.norms().iloc[:, [0, 2]])


@pytest.mark.parametrize(("samples", "entries"), [(1, 1), (1, 2), (2, 1), (3, 2), (2, None)])
def test_observe_may_return_a_list_that_has_one_meaning(samples, entries, square):
    def speeds(flow):
        return flow.velocity([0.3, 0.4])[:, 0 if entries is None else slice(entries)]

    paths = cp.BrownianPaths(samples, 2)
    flow = cp.solve(cp.paper_problem(), square, paths, observe=lambda flow: list(speeds(flow)))
    np.testing.assert_allclose(flow.observed[:, -1], speeds(flow))
