"""With many samples, a field, a picture or a traction computes no more than it needs."""

import numpy as np
import pytest
from helpers import each_engine

import companion as cp
from companion.display.fields import Section
from companion.support import memory

SPACE = cp.MixedSpace(cp.unit_square(4))
X = np.random.default_rng(0).random((2, 100))


def solved(samples, engine):
    return cp.solve(cp.paper_problem(), SPACE, cp.BrownianPaths(samples, 2), engine=engine)


@each_engine
@pytest.mark.parametrize("samples", [5, 200])
def test_fields_in_chunks_or_at_once_are_the_probes_times_the_coefficients(
    samples, engine, monkeypatch
):
    flow = solved(samples, engine)
    u, p = flow.coefficients
    probes = [probe.toarray() for probe in SPACE.velocity_probes(X)]
    expected = np.einsum("jpm,ims->sijp", probes, np.split(u, 2))
    monkeypatch.setattr("companion.spaces.base.ENTRIES_AT_ONCE", 100)
    np.testing.assert_allclose(flow.velocity(X), expected[:, :, 0], atol=1e-12)
    np.testing.assert_allclose(flow.gradient(X), expected[:, :, 1:], atol=1e-12)
    np.testing.assert_allclose(flow.pressure(X), (SPACE.pressure_probe(X) @ p).T, atol=1e-12)


@each_engine
def test_pictures_show_their_statistic_with_no_room_for_every_sample(engine, monkeypatch):
    flow, x = solved(2000, engine), Section(SPACE, None)._points[0]
    velocities = flow.velocity(x)
    expected = {
        "velocity": np.linalg.norm(velocities[7], axis=0),
        "pressure": flow.pressure(x)[7],
        "mean": np.linalg.norm(velocities.mean(axis=0), axis=0),
        "variance": velocities.var(axis=0, ddof=1).sum(axis=0),
    }
    monkeypatch.setattr(memory, "available_bytes", lambda share: velocities.nbytes / 10)
    for ax, values in zip(flow.plot(list(expected), sample=7), expected.values(), strict=True):
        np.testing.assert_allclose(ax.collections[0].get_array(), values, atol=1e-12)


@each_engine
def test_a_traction_needs_room_for_the_picked_facets_only(engine, monkeypatch):
    flow = solved(20_000, engine)
    walls = flow.traction()
    monkeypatch.setattr(memory, "available_bytes", lambda share: walls.values.nbytes)
    floor = flow.traction(lambda x: x[1] < 1e-9)
    np.testing.assert_allclose(floor.values, walls.values[..., walls.x[1] < 1e-9], atol=1e-12)
    with pytest.raises(memory.TooLargeError, match=r"traction of 20000 samples.*fewer facets"):
        flow.traction()


@pytest.mark.parametrize("space", [SPACE, cp.FourierSpace(4)], ids=repr)
def test_a_reduced_flow_without_any_mode_is_zero(space):
    flow = cp.solve(cp.Problem(), space, cp.BrownianPaths(3, 2), engine="reduced")
    np.testing.assert_array_equal(flow.gradient(X), np.zeros((3, 2, 2, 100)))
    np.testing.assert_array_equal(flow.pressure(X), np.zeros((3, 100)))
