"""What earlier releases let users import or pickle, and where that is now.

Only ``companion/__init__.py`` imports this module, to call :func:`install`.
"""

import sys
from collections.abc import Mapping, Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np

from .display.labels import digits, order_label, size_labels
from .engines.increment import Coefficient
from .flows.flow import Flow
from .initial import History
from .schemes import iterated_integral
from .spaces.fourier import FourierSpace
from .spaces.mixed import MixedSpace
from .studies import moments
from .studies.convergence import compare_schemes
from .studies.plot import plot_convergence
from .studies.study import Study
from .terms import terms_of

# Each module that a release had and that is gone, and the modules that hold its names now.
# A package holds no names. ``_RETIRED``, at the end of this file, has those with no other home.
_MOVED = {
    "companion.experiments": [],
    "companion.experiments.assumptions": [".book.assumptions"],
    "companion.experiments.barrier": [".book.barrier"],
    "companion.experiments.examples": [".book.examples"],
    "companion.experiments.readings": [".book.readings"],
    "companion.experiments.regularity": [".book.regularity"],
    "companion.experiments.schemes": [".book.races"],
    "companion.experiments.stability": [".book.stability"],
    "companion.experiments.survey": [".book.survey"],
    "companion.memory": [".support.memory"],
    "companion.notebook": [".book.notebook"],
    "companion.plots": [],
    "companion.plots.convergence": [".studies.plot", ".book.races"],
    "companion.plots.fields": [".book.fields"],
    "companion.plots.rates": [".paper.figures", ".book.races"],
    "companion.plots.sketches": [".book.sketches"],
    "companion.plots.style": [".display.labels", ".display.style", ".studies.norms"],
    "companion.reproduce": [".paper.reproduce"],
    "companion.spaces.locate": [".meshes.locate"],
    "companion.spaces.mesh_files": [".meshes.files"],
    "companion.spaces.meshes": [".meshes.building"],
    "companion.studies.flow": [".flows.flow"],
    "companion.studies.noise_check": [".trials.noise_report"],
    "companion.studies.solution": [".flows.solution"],
    "companion.tables": [".studies.latex", ".studies.norms", ".display.labels"],
}


def install() -> None:
    """Make the old modules, names and pickles work. Nothing slow is imported until it is used."""
    # The finder goes first, because an upgrade can leave an old module's files or folder behind.
    sys.meta_path.insert(0, _OldModules())
    for old in _MOVED:
        package = old.rpartition(".")[0]
        vars(import_module(package))["__getattr__"] = partial(_old_submodule, package)

    for name in _RETIRED.keys() - _MOVED:  # modules that are still there, but have lost a name
        _add_retired(import_module(name))
    vars(moments)["_mode_error"] = moments.mode_error

    _unpickle_from(FourierSpace, "side_points", "dim", "length")
    _unpickle_from(MixedSpace, "mesh", "periodic", "element")


class _OldModules(Loader):
    """Makes each module of ``_MOVED`` when it is imported."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name not in _MOVED:
            return None
        return ModuleSpec(name, self, is_package=not _MOVED[name])

    def exec_module(self, module: ModuleType) -> None:
        _add_retired(module)
        names = vars(module)
        for home in _MOVED[module.__name__]:
            for name, value in vars(import_module(home, "companion")).items():
                if not name.startswith("__"):
                    names.setdefault(name, value)
                    # Old notebooks reached some helpers by a private name that is public now.
                    names.setdefault(f"_{name}", value)


def _add_retired(module: ModuleType) -> None:
    for function in _RETIRED.get(module.__name__, []):
        setattr(module, function.__name__, function)


def _old_submodule(package: str, name: str) -> ModuleType:
    """Import an old module that is reached as an attribute, as in ``companion.tables``."""
    if f"{package}.{name}" not in _MOVED:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")


def _unpickle_from(kind: Any, *arguments: str) -> None:
    """Version 0.1.0 pickled all members of a space. Build it again from those named here."""

    def rebuild(space: Any, members: dict[str, Any]) -> None:
        space.__init__(*(members[name] for name in arguments))

    kind.__setstate__ = rebuild


class Leg:
    """What a pickled flow of version 0.4.0 holds of one run. It opens as a :class:`History`."""

    def __new__(cls, noise: Any, age: float, times: Any, points: Any, force: Any) -> Any:
        return History(noise[:, None], times, force)


# Only the notebooks of earlier releases use what follows. Matplotlib is imported when it is needed.


def curve(study: Study, norm: str) -> Any:
    return study.curve(norm)


def increment(scheme: Any, noise: Any, grid: Any, u: Any, g: Any, v: Any, dW: Any, k: float) -> Any:
    """g dW + DG(u) v (dW² - k) / 2, with g = G(u), and v = g or its projection."""
    if not scheme.corrected:
        return g * dW
    return g * dW + Coefficient(terms_of(noise)[0], u, grid).slope(v, k) * iterated_integral(dW, k)


def by_scheme(
    problem: Any,
    space: Any,
    paths: Any,
    steps: Any,
    reference: str | int = "half",
    schemes: Sequence[str] = ("milstein", "euler"),
    **options: Any,
) -> dict[str, Study]:
    return compare_schemes(problem, space, paths, steps, schemes, reference=reference, **options)


def by_pressure_and_scheme(
    problem: Any,
    space: Any,
    paths: Any,
    steps: Any,
    reference: Any,
    schemes: Any,
    pressures: Any,
    **options: Any,
) -> dict[str, Any]:
    run = partial(by_scheme, problem, space, paths, list(steps), reference, schemes, **options)
    return {pressure: run(pressure=pressure) for pressure in pressures}


def paper_layout(study: Study, norms: Sequence[str], precision: int = 4) -> list[list[str]]:
    """A header, then a row per level: its size, and each norm's error and order."""
    errors = study.errors
    orders = study.orders
    rows = [[f"${study.size_name}$", *(cell for n in norms for cell in (study.symbol(n), "order"))]]
    for i, size in enumerate(size_labels(study.sizes)):
        rows.append([size])
        for norm in norms:
            error = errors[norm].iloc[i]
            order = orders[norm].iloc[i]
            rows[-1] += [digits(error, precision), order_label(order, i)]
    return rows


def studies_side_by_side(
    studies: Mapping[str, Study], slopes: Mapping[str, Sequence[float]]
) -> Any:
    from .display.style import panels

    with panels(len(slopes)) as (figure, axes):
        for ax, (norm, guides) in zip(axes, slopes.items(), strict=True):
            plot_convergence(studies, norm, slopes=guides, ax=ax)
    return figure


def _views(flow: Flow, *kinds: str) -> Any:
    from .display.style import panels

    with panels(len(kinds)) as (figure, axes):
        flow.plot(kinds, ax=axes)
    return figure


def portrait(flow: Flow) -> Any:
    return _views(flow, "velocity", "pressure")


def mean_and_variance(flow: Flow) -> Any:
    return _views(flow, "mean", "variance")


def speed_on_mesh(flow: Flow) -> Any:
    figure = _views(flow, "velocity")
    mesh = flow.space.mesh
    figure.axes[0].triplot(*mesh.p, mesh.t.T, color="white", linewidth=0.3)
    return figure


def glance(flow: Flow, panel: Any) -> Any:
    from .display import curves, style

    with style.panels(2) as (figure, (left, right)):
        flow.plot(ax=left)
        curves.draw_panels([right], [panel], own_figure=False)
    return figure


def rounded(x: Any) -> Any:
    return np.array([np.tanh(np.sin(2 * np.pi * x[1])), np.zeros_like(x[1])])


def kinked(x: Any) -> Any:
    return np.array([np.arcsin(np.sin(2 * np.pi * x[1])), np.zeros_like(x[1])])


# The names above, by the module in which a release had them.
_RETIRED: dict[str, list[Any]] = {
    "companion.book.races": [by_pressure_and_scheme],
    "companion.experiments.examples": [rounded, kinked],
    "companion.experiments.schemes": [by_scheme],
    "companion.initial": [Leg],
    "companion.plots.fields": [portrait, mean_and_variance, speed_on_mesh, glance],
    "companion.plots.rates": [studies_side_by_side],
    "companion.schemes": [increment],
    "companion.studies.study": [curve],
    "companion.tables": [paper_layout],
}
