"""Convergence studies in time and in space: which runs are compared with which."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Unpack

from ..brownian import BrownianPaths
from ..engines import check_inputs
from ..execution.batches import Execution, RunOptions
from ..problem import ExactSolution, Problem, linear_alpha
from ..schemes import DEFAULT_SCHEME, Scheme, checked, name_of
from ..spaces.base import Space
from ..spaces.transfer import check_comparable
from ..support import checks
from .comparison import compare
from .plan import EXACT, Level, Plan, Setting
from .study import Study

Reference = str | int | ExactSolution


def time_convergence(
    problem: Problem,
    space: Space,
    paths: BrownianPaths,
    steps: Iterable[int],
    scheme: Scheme = DEFAULT_SCHEME,
    engine: str = "auto",
    *,
    reference: Reference = "half",
    reference_scheme: Scheme | None = None,
    pressure: str = "endpoint",
    norms: Sequence[str] | None = None,
    checkpoint: str | Path | None = None,
    **options: Unpack[RunOptions],
) -> Study:
    """Errors and orders as the time step falls, on one space and the same paths.

    Parameters
    ----------
    steps
        The increasing step counts. Each must divide the reference's, which divides the paths'.
    scheme, engine, **options
        As for :func:`solve`.
    reference
        ``"half"`` compares each k with k/2, as the paper does. A step count compares with one
        finer run, which should have at least 8 times the last level's steps; see :ref:`reference`.
        ``"exact"`` compares with the solution that is exact in time, which is known for
        :class:`LinearNoise` and no force. An :class:`ExactSolution` gives the true error, that of
        the space included.
    reference_scheme
        The scheme of the finer runs. The default is ``scheme`` itself for ``"half"``, and
        ``"projected-milstein"`` for a step count.
    pressure
        ``"endpoint"``, ``"mean"``, ``"integrated"`` or ``"final"``; see :ref:`norms`.
    norms
        The columns, from the table of :ref:`norms`. The default is its first four.
    checkpoint
        A folder that keeps each finished batch. The same call goes on from them; see :ref:`files`.

    Examples
    --------
    >>> import companion as cp
    >>> space, paths = cp.MixedSpace(cp.unit_square(4)), cp.BrownianPaths(samples=5, steps=32)
    >>> cp.time_convergence(cp.paper_problem(), space, paths, steps=[8, 16]).errors.shape
    (2, 4)
    """
    levels = _time_levels(
        problem, space, paths, steps, reference=reference, scheme=reference_scheme
    )
    execution = Execution.of("time_convergence", options)
    plan = Plan(
        problem=problem,
        levels=levels,
        schemes=[checked("scheme", scheme)],
        pressure=pressure,
        engine=engine,
        processes=paths.processes,
        fixed_reference=reference != "half",
    )
    return compare(plan, paths, execution, norms=norms, checkpoint=checkpoint)[0]


def compare_schemes(
    problem: Problem,
    space: Space,
    paths: BrownianPaths,
    steps: Iterable[int],
    schemes: Sequence[Scheme] | Mapping[str, Scheme] = ("milstein", "euler", DEFAULT_SCHEME),
    engine: str = "auto",
    *,
    reference: Reference | None = None,
    reference_scheme: Scheme | None = None,
    pressure: str = "endpoint",
    norms: Sequence[str] | None = None,
    checkpoint: str | Path | None = None,
    **options: Unpack[RunOptions],
) -> dict[str, Study]:
    """A :func:`time_convergence` study for each of ``schemes``, with shared runs done once.

    The result is keyed by the schemes' names; give ``schemes`` as a dict for other keys.
    By default all have one reference: ``"projected-milstein"`` at the paths' own step. So give
    the paths at least 8 times the last level's steps; see :ref:`reference`.

    Examples
    --------
    >>> import companion as cp
    >>> space, paths = cp.MixedSpace(cp.unit_square(4)), cp.BrownianPaths(samples=5, steps=32)
    >>> list(cp.compare_schemes(cp.paper_problem(), space, paths, [2, 4], ["milstein", "euler"]))
    ['milstein', 'euler']
    """
    check_inputs(problem, space, paths)
    named = _by_name(schemes)
    counts = checks.step_counts(steps)
    if reference is None and counts[-1] >= paths.steps:
        raise ValueError(
            f"steps must stay below the paths' {paths.steps}, which the reference takes; "
            "choose fewer steps or finer paths"
        )
    finest = paths.steps if reference is None else reference
    levels = _time_levels(problem, space, paths, counts, reference=finest, scheme=reference_scheme)
    execution = Execution.of("compare_schemes", options)
    plan = Plan(
        problem=problem,
        levels=levels,
        schemes=list(named.values()),
        pressure=pressure,
        engine=engine,
        processes=paths.processes,
        fixed_reference=reference != "half",
    )
    studies = compare(plan, paths, execution, norms=norms, checkpoint=checkpoint)
    return dict(zip(named, studies, strict=True))


def _by_name(schemes: Any) -> dict[str, Scheme]:
    """The argument ``schemes``, checked, under the keys that the result will have."""
    if isinstance(schemes, Mapping):
        named = {name: checked("schemes", scheme) for name, scheme in schemes.items()}
    else:
        listed = [checked("schemes", scheme) for scheme in checks.listed(schemes)]
        named = {name_of(scheme): scheme for scheme in listed}
        if len(named) < len(set(listed)):
            raise ValueError(
                f"schemes has two of one name among {[name_of(scheme) for scheme in listed]}; "
                "pass a dict to name them, such as {'first': ..., 'second': ...}"
            )
    if not named:
        raise ValueError("schemes must be a list such as ['milstein', 'euler'], got an empty one")
    return named


def _time_levels(
    problem: Problem,
    space: Space,
    paths: BrownianPaths,
    steps: Iterable[int],
    *,
    reference: Any,
    scheme: Scheme | None,
) -> list[Level]:
    """The levels of a study in time. ``scheme`` is that of the finer runs, if one is asked for."""
    check_inputs(problem, space, paths)
    counts = checks.step_counts(steps)
    is_exact = isinstance(reference, ExactSolution) or reference == EXACT
    if scheme is not None:
        scheme = checked("reference_scheme", scheme)
        if is_exact:
            raise ValueError("reference_scheme is for a finer run, not an exact one; leave it out")
    if reference == EXACT and (linear_alpha(problem) is None or problem.force is not None):
        raise ValueError(
            "reference='exact' needs LinearNoise, no force and no wall velocity; "
            f"compare with a finer run instead, such as reference={paths.steps}"
        )

    if reference == "half":
        levels = [Level(Setting(space, n), Setting(space, 2 * n, scheme)) for n in counts]
        return _aligned(levels, paths)
    if is_exact:
        finest = Setting(space, paths.steps, reference)
    elif isinstance(reference, str) or callable(reference):
        raise ValueError(
            "reference must be 'half', 'exact', a step count or an ExactSolution, "
            f"got {reference!r}"
        )
    else:
        count = checks.count("reference", reference, least=counts[-1] + 1)
        finest = Setting(space, count, DEFAULT_SCHEME if scheme is None else scheme)
    return _aligned([Level(Setting(space, n), finest) for n in counts], paths)


def space_convergence(
    problem: Problem,
    spaces: Sequence[Space],
    paths: BrownianPaths,
    scheme: Scheme = DEFAULT_SCHEME,
    engine: str = "auto",
    *,
    reference: Space | ExactSolution | None = None,
    steps: Iterable[int] | None = None,
    pressure: str = "endpoint",
    norms: Sequence[str] | None = None,
    checkpoint: str | Path | None = None,
    **options: Unpack[RunOptions],
) -> Study:
    """Errors and orders as the mesh is refined, on the same paths.

    Parameters
    ----------
    spaces
        From coarse to fine. Each is compared with the next, so the last has no row of its own.
    scheme, engine, **options
        As for :func:`solve`.
    reference
        A space to compare every one with instead, at the paths' own step, or an
        :class:`ExactSolution`. For how fine that space should be, see :ref:`reference`.
    steps
        A step count for each space, to refine k with h. By default all take the paths' own.
    pressure, norms, checkpoint
        As for :func:`time_convergence`.
    """
    spaces = checks.listed(spaces)
    if len(spaces) < 1 + (reference is None):
        raise ValueError("spaces must be a list of at least two spaces, or one and a reference")
    for space in spaces:
        check_inputs(problem, space, paths)
    if any(coarse.h <= fine.h for coarse, fine in pairwise(spaces)):
        raise ValueError(f"spaces must go from coarse to fine, got h = {[s.h for s in spaces]}")
    counts = [paths.steps] * len(spaces) if steps is None else checks.step_counts(steps)
    if len(counts) != len(spaces):
        raise ValueError(f"steps must give one count for each of the {len(spaces)} spaces")
    settings = [Setting(space, n) for space, n in zip(spaces, counts, strict=True)]
    if reference is None:
        levels = [Level(*pair) for pair in pairwise(settings)]
    elif isinstance(reference, ExactSolution):
        levels = [Level(s, Setting(s.space, paths.steps, reference)) for s in settings]
    else:
        checks.instance("reference", reference, Space, "FourierSpace(32) or a finer MixedSpace")
        levels = [Level(setting, Setting(reference, paths.steps)) for setting in settings]
    for level in _aligned(levels, paths):
        check_comparable(level.setting.space, level.reference.space)
    execution = Execution.of("space_convergence", options)
    plan = Plan(
        problem=problem,
        levels=levels,
        schemes=[checked("scheme", scheme)],
        pressure=pressure,
        engine=engine,
        processes=paths.processes,
        fixed_reference=reference is not None,
    )
    return compare(plan, paths, execution, norms=norms, checkpoint=checkpoint, in_time=False)[0]


def _aligned(levels: list[Level], paths: BrownianPaths) -> list[Level]:
    """The levels, once every step is seen to end on a step of its reference and of the paths."""
    for setting, reference in levels:
        if reference.steps % setting.steps or paths.steps % reference.steps:
            raise ValueError(
                f"steps must divide their reference's, and those the paths' {paths.steps}, but "
                f"{setting.steps} steps are compared with {reference.steps}; "
                "choose other steps or finer paths"
            )
    return levels
