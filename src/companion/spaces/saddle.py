"""The saddle-point system of one Stokes step, factorised once for many right-hand sides."""

from contextlib import suppress

import numpy as np
import scipy.sparse as sparse

from ..support.arrays import Array, State
from .dissection import BlockFactors, dissect
from .scalar import ScalarSpace

# The largest residual to accept, relative to the solution and to the right-hand side. The first
# alone would pass a singular system, whose solution is huge.
_BACKWARD_ERROR = 1e-11
_RELATIVE_RESIDUAL = 1e-7
_MOST_REFINEMENTS = 3  # a sound system needs no more
_PIVOT_SHIFT = 1e-8  # the square root of round-off, so that each refinement gains as many digits


class SaddleLayout:
    """Which of the unknowns (velocity, then pressure) are solved for, and in what order."""

    def __init__(self, velocity: ScalarSpace, pressure: ScalarSpace) -> None:
        mesh = velocity.mesh
        offsets = velocity.size * np.arange(mesh.dim())[:, None]
        first_pressure = velocity.size * mesh.dim()
        self.bubbles = velocity.vector_rows(velocity.bubbles)
        cells = np.hstack([*(velocity.cells + offsets[:, None]), pressure.cells + first_pressure])
        # One pressure value is pinned at zero, and the mean is taken out afterwards.
        skipped = np.r_[velocity.vector_rows(velocity.walls), self.bubbles, first_pressure]
        cells[np.isin(cells, skipped)] = -1
        groups, self.factor_entries = dissect(cells, mesh.p[:, mesh.t].min(axis=1).T)
        self.order = np.concatenate([np.arange(0), *groups])
        self.sizes = [len(group) for group in groups]


class SaddleSolver:
    """The solver of A u - Bᵀq = load, B u = 0, with u zero on walls and q of mean zero.

    Bubbles couple only within their cell, so they are eliminated first, by sparse products.
    The solver measures its own residual when it is built, and refines or refuses accordingly.
    ``integrals`` are those of the pressure's basis functions.
    """

    def __init__(
        self, A: sparse.csr_array, B: sparse.csr_array, integrals: Array, layout: SaddleLayout
    ) -> None:
        size = A.shape[0]
        system = sparse.block_array([[A, -B.T], [-B, None]], format="csr")
        bubble_inverse = np.zeros(system.shape[0])
        bubble_inverse[layout.bubbles] = 1 / A.diagonal()[layout.bubbles]
        # Scaled so that velocity and pressure pivots are of order one for every k and h.
        scales = np.r_[A.diagonal(), (B * B) @ (1 / A.diagonal())] ** -0.5
        kept = sparse.diags_array(scales, format="csc")[:, layout.order]
        # `extend` takes the kept unknowns to all: it adds the bubbles that go with them.
        extend = sparse.csr_array(kept - sparse.diags_array(bubble_inverse) @ (system @ kept))
        self._condensed = sparse.csr_array(extend.T @ (system @ extend))
        self._to_velocity = extend[:size]
        self._to_pressure = extend[size:]
        self._restrict = sparse.csr_array(self._to_velocity.T)
        self._bubble_inverse = bubble_inverse[:size, None]
        self._mean = integrals / integrals.sum()
        # Without bubbles a block can be singular although the system is not. A tiny shift of the
        # pressure's diagonal mends that, and refinement against the true matrix undoes the shift.
        pressures = sparse.diags_array((layout.order >= size).astype(float))
        for shift in (0.0, _PIVOT_SHIFT):
            with suppress(np.linalg.LinAlgError):
                self._factors = BlockFactors(self._condensed - shift * pressures, layout.sizes)
                self._refinements = self._refinements_needed()
                return
        raise ValueError(
            "mesh gives a singular Stokes system (its residual stays large); refine it, "
            "remove badly shaped cells, or use element='mini'"
        )

    def _solve_condensed(self, rhs: Array, refinements: int) -> Array:
        if not refinements:
            return self._factors.solve(rhs)
        x = self._solve_condensed(rhs.copy(), refinements - 1)
        return x + self._factors.solve(rhs - self._condensed @ x)

    def _refinements_needed(self) -> int:
        """How often a solution must be corrected by its residual, until that is small.

        The solve is linear, so a few random right-hand sides speak for all others.
        """
        rhs = np.random.default_rng(0).standard_normal((self._condensed.shape[0], 2))
        for refinements in range(_MOST_REFINEMENTS + 1):
            x = self._solve_condensed(rhs.copy(), refinements)
            residual = np.linalg.norm(rhs - self._condensed @ x)
            allowed = _BACKWARD_ERROR * np.linalg.norm(x), _RELATIVE_RESIDUAL * np.linalg.norm(rhs)
            if residual <= min(allowed):
                return refinements
        raise np.linalg.LinAlgError

    def __call__(self, load: Array, divergence: Array | None = None) -> State:
        """The solution u, q for each column of ``load``, with B u = ``divergence`` if given."""
        rhs = self._restrict @ load
        if divergence is not None:
            rhs -= self._to_pressure.T @ divergence
        x = self._solve_condensed(rhs, self._refinements)
        u, q = self._to_velocity @ x, self._to_pressure @ x
        u += self._bubble_inverse * load
        q -= self._mean @ q
        return u, q
