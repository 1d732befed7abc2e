"""Nested dissection: a sparse symmetric solve as a sequence of small dense products.

A general sparse solver walks its factors entry by entry. Here the unknowns are grouped so that
the factors are dense blocks, and each block meets a whole batch of samples in one ``matmul``.
"""

from collections import defaultdict

import numpy as np
import scipy.sparse as sparse

from ..support.arrays import Array

_LEAF_UNKNOWNS = 64  # smaller blocks cost more in Python overhead than they save in flops


def dissect(cell_unknowns: Array, corners: Array) -> tuple[list[Array], int]:
    """Groups of unknowns in elimination order, and the number of entries in the factors.

    The cells are halved again and again, by the position of their ``corners``. An unknown joins
    the group of the smallest part that holds all of its cells; negative unknowns are skipped.
    """
    cells_of = np.bincount(cell_unknowns[cell_unknowns >= 0], minlength=1)
    placed = np.zeros(len(cells_of), dtype=bool)
    groups: list[Array] = []

    def visit(cells: Array) -> int:
        """Add the groups of this part, its halves first, and count their entries."""
        touched = cell_unknowns[cells]
        unknowns, counts = np.unique(touched[touched >= 0], return_counts=True)
        inner = unknowns[counts == cells_of[unknowns]]
        entries = 0
        if len(inner) > _LEAF_UNKNOWNS and len(cells) > 1:
            entries = sum(visit(cells[half]) for half in _halves(corners[cells]))
        own = inner[~placed[inner]]
        placed[own] = True
        if len(own):
            groups.append(own)
        return entries + len(own) * (len(own) + 2 * (len(unknowns) - len(inner)))

    entries = visit(np.arange(len(cell_unknowns)))
    return groups, entries


def _halves(corners: Array) -> list[Array]:
    """The numbers of the cells on each side of a cut across their longest extent."""
    position = corners[:, np.ptp(corners, axis=0).argmax()]
    order = np.argsort(position, kind="stable")
    # Keeping ties together makes the cut follow a mesh line, unless a side would get too few.
    cut = int(np.searchsorted(position[order], position[order[len(order) // 2]]))
    return np.split(order, [cut if 4 * cut > len(order) else len(order) // 2])


class BlockFactors:
    """The block LDLᵀ factors of a symmetric matrix whose rows are sorted by group."""

    def __init__(self, matrix: sparse.csr_array, sizes: list[int]) -> None:
        ends = np.cumsum(sizes, dtype=int)
        # Eliminating a group changes the matrix on its later neighbours, by a Schur complement.
        # That update waits here until the first of those neighbours has its turn.
        updates: dict[int, list[tuple[Array, Array]]] = defaultdict(list)
        self._blocks: list[tuple[slice, Array, Array, Array, Array]] = []
        for group, (size, end) in enumerate(zip(sizes, ends, strict=True)):
            own = slice(end - size, end)
            unknowns, front = _front(matrix, own, updates.pop(group, []))
            later = unknowns[size:]
            coupling = front[:size, size:]
            solved = np.linalg.solve(front[:size, :size], np.hstack([np.eye(size), coupling]))
            inverse, multipliers = solved[:, :size], solved[:, size:]
            forward = multipliers.T.copy()
            backward = np.hstack([inverse, -multipliers])
            self._blocks.append((own, later, unknowns, forward, backward))
            if len(later):
                schur = front[size:, size:] - coupling.T @ multipliers
                updates[int(np.searchsorted(ends, later[0], side="right"))].append((later, schur))

    def solve(self, x: Array) -> Array:
        """Overwrite the right-hand sides ``x``, a column each, with the solutions."""
        for own, later, _, forward, _ in self._blocks:
            rest = x.take(later, axis=0, mode="clip")  # quicker than x[later]: no bounds checks
            rest -= forward @ x[own]
            x[later] = rest
        for own, _, both, _, backward in reversed(self._blocks):
            np.matmul(backward, x.take(both, axis=0, mode="clip"), out=x[own])
        return x


def _front(
    matrix: sparse.csr_array, own: slice, updates: list[tuple[Array, Array]]
) -> tuple[Array, Array]:
    """The dense matrix on a group and its later neighbours, less the unused lower left block."""
    starts = matrix.indptr[own.start : own.stop + 1]
    rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    columns = matrix.indices[starts[0] : starts[-1]]
    entries = matrix.data[starts[0] : starts[-1]]
    live = columns >= own.start
    involved = [np.arange(own.start, own.stop), columns[live], *(where for where, _ in updates)]
    unknowns = np.unique(np.concatenate(involved))
    front = np.zeros((len(unknowns),) * 2)
    front[rows[live], np.searchsorted(unknowns, columns[live])] = entries[live]
    for where, schur in updates:
        local = np.searchsorted(unknowns, where)
        front[local[:, None], local] += schur
    return unknowns, front
