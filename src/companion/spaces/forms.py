"""The bilinear forms of Algorithm 2, assembled by scikit-fem one component at a time."""

from typing import Any

import scipy.sparse as sparse
from skfem import BilinearForm
from skfem.helpers import dot, grad

from .scalar import ScalarSpace


def assemble(velocity: ScalarSpace, pressure: ScalarSpace) -> tuple[sparse.csr_array, ...]:
    """The matrices of (u, φ), (∇u, ∇φ), (div u, ψ) and (p, ψ)."""
    trial, test = velocity.basis(), pressure.basis()
    dim = velocity.mesh.dim()

    def matrix(form: Any, rows: ScalarSpace, columns: ScalarSpace, *bases: Any) -> Any:
        return rows.identify.T @ BilinearForm(form).assemble(*bases) @ columns.identify

    mass = matrix(lambda u, phi, _: u * phi, velocity, velocity, trial)
    stiffness = matrix(lambda u, phi, _: dot(grad(u), grad(phi)), velocity, velocity, trial)
    partials = [
        matrix(lambda u, psi, _, i=i: grad(u)[i] * psi, pressure, velocity, trial, test)
        for i in range(dim)
    ]
    pressure_mass = matrix(lambda p, psi, _: p * psi, pressure, pressure, test)
    blocks = sparse.block_diag([mass] * dim), sparse.block_diag([stiffness] * dim)
    return tuple(map(sparse.csr_array, (*blocks, sparse.hstack(partials), pressure_mass)))
