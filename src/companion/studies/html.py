"""A study in a notebook: the paper's table, in HTML that needs no script."""

import re
from collections.abc import Mapping
from html import escape

import pandas as pd

from ..display.labels import amount, column, interval, order_label, size_labels
from .statistics import Curve


def _symbol(norm: str, tex: str) -> str:
    """A norm's symbol in HTML, from its TeX. Its name shows when the pointer rests on it."""
    text = tex.strip("$").replace(r"\omega", "ω").replace(r"\infty", "∞")
    text = re.sub(r"(\w)\^\{?(.+?)\}?_(.) ?", r"<i>\1</i><sup>\2</sup><sub>\3</sub>", text)
    text = text.replace(r"\tilde{p}", "p\N{COMBINING TILDE}")
    return f'<span title="{norm}">{text}</span>'


def _cell(value: str, estimate: str) -> str:
    """A cell with a value and, below it so that four norms fit a page, the ± of ``estimate``."""
    _, sign, spread = estimate.partition("±")
    return f"<td>{value}<br><small>{sign}{spread}&nbsp;</small></td>"


def html_table(
    *,
    size_name: str,
    curves: Mapping[str, Curve],
    symbols: Mapping[str, str],
    orders: pd.DataFrame,
    footer: list[str],
) -> str:
    """Each norm's errors and orders, with a row per level, and intervals if it has two samples."""
    sizes = next(iter(curves.values())).sizes
    header = f"<th><i>{size_name}</i></th>"
    rows = [f"<th>{size}<br><small>&nbsp;</small></th>" for size in size_labels(sizes)]
    for norm, curve in curves.items():
        header += f"<th>{_symbol(norm, symbols[norm])}</th><th>order</th>"
        for i, error in enumerate(column(curve.norms())):
            error_spread = order_spread = ""
            if curve.values.shape[1] > 1:
                error_spread = amount(curve.estimates()[i])
                order_spread = interval(curve.orders()[i])
            rows[i] += _cell(error, error_spread)
            rows[i] += _cell(order_label(orders[norm].iloc[i], i), order_spread)
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    notes = "<br>".join(escape(line, quote=False) for line in footer)
    table = f"<thead><tr>{header}</tr></thead><tbody>{body}</tbody>"
    return f'<table class="dataframe study">{table}</table><p><small>{notes}</small></p>'
