"""Properties of a space: its inf-sup constant, its slowest mode, what its projection removes."""

import math
from typing import Any, NamedTuple

import numpy as np
import skfem
from scipy.linalg import eigh
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from ..meshes.building import unit_square
from ..spaces import forms
from ..spaces.base import Space
from ..spaces.scalar import ScalarSpace
from ..support.arrays import Field

_VELOCITY = {"mini": skfem.ElementTriMini, "p1": skfem.ElementTriP1}
_QUADRATURE_ORDER = 6  # exact for a product of two cubic bubbles


class InfSup(NamedTuple):
    """The inf-sup constant, and the number of pressures that no velocity detects."""

    constant: float
    spurious_modes: int


def inf_sup(cells: int, velocity_element: str) -> InfSup:
    """The inf-sup constant on the unit torus, for a "mini" or "p1" velocity and a P1 pressure."""
    mesh = unit_square(cells)
    velocity = ScalarSpace(mesh, _VELOCITY[velocity_element](), _QUADRATURE_ORDER, periodic=True)
    pressure = ScalarSpace(mesh, skfem.ElementTriP1(), _QUADRATURE_ORDER, periodic=True)
    _, stiffness, divergence, pressure_mass = forms.assemble(velocity, pressure)
    # A constant velocity has no gradient, so one value of each component is fixed.
    free = np.arange(stiffness.shape[0]) % velocity.size > 0
    stiffness = stiffness[free][:, free]
    divergence = divergence[:, free]
    schur = divergence @ splu(stiffness.tocsc()).solve(divergence.T.toarray())
    # The first eigenvalue is the zero of the constant pressure.
    eigenvalues = eigh(schur, pressure_mass.toarray(), eigvals_only=True)[1:]
    spurious = int(np.sum(eigenvalues < 1e-10))  # zero but for round-off
    return InfSup(0.0 if spurious else math.sqrt(eigenvalues[0]), spurious)


def first_eigenvalue(space: Space) -> float:
    """The smallest eigenvalue of the discrete Stokes operator on a domain with walls."""
    # The eigenvalue nearest to -1 needs the inverse of 1 + A, which is one Stokes solve.
    solve = space.stokes_solver(1.0)
    resolvent = LinearOperator(space.mass.shape, lambda b: solve(b.reshape(-1, 1))[0], dtype=float)
    start = resolvent @ np.random.default_rng(0).standard_normal(space.velocity_size)
    eigenvalues, _ = eigsh(space.stiffness, 1, space.mass, sigma=-1, OPinv=resolvent, v0=start)
    return float(eigenvalues[0])


def potential(space: Space, field: Field) -> float:
    """‖q‖, where the discrete gradient of q is what the projection takes out of ``field``."""
    _, q = space.project(space.load_of("field", field))
    return math.sqrt(np.vdot(q, space.pressure_mass @ q))


def jittered_square(cells: int) -> Any:
    """The unit square, with each inner node moved at random by up to h/5 along each axis."""
    mesh = unit_square(cells)
    shifts = np.random.default_rng(0).uniform(-0.2, 0.2, mesh.p.shape) / cells
    shifts[:, mesh.boundary_nodes()] = 0
    return skfem.MeshTri(mesh.p + shifts, mesh.t)
