"""What the book needs of Sphinx: named places, folded solutions, and strict kernels side by side.

In a strict kernel a false claim is an error. That fails the build, as a missing figure does.
"""

import re
import sys
from itertools import groupby
from typing import Any

from docutils import nodes
from kernels import KERNEL, prepare_kernels
from sphinx import addnodes
from sphinx.errors import SphinxParallelError
from sphinx.util.logging import getLogger

CAPTION = re.compile(r"(Figure|Table) [\d.]+\.")
EXERCISE = re.compile(r"\d+\.\d+")
ASSUMPTION = re.compile(r"\(A\d\)")
OPEN_SOLUTION = '<details class="solution"><summary>Solution</summary>'
# Sphinx shares notebooks out by count, so four is quicker even on two cores.
NOTEBOOKS_AT_ONCE = 4
# These extensions keep nothing while a page is read, but do not tell Sphinx so.
UNDECLARED_BUT_SAFE = [
    "sphinx-mathjax-offline",
    "sphinx_jupyterbook_latex",
    "sphinx_multitoc_numbering",
]


def label_of(paragraph: nodes.paragraph) -> str:
    """The bold words that a paragraph opens with, if any."""
    first = next((child for child in paragraph.children if child.astext()), None)
    return first.astext() if isinstance(first, nodes.strong) else ""


def make_findable(paragraph: nodes.paragraph, name: str) -> None:
    """As an entry of the index, a name reaches the search, which opens at its paragraph."""
    paragraph["names"].append(name)
    # Docutils chooses the id, since a heading may have taken the name.
    anchor = paragraph.document.set_id(paragraph)
    paragraph += addnodes.index(entries=[("single", name, anchor, "main", None)])


def mark_captions(app: Any, doctree: Any) -> None:
    """A caption is a paragraph that opens with its number, so that a notebook shows it too."""
    for paragraph in doctree.findall(nodes.paragraph):
        if isinstance(paragraph.parent, nodes.list_item):
            continue
        label = label_of(paragraph)
        if CAPTION.fullmatch(label):
            paragraph["classes"].append("book-caption")
            make_findable(paragraph, label.removesuffix("."))
            if label.startswith("Figure") and not follows_picture(paragraph):
                message = f"{label} has no picture: the cell above it drew none"
                getLogger(__name__).warning(message, location=paragraph)


def name_statements(app: Any, doctree: Any) -> None:
    """A statement is a block quote that opens with its name in bold.

    An exercise or an assumption opens with its number alone.
    """
    for paragraph in doctree.findall(nodes.paragraph):
        label = label_of(paragraph).removesuffix(".")
        if EXERCISE.fullmatch(label):
            make_findable(paragraph, f"Exercise {label}")
        elif ASSUMPTION.fullmatch(label):
            make_findable(paragraph, f"Assumption {label}")
        elif label and opens_block_quote(paragraph):
            make_findable(paragraph, label)


def opens_block_quote(paragraph: nodes.paragraph) -> bool:
    parent = paragraph.parent
    return isinstance(parent, nodes.block_quote) and parent[0] is paragraph


def follows_picture(caption: nodes.paragraph) -> bool:
    """Whether the node before a caption holds an image, or a script that draws one."""
    above = caption.previous_sibling()
    if above is None:
        return False
    scripts = [raw for raw in above.findall(nodes.raw) if "<script" in raw.astext()]
    return bool(scripts or list(above.findall(nodes.image)))


def is_solution(node: nodes.Node) -> bool:
    """Whether a node is a notebook cell with the tag ``solution``."""
    return isinstance(node, nodes.container) and "tag_solution" in node["classes"]


def fold_solutions(app: Any, doctree: Any) -> None:
    """Put each run of consecutive solution cells into one box that opens on a click."""
    for section in doctree.findall(nodes.section):
        children = []
        for folded, run in groupby(section.children, is_solution):
            if folded:
                opening = nodes.raw(text=OPEN_SOLUTION, format="html")
                closing = nodes.raw(text="</details>", format="html")
                children += [opening, *run, closing]
            else:
                children += run
        section[:] = children


def use_own_kernel(app: Any, config: Any) -> None:
    """JupyterLab saves a notebook with the name of whichever kernel the reader chose."""
    config.nb_kernel_rgx_aliases = {".*": KERNEL}


def execute_side_by_side(app: Any) -> None:
    """Have Sphinx execute several notebooks at once. Jupyter Book has no option for that."""
    if sys.platform == "darwin":
        return  # Sphinx would fork, which can crash on macOS
    app.parallel = NOTEBOOKS_AT_ONCE
    for name in UNDECLARED_BUT_SAFE:
        app.extensions[name].parallel_read_safe = True


def show_cause(app: Any, error: Exception | None) -> None:
    """Of a notebook that fails beside others, Sphinx would print only the name."""
    if isinstance(error, SphinxParallelError):
        print(error.traceback)


def setup(app: Any) -> dict[str, bool]:
    prepare_kernels()
    app.connect("config-inited", use_own_kernel)
    app.connect("builder-inited", execute_side_by_side)
    app.connect("doctree-read", mark_captions)
    app.connect("doctree-read", name_statements)
    app.connect("doctree-read", fold_solutions)
    app.connect("build-finished", show_cause)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
