"""Show computed sentences, tables and figures alike in the book and in JupyterLab."""

import inspect
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib
from IPython.display import HTML, Image, display
from matplotlib.animation import Animation
from matplotlib.figure import Figure

from .plots.style import SCHEME_LABELS
from .studies.statistics import Estimate
from .studies.study import Study
from .tables import SYMBOLS, digits

FINEST_THREE = slice(-3, None)
_display: Any = display


def say(text: str) -> None:
    """Prose whose numbers were just computed."""
    _display({"text/markdown": inspect.cleandoc(text)}, raw=True)


def listing(*functions: Any) -> None:
    """Source code, as the package has it now."""
    source = "\n".join(map(inspect.getsource, functions))
    say(f"```python\n{source}```")


def table(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    lines = [header, [":--", *["--:"] * (len(header) - 1)], *rows]
    say("\n".join(f"| {' | '.join(map(str, line))} |" for line in lines))


def interval(estimate: Estimate) -> str:
    """An order, and half the width of its interval, rounded up. Without chance there is none."""
    if math.isnan(estimate.value):
        return "undefined"
    value = round(estimate.value, 2) + 0.0  # no minus sign on zero
    spread = math.ceil(50 * (estimate.high - estimate.low) - 1e-6) / 100
    text = f"{value:.2f} ± {spread:.2f}" if spread else f"{value:.2f}"
    return text.replace(" ", "\N{NBSP}").replace("-", "\N{MINUS SIGN}")


def amount(estimate: Estimate) -> str:
    """A size, and half the width of its interval in per cent."""
    spread = 50 * (estimate.high - estimate.low) / estimate.value if estimate.value else 0
    if spread < 1e-6:
        return digits(estimate.value)
    return f"{digits(estimate.value)} ± {spread:.{0 if spread >= 9.95 else 1}f} %".replace(
        " ", "\N{NBSP}"
    )


def order(study: Study, norm: str) -> Estimate:
    """The book's convention: the least-squares order over the three finest levels."""
    return study.fitted_order(norm, FINEST_THREE)


def order_table(studies: Mapping[str, Study], norms: Sequence[str]) -> None:
    rows = [
        [SCHEME_LABELS.get(name, name), *(interval(order(study, norm)) for norm in norms)]
        for name, study in studies.items()
    ]
    table(["Order in", *(SYMBOLS[norm] for norm in norms)], rows)


def show(figure: Figure) -> None:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=160)
    _display(Image(png.getvalue(), width=round(96 * figure.get_figwidth())))


def play(animation: Animation, alt: str) -> None:
    """An animation with controls that needs no network."""
    with matplotlib.rc_context({"animation.frame_format": "jpeg", "savefig.dpi": 96}):
        html = re.sub(r"<link[^>]*>", "", animation.to_jshtml(default_mode="loop"))
    # A notebook that is not yet trusted runs no script, so it shows the first frame as a still.
    first = re.findall(r'frames\[0\] = "([^"]+)"', html)[0].replace("\\\n", "")
    _display(
        HTML(html.replace("<img ", f'<img src="{first}" alt="{alt}" style="max-width: 100%" '))
    )


def record(**measurements: str) -> None:
    """Hand measurements to the book's table of claims."""
    from myst_nb import glue

    for name, text in measurements.items():
        glue(name, text, display=False)
