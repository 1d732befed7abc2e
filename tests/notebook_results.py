"""What nbval compares of a cell's outputs: the results, however the notebook was saved."""

import re

from nbformat import NotebookNode
from nbval.plugin import IPyNbCell

PROGRESS_BAR = re.compile(r"\d+ samples: +\d+%\|.*? left")


def same_results(cell, new, stored):
    """Whether a run gave the stored text, and drew every stored figure."""
    drawn = sum(map(is_figure, new))
    expected = sum(map(is_figure, stored))
    if drawn < expected:
        cell.comparison_traceback = [f"The cell drew {drawn} of its {expected} figures."]
        return False
    # A table's HTML repeats its plain text, and a film's holds pictures.
    skipped = (*cell.parent.skip_compare, "text/html")
    return IPyNbCell.compare_outputs(cell, results(new), results(stored), skipped)


def is_figure(output):
    return any(kind.startswith("image/") for kind in output.get("data", {}))


def results(outputs):
    """The outputs without figures, whose text is their size in pixels, and without notices.

    Notices and warnings go to stderr. In the book's build they are errors.
    """
    kept = []
    for output in outputs:
        if output.output_type != "stream":
            if not is_figure(output):
                kept.append(output)
        elif output.name == "stdout" and (text := printed(output.text)):
            kept.append(NotebookNode(output, text=text))
    return kept


def printed(text):
    """A cell's printed lines, without a progress bar and the blanks that wipe it out."""
    lines = [line.strip() for line in PROGRESS_BAR.sub("", text).splitlines()]
    return "\n".join(filter(None, lines))
