from pathlib import Path

import numpy as np
import pytest
import skfem
from project_files import chapters

import companion as cp
from companion.spaces.mixed import ELEMENTS

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
CHANNEL = ROOT / "src" / "companion" / "book" / "data" / "channel.msh"
NOTEBOOKS = chapters(ROOT)

ELEMENT_CASES = [(element, dim) for element in ELEMENTS for dim in ELEMENTS[element]]
each_element = pytest.mark.parametrize(("element", "dim"), ELEMENT_CASES)
each_engine = pytest.mark.parametrize("engine", ["full", "reduced"])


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


def unit_box(cells, dim):
    return cp.unit_square(cells) if dim == 2 else cp.unit_cube(cells)


def steady(space, **data):
    """The flow of a problem without noise, long after it has settled."""
    problem = cp.Problem(final_time=1e4, **data)
    return cp.solve(problem, space, cp.BrownianPaths(1, 4, final_time=1e4))


def theta_scheme(d, theta=1.0, name="projected-milstein"):
    M, K = d.space.mass, d.problem.viscosity * d.space.stiffness
    u, solve = d.initial, d.solver(theta * d.k)
    for step in d.steps:
        explicit = (1 - theta) * d.k
        load = M @ u - explicit * (K @ u) + d.k * d.force(step.t - explicit, step.W)
        u, q = solve(load + d.noise(u, step, name))
        yield u, q / d.k


def crank_nicolson(d):
    return theta_scheme(d, 0.5)


def run_on(mesh, *options):
    """Take one step, for which the mesh must be sound."""
    return cp.solve(cp.Problem(), cp.MixedSpace(mesh, *options), cp.BrownianPaths(1, 1))


def square_with_a_hole(radius, sectors, rings):
    """The unit square, less a regular polygon with the area of a centred disc of this radius."""
    ring = annulus(np.arange(1, rings + 2), sectors)
    share = (np.hypot(*ring.p) - 1) / rings
    direction = ring.p / np.hypot(*ring.p)
    inner = radius / np.sqrt(np.sinc(2 / sectors))
    outer = 0.5 / np.abs(direction).max(axis=0)
    return skfem.MeshTri(0.5 + direction * inner * (outer / inner) ** share, ring.t)


def wavy(cells):
    x, y = cp.unit_square(cells).p
    return skfem.MeshTri(np.array([x, y + 0.1 * np.sin(2 * np.pi * x)]), cp.unit_square(cells).t)


def half_disc(level):
    disc = skfem.MeshTri.init_circle(level)
    return disc.restrict(np.flatnonzero(disc.p[1, disc.t].mean(axis=0) > 0))


def with_a_slit(mesh, x):
    """The mesh, cut along the line at this ``x`` from its floor up to the height 1/2."""
    cut = np.flatnonzero((mesh.p[0] == x) & (mesh.p[1] < 0.5))
    copy = np.arange(mesh.nvertices)
    copy[cut] = mesh.nvertices + np.arange(len(cut))
    is_behind = mesh.p[0, mesh.t].mean(axis=0) > x
    return type(mesh)(
        np.hstack([mesh.p, mesh.p[:, cut]]), np.where(is_behind, copy[mesh.t], mesh.t)
    )
