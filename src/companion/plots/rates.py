"""Whole figures of errors on logarithmic axes, among them the paper's two."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from ..drawing.curves import Panel, draw_panels
from ..drawing.style import panels
from ..labels import SYMBOLS
from ..studies.study import Study, curve, size_name
from .convergence import curves_of


def loglog(*contents: Panel) -> Figure:
    """Curves with their 95 % bands, and dashed guides of the given slopes."""
    with panels(len(contents)) as (figure, axes):
        draw_panels(axes, contents, own_figure=True)
    return figure


def studies_side_by_side(
    studies: Mapping[str, Study], slopes: Mapping[str, Sequence[float]]
) -> Figure:
    """A panel for each norm in ``slopes``, and in it a curve for each study."""
    xlabel = f"${size_name(next(iter(studies.values())))}$"
    return loglog(
        *(Panel(SYMBOLS[n], curves_of(studies, n), guides, xlabel) for n, guides in slopes.items())
    )


def _norms_panel(study: Study, title: str, norms: Sequence[str], slope: float) -> Panel:
    return Panel(title, {SYMBOLS[norm]: curve(study, norm) for norm in norms}, [slope], "$h$")


def figure1(study: Study) -> Figure:
    """The paper's Figure 1: the velocity's errors in Test 2."""
    return loglog(
        _norms_panel(study, "Velocity error in $H^1$", ["velocity_l2_h1"], 1),
        _norms_panel(study, "Velocity error in $L^2$", ["velocity_l2_l2", "velocity_max_l2"], 2),
    )


def figure2(study: Study) -> Figure:
    """The paper's Figure 2: the pressure's error in Test 2."""
    norm = "pressure_l1_l2"
    return loglog(_norms_panel(study, f"Pressure error, {SYMBOLS[norm]}", [norm], 1.5))
