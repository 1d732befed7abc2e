"""Note meshes whose sizes h do not tell how much finer each is than the one before."""

from itertools import pairwise

import numpy as np

from ..spaces.base import Space
from ..spaces.transfer import domain_difference
from ..support.arrays import Array
from .plan import Plan

# By what factor an order may read too high. Gmsh's meshes stay below it. Halving all axes but one
# gives 2 in two dimensions, and 1.5 in three.
_MOST_INFLATION = 1.45


def cell_ratios(coarse: Space, fine: Space) -> Array:
    """Along each axis, the mean extent of one space's cells over that of the other's."""
    extents = [[np.ptp(x[s.mesh.t], axis=0).mean() for x in s.mesh.p] for s in (coarse, fine)]
    return np.divide(extents[0], extents[1])


def refinement_notes(plan: Plan) -> tuple[str, ...]:
    """A note if two successive levels lie on different domains, or are refined unevenly."""
    pairs = list(pairwise(dict.fromkeys(level.setting.space for level in plan.levels)))
    for coarse, fine in pairs:
        if difference := domain_difference(coarse, fine):
            return (
                "The levels lie on different domains, so their errors are not comparable and the "
                f"orders can be off: {difference}; refine one domain.",
            )
    inflations = [np.log(cell_ratios(a, b).max()) / np.log(a.h / b.h) for a, b in pairs]
    if max(inflations, default=1) <= _MOST_INFLATION:
        return ()
    coarse, fine = pairs[np.argmax(inflations)]
    ratios = [f"{r:.2f} along {x}" for r, x in zip(cell_ratios(coarse, fine), "xyz", strict=False)]
    return (
        f"The meshes are refined unevenly, so an order can read {max(inflations):.1f} times too "
        f"high. From h = {coarse.h:.3g} to {fine.h:.3g} the cells shrink by {', '.join(ratios)}; "
        "refine all axes alike, or divide by that factor if the flow varies only along the "
        "refined one.",
    )
