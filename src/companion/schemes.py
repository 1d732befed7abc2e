"""The paper's algorithm, and the small object that it and a reader's own are written against."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .problem import Problem
from .spaces.base import Space, StokesSolver
from .support import checks
from .support.arrays import Array, State


def milstein(d: Discretization, name: str = "milstein") -> Iterator[State]:
    """Algorithm 1 on Fourier modes, and Algorithm 2 on a mesh."""
    u, solve = d.initial, d.solver(d.k)
    for step in d.steps:
        # (u + G(u) dW + DG(u) G(u) (dW² - k) / 2 + k f, φ), or the variant `name`
        load = d.u_plus_noise(u, step, name)
        load += d.k * d.force(step.t, step.W)
        # (u, φ) + k viscosity (∇u, ∇φ) - (k p, div φ) = load(φ), with div u = 0
        u, kp = solve(load)
        yield u, kp / d.k


@dataclass(frozen=True)
class Variant:
    """What the stochastic increment Σⱼ Gⱼ dWⱼ + Σᵢⱼ DGⱼ vᵢ Iᵢⱼ of a built-in scheme holds."""

    corrected: bool  # whether it has the second sum
    projected: bool  # whether vᵢ is the projection of Gᵢ, or Gᵢ itself
    areas: bool  # whether Iᵢⱼ takes the Lévy areas


SCHEMES = {
    "euler": Variant(corrected=False, projected=False, areas=False),
    "milstein": Variant(corrected=True, projected=False, areas=True),
    "projected-milstein": Variant(corrected=True, projected=True, areas=True),
    "projected-milstein-without-areas": Variant(corrected=True, projected=True, areas=False),
}
DEFAULT_SCHEME = "projected-milstein"


class Discretization(ABC):
    """What a scheme works with, for one step size and one batch of samples.

    A scheme is a generator function of this object. For each of the ``steps`` it yields the
    coefficients ``u, p`` at the step's end. Coefficients have a column per sample, and so do
    loads, which hold a field's products with the basis functions φ.

    Attributes
    ----------
    problem
        The :class:`Problem`.
    space
        The space. Its ``mass`` and ``stiffness`` are the sparse matrices of (u, φ) and (∇u, ∇φ).
        They hold the walls' nodes too, in the rows ``wall_rows``. Only ``solver`` and ``project``
        impose the walls, so a solve of your own must keep those rows at their ``initial`` values.
        ``values(u)`` is the field on ``space.grid``, of shape ``(dim, samples, points)``, and
        ``load(values)`` is the load of such a field, or of a list with an array or a number for
        each component. A 1-D array is read along the points, so a number for each sample needs
        the shape ``(samples, 1)``. ``gradients(u)`` holds ∂uᵢ/∂xⱼ on that grid,
        with the shape ``(i, j, samples, points)``. ``project(load)`` gives the coefficients of a
        field's divergence-free part, and the potential of the rest. Its walls are at rest; to
        project with the velocity of the problem's walls, call ``solver(0)`` instead.
    k
        The time step.
    initial
        The velocity at the start.
    steps
        A list with an entry for each step. ``step.t`` is its end. ``step.dW`` and ``step.W``, of
        shape ``(samples, processes)``, are its increments and the path at its end.
        ``step.integrals[sample, i, j]`` integrates dWᵢ(r) dWⱼ(s) over r < s within the step.
        The paths may have more processes than the problem's noise, which takes the first ones.
    """

    problem: Problem
    space: Space
    k: float
    initial: Array
    steps: Sequence[Step]

    @abstractmethod
    def solver(self, tau: float) -> StokesSolver:
        """The map from a load to ``u, q``, where div u = 0, u has the walls' velocity, and

        (u, φ) + ``tau`` viscosity (∇u, ∇φ) - (q, div φ) = load(φ).

        Each value of ``tau`` is factorised once, for all batches.
        """

    @abstractmethod
    def force(self, t: float, W: Array) -> Array:
        """The load of the force at time ``t``. Only a :class:`RandomForce` reads ``W``."""

    @abstractmethod
    def noise(self, u: Array, step: Step, name: str) -> Array:
        """The load of the stochastic increment that the built-in scheme ``name`` adds to ``u``."""

    @abstractmethod
    def u_plus_noise(self, u: Array, step: Step, name: str) -> Array:
        """``space.mass @ u + noise(u, step, name)``, often in less time."""


@dataclass(frozen=True, eq=False, slots=True)
class Step:
    """One time step of a batch. Its Lévy areas are fetched only if a scheme asks for them."""

    t: float
    k: float
    dW: Array
    W: Array
    areas: Callable[[], Array | None] = lambda: None

    @property
    def integrals(self) -> Array:
        several = self.dW.shape[1] > 1
        return iterated_integrals(self.dW, self.areas() if several else None, self.k)


def iterated_integral(dW: Array, k: float) -> Array:
    """The double Itô integral of dW over one step."""
    return 0.5 * (dW**2 - k)


def iterated_integrals(dW: Array, areas: Array | None, k: float) -> Array:
    """Iᵢⱼ for each sample: dWᵢ dWⱼ / 2 + Aᵢⱼ off the diagonal. No areas count as zero."""
    integrals = 0.5 * dW[:, :, None] * dW[:, None] + (0 if areas is None else areas)
    np.einsum("sjj->sj", integrals)[:] = iterated_integral(dW, k)
    return integrals


def linear_factor(name: str, alpha: float, dW: Array, k: float) -> Array:
    """The number m with u + increment = m u when G(u) = alpha u, for each entry of ``dW``."""
    factor = 1 + alpha * dW
    if SCHEMES[name].corrected:
        factor += alpha * alpha * iterated_integral(dW, k)
    return factor


def exact_factor(alpha: float, W: Array, t: float) -> Array:
    """The limit of the product of those factors up to time ``t``: geometric Brownian motion."""
    return np.exp(alpha * W - 0.5 * alpha**2 * t)


Generator = Callable[[Discretization], Iterable[State]]
Scheme = str | Generator


def checked(argument: str, scheme: Scheme) -> Scheme:
    """The name of a built-in scheme, or a reader's own in a form that can be a key."""
    if callable(scheme):
        return scheme if isinstance(scheme, Hashable) else partial(scheme)
    checks.choice(argument, scheme, SCHEMES, "or a generator function of a Discretization")
    return scheme


def name_of(scheme: object) -> str:
    """The name of a scheme, or that of its class if it has none."""
    if isinstance(scheme, partial):
        return name_of(scheme.func)
    return scheme if isinstance(scheme, str) else getattr(scheme, "__name__", type(scheme).__name__)
