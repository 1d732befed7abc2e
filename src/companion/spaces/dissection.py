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
    the group of the smallest part that holds all of its cells; an unknown -1 is skipped.
    """
    cells_of = np.bincount(cell_unknowns[cell_unknowns >= 0], minlength=1)
    placed = np.zeros(len(cells_of), dtype=bool)
    groups: list[Array] = []

    def visit(cells: Array, unknowns: Array, places: Array) -> int:
        """Add the groups of this part, its halves first, and count their entries.

        ``places`` has a row for each cell: where its unknowns stand in ``unknowns``, counted
        from 1, and 0 for a skipped one. Numbers that stay small are quick to count.
        """
        counts = np.bincount(places.ravel(), minlength=1 + len(unknowns))[1:]
        is_touched = counts > 0
        unknowns = unknowns[is_touched]
        is_inner = counts[is_touched] == cells_of[unknowns]
        inner = unknowns[is_inner]
        entries = 0
        if len(inner) > _LEAF_UNKNOWNS and len(cells) > 1:
            places = np.append(0, is_touched.cumsum())[places]
            for half in _halves(corners[cells], places, is_inner):
                entries += visit(cells[half], unknowns, places[half])
        own = inner[~placed[inner]]
        placed[own] = True
        if len(own):
            groups.append(own)
        return entries + len(own) * (len(own) + 2 * (len(unknowns) - len(inner)))

    entries = visit(np.arange(len(corners)), np.arange(len(cells_of)), cell_unknowns + 1)
    return groups, entries


def _halves(corners: Array, places: Array, is_inner: Array) -> list[Array]:
    """The cells on each side of the cut that leaves the fewest inner unknowns between them."""

    def shared(halves: list[Array]) -> int:
        is_in = np.zeros((2, 1 + len(is_inner)), dtype=bool)
        for side, half in zip(is_in, halves, strict=True):
            side[places[half]] = True
        return int(np.count_nonzero(is_in[0, 1:] & is_in[1, 1:] & is_inner))

    longest_first = np.argsort(-np.ptp(corners, axis=0), kind="stable")  # which settles a tie
    return min((_cut(corners[:, axis]) for axis in longest_first), key=shared)


def _cut(position: Array) -> list[Array]:
    """The numbers of the cells below the median of their positions, and of the others."""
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
