from pathlib import Path

import numpy as np
import pytest
import skfem
from project_files import chapters

from companion.spaces.mixed import ELEMENTS

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
NOTEBOOKS = chapters(ROOT)

ELEMENT_CASES = [(element, dim) for element in ELEMENTS for dim in ELEMENTS[element]]
each_element = pytest.mark.parametrize(("element", "dim"), ELEMENT_CASES)


def assert_same_fields(a, b, tolerance):
    """Velocity and pressure at the quadrature points, relative to the largest value of each."""
    x = a.space.points[:, ::7]
    speed, pressure = np.abs(a.velocity(x)).max(), np.abs(a.pressure(x)).max()
    np.testing.assert_allclose(b.velocity(x), a.velocity(x), rtol=0, atol=tolerance * speed)
    floor = 1e-12 * speed  # on the torus the pressure can be pure round-off
    np.testing.assert_allclose(b.pressure(x), a.pressure(x), 0, tolerance * pressure + floor)


def l2_error(space, values, exact):
    return np.sqrt(np.sum((values - exact) ** 2 * space.grid.weights))


def annulus(radii, sectors):
    """A mesh between two regular polygons, with a ring of vertices at each of the radii."""
    radius, angle = np.meshgrid(radii, 2 * np.pi * np.arange(sectors) / sectors, indexing="ij")
    vertices = np.reshape(radius * [np.cos(angle), np.sin(angle)], (2, -1))
    here = np.arange(radius.size).reshape(radius.shape)
    beside = np.roll(here, -1, axis=1)
    cells = [[here[:-1], here[1:], beside[1:]], [here[:-1], beside[1:], beside[:-1]]]
    return skfem.MeshTri(vertices, np.hstack(cells).reshape(3, -1))


# For tests that put rough fields on a tiny torus on purpose.
unresolved = pytest.mark.filterwarnings("ignore:FourierSpace.* does not resolve")
