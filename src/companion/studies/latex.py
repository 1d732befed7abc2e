"""Studies as a LaTeX table of errors and orders, in the paper's layout."""

import math
from collections.abc import Sequence
from pathlib import Path

from ..display.labels import are_plain, column, interval, order_label, size_labels, tex
from ..display.latex import as_latex
from ..support import checks, storage
from .several import Studies, labelled, shared_norms
from .study import Study, footer_lines

_MOST_ACROSS = 3  # pairs of an error and its order; Table 1 has three, which just fit a page
_PAIR_WIDTH = 3.4  # of such a pair, in cm, so that a note is no wider than its table
_TEX_SIGNS = str.maketrans({"±": r"\pm", "\N{MINUS SIGN}": "-", "\N{NBSP}": " "})

Entry = tuple[str, Study, str]  # a label, a study and one of its norms


def to_latex(
    study: Studies,
    path: str | Path | None = None,
    norms: Sequence[str] | None = None,
    *,
    intervals: bool = False,
) -> str:
    """A LaTeX ``tabular`` of errors, orders and notes, also written to ``path`` if that is given.

    By default it has all of the study's ``norms``, set two by two to fit a page. Up to three that
    you name stand side by side. Several studies, such as the dict from :func:`compare_schemes`,
    stand side by side, with a block for each norm. Their names may hold LaTeX, Greek letters and
    signs such as ≤; see :ref:`files`.

    With ``intervals=True`` each order has the ± of its 95 % interval, notes give the number of
    samples and the reference, and at most two norms or studies stand side by side.
    """
    studies = [("", study)] if isinstance(study, Study) else labelled(study)
    parts = [part for _, part in studies]
    chosen = shared_norms(parts) if norms is None else parts[0].check_norms(norms)
    # The entries of a group stand side by side, in blocks of `across`.
    if isinstance(study, Study):
        groups = [[("", study, norm) for norm in chosen]]
    else:
        groups = [[(label, part, norm) for label, part in studies] for norm in chosen]
    # Blocks share their columns, so the whole table has one format. Powers of ten take more room.
    plain = all(are_plain(part.curve(norm).norms()) for part in parts for norm in chosen)
    across = len(groups[0])
    by_default = isinstance(study, Study) and norms is None
    if across > _MOST_ACROSS or by_default or intervals or not plain:
        across = min(across, 2)

    lines = [rf"\begin{{tabular}}{{l{'rr' * across}}}", r"\hline"]
    for group in groups:
        for start in range(0, len(group), across):
            lines += _block(group[start : start + across], plain, intervals)
    for note in _notes(studies, chosen, intervals):
        cell = rf"\multicolumn{{{1 + 2 * across}}}{{p{{{_PAIR_WIDTH * across:g}cm}}}}"
        lines.append(rf"{cell}{{\footnotesize {note}}} \\")
    text = "\n".join([*lines, r"\end{tabular}", ""])
    if path is not None:
        with storage.replacing(checks.path(path)) as partial:
            partial.write_text(text, encoding="utf-8")
    return text


def _block(entries: list[Entry], plain: bool, intervals: bool) -> list[str]:
    """The lines that set these entries side by side, with gaps where a study lacks a level."""
    sizes = sorted({size for _, study, _ in entries for size in study.sizes}, reverse=True)
    names = [""]
    header = [f"${entries[0][1].size_name}$"]
    rows = {size: [tex(label)] for size, label in zip(sizes, size_labels(sizes), strict=True)}
    for label, study, norm in entries:
        names.append(rf"\multicolumn{{2}}{{c}}{{{as_latex(label)}}}")
        header += [study.symbol(norm), "order"]
        orders = _orders(study, norm, intervals)
        pairs = zip(map(tex, column(study.errors[norm], plain=plain)), orders, strict=True)
        cells = dict(zip(study.sizes, pairs, strict=True))
        for size, row in rows.items():
            row += cells.get(size, ["", ""])
    top = [names, header] if any(label for label, _, _ in entries) else [header]
    return [*map(_line, top), r"\hline", *map(_line, rows.values()), r"\hline"]


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _orders(study: Study, norm: str, intervals: bool) -> list[str]:
    """The cells of a column of orders."""
    cells = []
    for row, order in enumerate(study.orders[norm]):
        text = order_label(order, row)
        if intervals and row:
            text = interval(study.curve(norm).orders()[row]).translate(_TEX_SIGNS)
        cells.append(text if math.isnan(order) else f"${text}$")
    return cells


def _notes(studies: list[tuple[str, Study]], norms: list[str], intervals: bool) -> list[str]:
    """The notes on these norms, each once, after the labels of its studies unless all have it."""
    owners: dict[str, list[str]] = {}
    for label, study in studies:
        hidden = tuple(set(study.check_norms(None)) - set(norms))
        lines = footer_lines(study) if intervals else study.notes
        for note in lines:
            if not note.startswith(hidden):
                owners.setdefault(note, []).append(label)
    notes = []
    for note, labels in owners.items():
        names = "" if len(labels) == len(studies) else ", ".join(map(as_latex, labels)) + ": "
        notes.append(names + as_latex(note))
    return notes
