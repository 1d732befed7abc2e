"""Learn whether a scheme takes Lévy areas, for which a run must plan its memory."""

from itertools import islice

from ..brownian import BrownianPaths
from ..engines.base import Engine
from ..problem import is_additive, process_count
from ..schemes import SCHEMES, Scheme
from ..support.warning import warn
from .functions import on_the_side

_STEPS = 3  # enough for a two-step formula to begin


def uses_areas(engine: Engine, scheme: Scheme, path: BrownianPaths) -> bool:
    """Whether ``scheme`` takes Lévy areas along a ``path`` of one sample. Warns if it has none."""
    if path.processes == 1:
        return False
    if isinstance(scheme, str):
        several = process_count(engine.problem) > 1 and not is_additive(engine.problem)
        uses = several and SCHEMES[scheme].areas
    else:  # a reader's scheme shows it in its first steps
        requests: list[int] = []
        watched = path.without_areas()
        vars(watched)["step_areas"] = requests.append  # what Step.areas calls; it gives no areas
        with on_the_side():
            list(islice(engine.march(scheme, watched), _STEPS))
        uses = bool(requests)
    if uses and not path.has_areas:
        warn(
            f"paths has {path.processes} processes but no Lévy areas, so Milstein has order 1/2 "
            "unless the noises commute; pass areas= to from_increments, or say that you mean it "
            "with scheme='projected-milstein-without-areas'"
        )
    return uses
