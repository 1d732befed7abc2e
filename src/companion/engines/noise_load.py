"""The load of the stochastic increment, made a few samples at a time so that it stays in cache."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from ..noise import AdditiveNoise, Noise, PointwiseNoise
from ..schemes import Step, Variant, iterated_integrals
from ..spaces.base import Space
from ..spaces.mixed import MixedSpace
from ..spaces.rules import Nodes, Quadrature, Rule
from ..support.arrays import Array, slices
from ..terms import Term, terms_of
from .base import batch_size
from .increment import Coefficient, Directions, Projected, Unprojected, corrections

_CHUNK_ENTRIES = 60_000  # the noise's temporaries stay in the core's own cache
# Arrays that are alive at once, counted for the estimate of a run's memory.
_CHUNK_FIELDS = 8  # of a chunk's size, besides each term's G
_INTEGRAL_ARRAYS = 3  # of the size of a step's iterated integrals
_SOLVER_BLOCKS = 6  # of the size of the loads that are projected together

Chunk = tuple[slice, list[Coefficient]]  # a few samples, and each term's G at their velocities


def is_interpolated(term: Term, space: Space) -> bool:
    """Whether a term is evaluated at nodes. A Fourier space has only its grid."""
    nodal = isinstance(term.noise, PointwiseNoise) and term.noise.interpolate
    return nodal and isinstance(space, MixedSpace)


def rule_for(term: Term, space: Space) -> Rule:
    if isinstance(space, MixedSpace) and is_interpolated(term, space):
        return space.nodal_rule
    return Quadrature(space)


class _Terms:
    """Terms that depend on u and are evaluated by one rule: at nodes, or at quadrature points."""

    def __init__(self, terms: list[Term], space: Space) -> None:
        self.terms = terms
        self.rule = rule_for(terms[0], space)
        self.processes = [j for term in terms for j in term.numbers]
        self.chunk_size = max(1, _CHUNK_ENTRIES // self.rule.grid.x.size)
        self.rule.grid.forget()

    def chunks(self, u: Array) -> Iterator[Chunk]:
        rows = self.rule.rows(u)
        for some in slices(len(rows), self.chunk_size):
            values = self.rule.values(rows[some])
            yield some, [Coefficient(term, values, self.rule.grid) for term in self.terms]


class NoiseLoad:
    """(Σⱼ Gⱼ dWⱼ + Σᵢⱼ DGⱼ vᵢ Iᵢⱼ, φ) for a sum of any noises.

    An additive term has a fixed load, and no part in the second sum but its direction vᵢ.
    The other terms are evaluated at every step, in at most two sets: one for each rule.
    """

    def __init__(self, noise: Noise | Sequence[Noise], space: Space) -> None:
        self._space = space
        self._terms = terms_of(noise)
        self._count = self._terms[-1].processes.stop
        self._additive: list[int] = []  # the processes of the additive terms
        loads = [np.empty((space.velocity_size, 0))]
        by_rule: dict[bool, list[Term]] = {}
        for term in self._terms:
            if type(term.noise) is AdditiveNoise:
                self._additive.append(term.processes.start)
                loads.append(space.load_of("noise", term.noise.field))
            else:
                by_rule.setdefault(is_interpolated(term, space), []).append(term)
        self._additive_loads = np.hstack(loads)
        self._sets = [_Terms(terms, space) for terms in by_rule.values()]

    def __call__(self, variant: Variant, u: Array, step: Step, plus_u: bool = False) -> Array:
        """The load of the increment at the velocities ``u``, and with ``plus_u`` that of u too."""
        chunks: dict[_Terms, Iterable[Chunk]] = {terms: terms.chunks(u) for terms in self._sets}
        integrals = projections = None
        if variant.corrected and self._sets:
            own = slice(self._count)  # a reader's scheme may have further processes
            if variant.areas and self._count > 1:
                integrals = step.integrals[:, own, own]
            else:
                integrals = iterated_integrals(step.dW[:, own], None, step.k)
            if variant.projected:  # G is then needed twice, so its values are kept
                chunks = {terms: list(chunks[terms]) for terms in self._sets}
                projections = self._projections(chunks, u.shape[1])

        loads = []
        for terms in self._sets:
            # Values at nodes pass through the mass matrix anyway, so u joins them at no cost.
            with_u = plus_u and isinstance(terms.rule, Nodes)
            plus_u = plus_u and not with_u
            rows = np.empty(u.shape[::-1])
            for some, coefficients in chunks[terms]:
                first, *others = coefficients
                total = first.kick(step.dW[some])
                for G in others:
                    total += G.kick(step.dW[some])
                if integrals is not None:
                    v = self._directions(terms.rule, coefficients, projections, some)
                    for part in corrections(coefficients, v, integrals[some], step.k):
                        total += part
                if with_u:
                    total += first.u
                rows[some] = terms.rule.load(total)
            loads.append(terms.rule.columns(rows))
        if self._additive:
            loads.append(self._additive_loads @ step.dW[:, self._additive].T)

        load = self._space.mass @ u if plus_u else loads.pop()
        for part in loads:
            load += part
        return load

    def _directions(
        self, rule: Rule, at_hand: list[Coefficient], projections: Array | None, some: slice
    ) -> Directions:
        """The vᵢ of every process, at the rule's points and for the samples ``some``."""
        if projections is not None:
            chunk = projections[some]
            rows = rule.rows(chunk.reshape(-1, chunk.shape[2]).T)
            return Projected(rows.reshape(chunk.shape), rule)
        known = {G.term: G for G in at_hand}
        u = at_hand[0].u
        return Unprojected([known.get(t) or Coefficient(t, u, rule.grid) for t in self._terms])

    def _projections(self, chunks: dict[_Terms, Iterable[Chunk]], samples: int) -> Array:
        """The coefficients of each Q Gᵢ, of shape (sample, process, coefficient)."""
        projections = np.empty((samples, self._count, self._space.velocity_size))
        projections[:, self._additive] = self._additive_projections
        rows = projections.reshape(samples * self._count, -1)  # a view, by sample and then process
        for terms in self._sets:
            for some, coefficients in chunks[terms]:
                for G in coefficients:
                    for j in G.term.numbers:
                        projections[some, j] = terms.rule.load(G[j])
            # These loads are projected in place. The solver is quickest on many at once.
            loaded = np.add.outer(self._count * np.arange(samples), terms.processes).ravel()
            for block in slices(len(loaded), batch_size(self._space)):
                columns = terms.rule.columns(rows[loaded[block]])
                rows[loaded[block]] = self._space.project(columns)[0].T
        return projections

    @cached_property
    def _additive_projections(self) -> Array | float:
        return self._space.project(self._additive_loads)[0].T if self._additive else 0.0

    def scratch_bytes(self, variant: Variant, samples: int) -> float:
        """The peak memory of one call."""
        if not self._sets:
            return 0
        field = max(terms.rule.grid.x.nbytes for terms in self._sets)
        chunk = min(samples, max(terms.chunk_size for terms in self._sets))
        count = self._count
        row = 8 * self._space.velocity_size
        size = count * field  # the modes
        size += (_CHUNK_FIELDS + len(self._terms)) * chunk * field
        if variant.corrected:
            size += _INTEGRAL_ARRAYS * 8 * samples * count**2
            size += chunk * count * (row if variant.projected else 2 * field)  # the directions
            if not all(term.noise.has_derivative for term in self._terms):
                size += chunk * count * field  # their weights
        if variant.projected:
            size += samples * (1 + len(self._terms)) * field  # u and each G, which are kept
            size += samples * count * row  # the projections
            size += _SOLVER_BLOCKS * min(samples * count, batch_size(self._space)) * row
        return size
