"""Show computed sentences, tables and figures alike in the book and in JupyterLab."""

import inspect
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib
from IPython.display import HTML, Image, display
from matplotlib.animation import Animation
from matplotlib.figure import Figure

from .labels import SYMBOLS, amount, interval  # noqa: F401
from .plots.style import SCHEME_LABELS
from .studies.statistics import Estimate
from .studies.study import Study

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
