"""The size of each level of a study in space, and whether its levels can give an order."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..spaces.base import Space
from ..spaces.transfer import check_comparable
from ..support.arrays import Array

# An axis is hardly refined if the logarithm of its cells' ratio is below this share of another's,
_HARDLY = 0.499
# and that other ratio is at least this. Below it, the scatter of a mesh generator would decide.
_CLEARLY_FINER = 1.25
_RATIO_SPREAD = 1.15  # of the logarithms of the ratios; it moves an order near 1 by about 0.1
_SAME_SIZE = 1e-9  # relative


def _cell_extents(space: Space) -> Array:
    """The mean extent of the cells along each axis."""
    return np.array([np.ptp(x[space.mesh.t], axis=0).mean() for x in space.mesh.p])


def refinement(coarse: Space, fine: Space) -> float:
    """How many times finer one space is than another, along the axis that is refined most."""
    return max(coarse.h / fine.h, *(_cell_extents(coarse) / _cell_extents(fine)))


def level_sizes(spaces: Sequence[Space]) -> Array:
    """Each space's h or, if some axis is hardly refined, its cells' size along the others."""
    for coarse, fine in pairwise(spaces):
        check_comparable(coarse, fine)
    extents = np.array([_cell_extents(space) for space in spaces])
    logarithms = np.log(extents[0] / extents[-1])
    is_refined = logarithms >= _HARDLY * logarithms.max()
    sizes = np.array([space.h for space in spaces])
    if not is_refined.all() and logarithms.max() > np.log(_CLEARLY_FINER):
        sizes = extents[:, is_refined].prod(axis=1) ** (1 / is_refined.sum())
    if np.any(sizes[1:] > (1 - _SAME_SIZE) * sizes[:-1]):
        raise ValueError(f"spaces must go from coarse to fine, got h = {sizes.tolist()}")
    return sizes


def check_one_ratio(spaces: Sequence[Space], sizes: Array) -> None:
    """Refuse to compare each mesh with the next, unless all shrink by about one ratio.

    With the ratio R, an error C hᵖ reads as about C hᵖ (1 - R⁻ᵖ). Only a constant R drops out of
    the orders. Fourier modes are exempt: the next space leaves next to nothing of their error.
    """
    ratios = sizes[:-1] / sizes[1:]
    is_uneven = np.log(ratios.max()) > _RATIO_SPREAD * np.log(ratios.min())
    if is_uneven and not all(space.degree == np.inf for space in spaces):
        raise ValueError(
            f"spaces shrink by the ratios {ratios.round(2).tolist()}, but comparing each with the "
            "next gives true orders only for one ratio; refine by one ratio, or pass a much finer "
            "space or an ExactSolution as reference=. A mesh generator's coarsest mesh is often "
            "the odd one"
        )


def check_finer(last: Space, reference: Space, has_more_steps: bool) -> None:
    """Refuse a reference that is no finer than the ``last`` level, nor of a higher degree."""
    least = 1 - _SAME_SIZE if has_more_steps else 1 + _SAME_SIZE
    if refinement(last, reference) < least and not reference.degree > last.degree:
        raise ValueError(
            f"reference has h = {reference.h:.3g}, and so is no finer than the last level, with "
            f"h = {last.h:.3g}; refine it, or leave that level out"
        )
