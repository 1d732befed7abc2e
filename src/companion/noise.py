"""The noise coefficient G(u) and its derivative DG(u)v."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .grid import Grid
from .support import checks
from .support.arrays import Array, Field


class Noise(ABC):
    """Subclass this for a noise of your own: define ``G`` and, if you know it, ``DG``.

    ``u`` and ``v`` have shape ``(dim, samples, points)``, and ``grid`` is a :class:`Grid`.
    Each sample must be treated on its own.
    Without ``DG`` the Milstein schemes run derivative-free, with the same order. The errors can
    differ, so give it if you compare errors on long steps.

    Examples
    --------
    >>> import numpy as np
    >>> import companion as cp
    >>> class Saturating(cp.Noise):
    ...     def G(self, u, grid):
    ...         return u / np.sqrt(1 + grid.inner(u, u))
    >>> Saturating().has_derivative
    False
    """

    @abstractmethod
    def G(self, u: Array, grid: Grid) -> Any:
        """The field that multiplies dW, with the shape of ``u``."""

    def DG(self, u: Array, v: Array, grid: Grid) -> Any:
        """The derivative of ``G`` at ``u`` in the direction ``v``."""
        raise NotImplementedError

    @property
    def has_derivative(self) -> bool:
        """Whether ``DG`` is defined."""
        return type(self).DG is not Noise.DG


@dataclass(frozen=True)
class LinearNoise(Noise):
    """G(u) = ``alpha`` u, the noise of the paper's experiments."""

    alpha: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", checks.finite("alpha", self.alpha))

    def G(self, u: Array, grid: Grid) -> Array:
        return self.alpha * u

    def DG(self, u: Array, v: Array, grid: Grid) -> Array:
        return self.alpha * v


@dataclass(frozen=True)
class AdditiveNoise(Noise):
    """G(u) = ``field(x)``, whatever u is. All schemes then agree, at the cost of Euler's."""

    field: Field

    def __post_init__(self) -> None:
        checks.function("field", self.field, "x")

    def G(self, u: Array, grid: Grid) -> Array:
        return np.broadcast_to(grid.sample(self.field, "noise: field"), u.shape)

    def DG(self, u: Array, v: Array, grid: Grid) -> Array:
        return np.zeros_like(v)


@dataclass(frozen=True)
class PointwiseNoise(Noise):
    """G(u)(x) = ``g(u(x))``, with DG(u)v = ``derivative(u, v)`` if that is given.

    ``u[0]``, ``u[1]`` are arrays of any shape; both functions return one entry per component.
    With ``interpolate=True`` they are evaluated at the nodes of the finite elements instead of
    the quadrature points, which is several times faster and moves the answer by O(h²).

    Examples
    --------
    >>> import numpy as np
    >>> import companion as cp
    >>> noise = cp.PointwiseNoise(
    ...     lambda u: [np.sin(u[1]), np.cos(u[0])],
    ...     lambda u, v: [np.cos(u[1]) * v[1], -np.sin(u[0]) * v[0]],
    ... )
    >>> noise.has_derivative
    True
    """

    g: Callable[[Array], Any]
    derivative: Callable[[Array, Array], Any] | None = None
    _: KW_ONLY
    interpolate: bool = False

    def __post_init__(self) -> None:
        checks.choice("interpolate", self.interpolate, (False, True))
        checks.function("g", self.g, "u")
        checks.function("derivative", self.derivative, "u, v", optional=True)

    def G(self, u: Array, grid: Grid) -> Any:
        return self.g(u)

    def DG(self, u: Array, v: Array, grid: Grid) -> Any:
        if self.derivative is None:
            raise NotImplementedError
        return self.derivative(u, v)

    @property
    def has_derivative(self) -> bool:
        return self.derivative is not None


@dataclass(frozen=True)
class QWienerNoise(PointwiseNoise):
    """Σ ``g(u)`` eⱼ(x) dWⱼ, with a Wiener process for each of the ``modes`` eⱼ.

    A mode returns one array, or a vector that scales ``g(u)`` component by component. Include the
    root of its eigenvalue in it. The rest is as for :class:`PointwiseNoise`; ``G`` and ``DG`` are
    the factor that all modes share, which is evaluated once.

    The default scheme takes a projection for each mode, so with hundreds of them consider
    ``"euler"``. State a noise that does not depend on u as a list of :class:`AdditiveNoise`.

    Examples
    --------
    >>> import numpy as np
    >>> import companion as cp
    >>> modes = [lambda x, j=j: np.sin(j * np.pi * x[0]) / j for j in (1, 2, 3)]
    >>> len(cp.QWienerNoise(np.tanh, modes=modes).modes)
    3
    """

    modes: Sequence[Field] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_fields("modes", self.modes)
        object.__setattr__(self, "modes", tuple(self.modes))


@dataclass(frozen=True)
class NonlocalNoise(Noise):
    """G(u) = Σ sin((u, φᵢ)) ψᵢ, with ``probes`` φᵢ(x) and ``shapes`` ψᵢ(x).

    It satisfies (A1)-(A4) when every shape is smooth, periodic and divergence-free.
    """

    probes: Sequence[Field]
    shapes: Sequence[Field]

    def __post_init__(self) -> None:
        _check_fields("probes", self.probes)
        _check_fields("shapes", self.shapes)
        if len(self.probes) != len(self.shapes):
            raise ValueError(
                f"probes and shapes must pair up, got {len(self.probes)} and {len(self.shapes)}"
            )

    def _readings(self, u: Array, grid: Grid) -> Array:
        return np.hstack([grid.inner(u, grid.sample(phi, "probes")) for phi in self.probes])

    def _combine(self, amplitudes: Array, grid: Grid) -> Array:
        return amplitudes @ np.hstack([grid.sample(psi, "shapes") for psi in self.shapes])

    def G(self, u: Array, grid: Grid) -> Array:
        return self._combine(np.sin(self._readings(u, grid)), grid)

    def DG(self, u: Array, v: Array, grid: Grid) -> Array:
        return self._combine(np.cos(self._readings(u, grid)) * self._readings(v, grid), grid)


def _check_fields(name: str, fields: Any) -> None:
    if not isinstance(fields, Sequence) or not fields or not all(map(callable, fields)):
        raise ValueError(f"{name} must be a non-empty list of functions of x")


def _frozen(field: Array) -> Array:
    """A read-only view of a field: a noise that changed its argument would corrupt the step."""
    view = field.view()
    view.flags.writeable = False
    return view


def evaluate(noise: Noise, u: Array, grid: Grid) -> Array:
    """G(u), with its shape checked."""
    return checks.vector_field("noise: g(u)", noise.G(_frozen(u), grid), u.shape)


def differentiate(noise: Noise, u: Array, v: Array, grid: Grid) -> Array:
    """DG(u)v, with its shape checked."""
    return checks.vector_field(
        "noise: derivative(u, v)", noise.DG(_frozen(u), _frozen(v), grid), u.shape
    )
