"""The stochastic increment on a grid: Σⱼ Gⱼ dWⱼ + Σᵢⱼ DGⱼ(u) vᵢ Iᵢⱼ.

With one process and v = G(u) it is the paper's G dW + DG G (dW² - k) / 2.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..grid import Grid
from ..noise import differentiate, evaluate
from ..spaces.rules import Rule
from ..support.arrays import Array
from ..terms import Term


class Coefficient:
    """One term's G at the velocities ``u``. Its process j has Gⱼ = eⱼ G."""

    def __init__(self, term: Term, u: Array, grid: Grid) -> None:
        self.term = term
        self.u = u
        self.grid = grid
        self.g = evaluate(term.noise, u, grid)

    def __getitem__(self, j: int) -> Array:
        return self.term.times_mode(j, self.g, self.grid)

    def kick(self, dW: Array) -> Array:
        """Σⱼ Gⱼ dWⱼ over the term's processes: all of Euler's increment."""
        (weight,) = self.term.weigh(dW[:, None, self.term.processes], self.grid)
        return self.g * weight

    def slope(self, v: Array, k: float) -> Array:
        """DG(u) v, or a difference quotient in its place."""
        if self.term.noise.has_derivative:
            return differentiate(self.term.noise, self.u, v, self.grid)
        # Off by O(√k), but times a term of mean zero, so the order stays 1.
        slope = evaluate(self.term.noise, self.u + np.sqrt(k) * v, self.grid) - self.g
        slope /= np.sqrt(k)
        return slope


class Unprojected:
    """The directions vᵢ = Gᵢ of the scheme as printed."""

    def __init__(self, coefficients: Sequence[Coefficient]) -> None:
        self._owners = [G for G in coefficients for _ in G.term.numbers]  # one for each process

    def __getitem__(self, i: int) -> Array:
        return self._owners[i][i]

    def combined(self, weights: Array) -> Array:
        """Σᵢ weights[sample, i, j] vᵢ for each j."""
        fields = np.stack([self[i] for i in range(len(self._owners))], axis=2)
        return np.moveaxis(weights.mT @ fields, 2, 0)


class Projected:
    """The directions vᵢ = Q Gᵢ, held as the rule's rows: (sample, process, coefficient)."""

    def __init__(self, rows: Array, rule: Rule) -> None:
        self._rows = rows
        self._rule = rule

    def __getitem__(self, i: int) -> Array:
        return self._rule.values(self._rows[:, i])

    def combined(self, weights: Array) -> "Projected":
        """Σᵢ weights[sample, i, j] vᵢ for each j, summed on coefficients: they are fewer."""
        return Projected(weights.mT @ self._rows, self._rule)


Directions = Unprojected | Projected
Fields = Array | Projected  # either gives a field on the grid for each index


def corrections(
    coefficients: Sequence[Coefficient], v: Directions, integrals: Array, k: float
) -> Iterator[Array]:
    """Parts that add up to Σᵢⱼ DGⱼ(u) vᵢ Iᵢⱼ, for all i and the j of these coefficients."""
    others = None
    for G in coefficients:
        if _has_shared_derivative(G):
            yield _over_all_modes(G, v.combined(integrals[:, :, G.term.processes]), k)
            continue
        yield from _own_processes(G, v, integrals, k)
        if len(G.term.numbers) < integrals.shape[1]:
            if others is None:
                others = v.combined(_between_terms(coefficients, integrals) / np.sqrt(k))
            yield from _other_processes(G, others, k)


def _own_processes(G: Coefficient, v: Directions, integrals: Array, k: float) -> Iterator[Array]:
    """DG(u) vᵢ times Σⱼ Iᵢⱼ eⱼ, for each i of the term itself."""
    own = G.term.processes
    for i, weight in zip(G.term.numbers, G.term.weigh(integrals[:, own, own], G.grid), strict=True):
        yield G.slope(v[i], k) * weight


def _other_processes(G: Coefficient, others: Fields, k: float) -> Iterator[Array]:
    """eⱼ DG(u) Σᵢ Iᵢⱼ vᵢ for each j, with i in other terms. ``others`` holds those sums over √k.

    Summing first takes one evaluation for each process, not one for each pair of them.
    """
    for j in G.term.numbers:
        yield G.term.times_mode(j, np.sqrt(k) * G.slope(others[j], k), G.grid)


def _between_terms(coefficients: Sequence[Coefficient], integrals: Array) -> Array:
    """The integrals Iᵢⱼ, with zero where i and j belong to the same term."""
    between = integrals.copy()
    for G in coefficients:
        between[:, G.term.processes, G.term.processes] = 0
    return between


def _has_shared_derivative(G: Coefficient) -> bool:
    """Whether it is quicker to sum over the term's modes before DG is applied than after."""
    modes = G.term.modes(G.grid)
    return G.term.noise.has_derivative and modes is not None and modes.shape[1] > len(modes)


def _over_all_modes(G: Coefficient, w: Fields, k: float) -> Array:
    """Σⱼ eⱼ DG(u) wⱼ = DG(u) Σⱼ eⱼ wⱼ, since the derivative is linear and pointwise.

    Vector modes scale each component of the result in their own way, so each takes a call.
    """
    modes = G.term.modes(G.grid)
    assert modes is not None
    sums = np.zeros((len(modes), *G.u.shape))
    for j in range(modes.shape[1]):
        sums += modes[:, j, None, None] * w[j]
    if len(modes) == 1:
        return G.slope(sums[0], k)
    return np.array([G.slope(direction, k)[c] for c, direction in enumerate(sums)])
