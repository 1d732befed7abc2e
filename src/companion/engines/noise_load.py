"""The load of the stochastic increment, for a sum of any noises, a few samples at a time."""

import operator
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from .. import schemes
from ..arrays import Array
from ..grid import Grid
from ..noise import AdditiveNoise, PointwiseNoise, evaluate
from ..spaces.base import Space
from ..spaces.mixed import MixedSpace
from ..spaces.nodes import Nodes
from ..terms import Term, terms_of

_CHUNK_ENTRIES = 60_000  # the noise's temporaries stay in the core's own cache

Rule = Space | Nodes  # where a noise is evaluated


def rule_for(term: Term, space: Space) -> Rule:
    """A Fourier space has only its grid, where it interpolates anyway."""
    nodal = isinstance(term.noise, PointwiseNoise) and term.noise.interpolate
    return space._nodes if nodal and isinstance(space, MixedSpace) else space


def _by_sample(rule: Rule, u: Array) -> Array:
    """What ``rule.values`` takes, laid out to be read sample by sample."""
    return np.asfortranarray(rule.interpolate @ u if isinstance(rule, Nodes) else u)


def _finished(rule: Rule, loads: Array) -> Array:
    return rule.integrate @ loads if isinstance(rule, Nodes) else loads


def _chunks(rule: Rule, samples: int) -> list[slice]:
    size = max(1, _CHUNK_ENTRIES // rule.grid.x.size)
    return [slice(start, start + size) for start in range(0, samples, size)]


class NoiseLoad:
    """Σⱼ Gⱼ dWⱼ + Σᵢⱼ DGⱼ vᵢ Iᵢⱼ against each basis function, with vᵢ = Gᵢ or its projection."""

    def __init__(self, noise: Any, space: Space) -> None:
        self._space, self._terms = space, terms_of(noise)
        self._varying: dict[Rule, list[Term]] = {}
        self._additive: dict[int, Array] = {}  # the load of each such process
        for term in self._terms:
            if type(term.noise) is AdditiveNoise:
                self._additive[term.processes.start] = space.load_of("noise", term.noise.field)
            else:
                self._varying.setdefault(rule_for(term, space), []).append(term)
        self._additive_loads = np.hstack([*self._additive.values()] or [np.empty(0)])
        for rule in self._varying:
            rule.grid.forget()
        # Nodal values pass through the mass matrix anyway, so u can travel with them.
        self._carrier = next((rule for rule in self._varying if isinstance(rule, Nodes)), None)
        count = self._terms[-1].processes.stop
        kept = [rule.grid.x.nbytes for rule, terms in self._varying.items() for _ in terms]
        self.scratch_bytes = sum(kept) + 24 * count * space.velocity_size * bool(kept)
        self.shared_bytes = 6 * count * max([*kept, 8 * _CHUNK_ENTRIES])

    def __call__(self, scheme: schemes.Scheme, u: Array, dW: Array, areas: Any, k: float) -> Array:
        """That load plus the load of ``u``."""
        parts = [] if self._carrier else [self._space.mass @ u]
        if self._additive:
            parts.append(self._additive_loads @ dW[:, list(self._additive)].T)
        if self._varying:
            parts += self._varying_loads(scheme, u, dW, areas, k)
        return reduce(operator.iadd, parts)

    def _varying_loads(
        self, scheme: schemes.Scheme, u: Array, dW: Array, areas: Any, k: float
    ) -> Iterator[Array]:
        columns = {rule: _by_sample(rule, u) for rule in self._varying}
        integrals = schemes.iterated_integrals(dW, areas, k) if scheme.corrected else dW
        kept, projections = self._project(columns, u) if scheme.projected else ({}, [])
        for rule, terms in self._varying.items():
            grid, loads = rule.grid, np.empty_like(columns[rule])
            projected = [_by_sample(rule, projection) for projection in projections]
            # The printed scheme takes every term's G as a direction, wherever that term is loaded.
            needed = self._terms if scheme.corrected and not scheme.projected else terms
            for some in _chunks(rule, len(dW)):
                values = rule.values(columns[rule][:, some])
                if scheme.projected:
                    g = kept.pop((rule, some.start))
                    v = (rule.values(projection[:, some]) for projection in projected)
                else:
                    g = {term: evaluate(term.noise, values, grid) for term in needed}
                    v = (field for term in needed for field in term.fields(g[term], grid))
                pairs = self._pairs(terms, v, integrals[some], grid, k) if scheme.corrected else {}
                parts = []
                for term in terms:
                    (kick,) = term.weigh(dW[some, None, term.processes], grid)
                    own = term.noise, grid, values, g[term], g[term], kick, k, pairs.get(term)
                    parts.append(schemes.increment(scheme, *own))
                parts += [values] * (rule is self._carrier)
                loads[:, some] = rule.load(reduce(operator.iadd, parts))
            yield _finished(rule, loads)

    def _project(self, columns: dict[Rule, Array], u: Array) -> tuple[dict[Any, Any], list[Array]]:
        """Each term's G(u), chunk by chunk, and the projection of each process's coefficient."""
        kept, loads = {}, dict(self._additive)
        for rule, terms in self._varying.items():
            own = [j for term in terms for j in range(term.processes.start, term.processes.stop)]
            parts = [np.empty_like(columns[rule]) for _ in own]
            for some in _chunks(rule, u.shape[1]):
                values = rule.values(columns[rule][:, some])
                g = kept[rule, some.start] = {
                    t: evaluate(t.noise, values, rule.grid) for t in terms
                }
                fields = (field for term in terms for field in term.fields(g[term], rule.grid))
                for part, field in zip(parts, fields, strict=True):
                    part[:, some] = rule.load(field)
            loads |= {j: _finished(rule, part) for j, part in zip(own, parts, strict=True)}
        projections = (self._space.project(loads.pop(j))[0] for j in sorted(loads))
        return kept, [np.broadcast_to(projection, u.shape) for projection in projections]

    def _pairs(
        self, terms: list[Term], v: Iterable[Array], integrals: Array, grid: Grid, k: float
    ) -> dict[Term, Iterable[tuple[Array, Array]]]:
        """For each term, the directions to differentiate it in, with their iterated integrals.

        A derivative is linear, so the directions of all other terms are summed first. That takes
        two evaluations for each process instead of one for each pair of them.
        """
        if len(self._terms) == 1:  # its directions can be made one at a time
            return {terms[0]: zip(v, terms[0].weigh(integrals, grid), strict=True)}
        directions, foreign = np.stack(list(v), axis=2), integrals / np.sqrt(k)
        for term in self._terms:
            foreign[:, term.processes, term.processes] = 0
        others = foreign.mT @ directions
        pairs: dict[Term, Iterable[tuple[Array, Array]]] = {}
        for term in terms:
            own = term.processes
            along = [
                field for each in (directions, others) for field in np.moveaxis(each, 2, 0)[own]
            ]
            weights = term.weigh(integrals[:, own, own], grid)
            weights += term.weigh(np.sqrt(k) * np.eye(term.count)[None], grid)
            pairs[term] = zip(along, weights, strict=True)
        return pairs
