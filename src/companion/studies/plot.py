"""Several studies in one picture."""

from collections.abc import Sequence
from typing import Any

from .several import Studies, labelled, shared_norms


def plot_convergence(
    studies: Studies,
    norm: str | Sequence[str] | None = None,
    *,
    slopes: Sequence[float] | None = None,
    ax: Any = None,
) -> Any:
    """Draw each study's errors on logarithmic axes, with 95 % bands, and return the axes.

    Parameters
    ----------
    studies
        Studies by their labels, as from :func:`compare_schemes`, or a list of them.
    norm
        The norm to show, by default the first that all studies have. A list gives a panel for each.
    slopes
        The slopes of the dashed guides. The default is the measured orders, to the nearest half.
    ax
        The Matplotlib axes to draw on, one for each panel. The default is a new figure.
    """
    from ..display import curves, style  # Matplotlib is slow to import

    labels, parts = zip(*labelled(studies), strict=True)
    norms = shared_norms(parts)[:1] if norm is None else parts[0].check_norms(norm)
    panels = []
    for name in norms:
        symbols = [part.symbol(name) for part in parts]
        lines = [part.curve(name) for part in parts]
        title = symbols[0]
        names = list(labels)
        if len(set(symbols)) > 1:  # the studies measure different pressures or moments
            title = "Errors"
            names = [f"{a}, {b}" for a, b in zip(labels, symbols, strict=True)]
        xlabel = f"${parts[0].size_name}$"
        panels.append(curves.Panel(title, dict(enumerate(lines)), slopes, xlabel, names))
    with style.axes_for(ax, len(panels), height=3.5) as axes:
        curves.draw_panels(axes, panels, own_figure=ax is None)
    return axes[0] if norm is None or isinstance(norm, str) else axes
