"""Convergence studies in time and in space: which runs are compared with which."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Unpack

from ..brownian import BrownianPaths
from ..clock import on_its_clock
from ..engines import check_inputs
from ..execution.batches import Execution, RunOptions
from ..problem import ExactSolution, Problem, has_noise, linear_alpha
from ..schemes import DEFAULT_SCHEME, Scheme, checked, name_of
from ..spaces.base import Space
from ..spaces.transfer import check_comparable
from ..support import checks
from ..support.arrays import Array
from ..trials.twins import refuse_twins
from .comparison import compare
from .plan import EXACT, Level, Plan, ReferenceKind, Setting
from .refinement import check_finer, check_one_ratio, level_sizes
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
    pressure: str | None = None,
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
        The scheme of the finer runs. The default is ``scheme`` itself, except that a built-in
        scheme meets ``"projected-milstein"`` if the reference is a step count.
    pressure
        ``"endpoint"``, ``"mean"``, ``"integrated"`` or ``"final"``. The default is
        ``"integrated"`` where the pressure may hold white noise, if the runs' steps differ and the
        reference is not exact; see :ref:`norms`.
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
    schemes = [checked("scheme", scheme)]
    (study,) = _studies(
        problem,
        paths,
        _time_levels(problem, space, paths, steps, reference),
        schemes,
        _time_reference(reference, reference_scheme, schemes),
        Execution.of("time_convergence", options),
        engine=engine,
        pressure=pressure,
        norms=norms,
        checkpoint=checkpoint,
    )
    return study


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
    pressure: str | None = None,
    norms: Sequence[str] | None = None,
    checkpoint: str | Path | None = None,
    **options: Unpack[RunOptions],
) -> dict[str, Study]:
    """A :func:`time_convergence` study for each of ``schemes``, with shared runs done once.

    The result is keyed by the schemes' names; give ``schemes`` as a dict for other keys.
    You must name the ``reference``: ``"half"`` gives each scheme's order, and a step count gives
    errors whose sizes can be compared. Your own scheme then still meets itself, so its errors
    compare only if it has the right limit; ``reference_scheme`` checks that. See :ref:`reference`.

    Examples
    --------
    >>> import companion as cp
    >>> space, paths = cp.MixedSpace(cp.unit_square(4)), cp.BrownianPaths(samples=5, steps=32)
    >>> list(cp.compare_schemes(cp.paper_problem(), space, paths, [2, 4], reference=32))
    ['milstein', 'euler', 'projected-milstein']
    """
    named = _by_name(schemes)
    if reference is None:
        raise ValueError(
            "compare_schemes needs a reference, since no one serves both aims: pass "
            'reference="half" for the order of each scheme, or a step count at least 8 times the '
            "last level's to compare the sizes of their errors"
        )
    studies = _studies(
        problem,
        paths,
        _time_levels(problem, space, paths, steps, reference),
        list(named.values()),
        _time_reference(reference, reference_scheme, named.values()),
        Execution.of("compare_schemes", options),
        engine=engine,
        pressure=pressure,
        norms=norms,
        checkpoint=checkpoint,
    )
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
    refuse_twins({f"schemes[{name!r}]": scheme for name, scheme in named.items()})
    return named


def _time_levels(
    problem: Problem, space: Space, paths: BrownianPaths, steps: Iterable[int], reference: Any
) -> list[Level]:
    """The levels of a study in time."""
    check_inputs(problem, space, paths)
    counts = checks.step_counts(steps)
    if reference == EXACT and (linear_alpha(problem) is None or problem.force is not None):
        raise ValueError(
            "reference='exact' needs LinearNoise, no force and no wall velocity; "
            f"compare with a finer run instead, such as reference={paths.steps}"
        )

    if reference == "half":
        levels = [Level(Setting(space, n), Setting(space, 2 * n)) for n in counts]
        return _aligned(levels, paths)
    if isinstance(reference, ExactSolution) or reference == EXACT:
        finest = Setting(space, paths.steps)
    elif isinstance(reference, str | None) or callable(reference):
        raise ValueError(
            "reference must be 'half', 'exact', a step count or an ExactSolution, "
            f"got {reference!r}"
        )
    else:
        finest = Setting(space, checks.count("reference", reference, least=counts[-1] + 1))
    return _aligned([Level(Setting(space, n), finest) for n in counts], paths)


def _time_reference(
    reference: Reference, chosen: Scheme | None, schemes: Iterable[Scheme]
) -> ReferenceKind:
    """What the arguments ``reference`` and ``reference_scheme`` mean for these ``schemes``."""
    solution = reference if isinstance(reference, ExactSolution) else None
    kind = ReferenceKind(reference != "half", {}, reference == EXACT, solution)
    if chosen is not None:
        chosen = checked("reference_scheme", chosen)
        if kind.is_exact:
            raise ValueError("reference_scheme is for a finer run, not an exact one; leave it out")
        return replace(kind, schemes=dict.fromkeys(schemes, chosen))
    if kind.is_fixed and not kind.is_exact:
        # A reader's scheme may solve another equation, or be more accurate, so it meets itself.
        return replace(kind, schemes={s: s if callable(s) else DEFAULT_SCHEME for s in schemes})
    return kind


def space_convergence(
    problem: Problem,
    spaces: Sequence[Space],
    paths: BrownianPaths,
    scheme: Scheme = DEFAULT_SCHEME,
    engine: str = "auto",
    *,
    reference: Space | ExactSolution | None = None,
    steps: Iterable[int] | None = None,
    pressure: str | None = None,
    norms: Sequence[str] | None = None,
    checkpoint: str | Path | None = None,
    **options: Unpack[RunOptions],
) -> Study:
    """Errors and orders as the mesh is refined, on the same paths.

    Parameters
    ----------
    spaces
        From coarse to fine. Each is compared with the next, so the last has no row of its own,
        and all must shrink by about one ratio.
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
    sizes = level_sizes(spaces)
    counts = [paths.steps] * len(spaces) if steps is None else checks.step_counts(steps)
    if len(counts) != len(spaces):
        raise ValueError(f"steps must give one count for each of the {len(spaces)} spaces")
    settings = [Setting(space, n) for space, n in zip(spaces, counts, strict=True)]
    solution = reference if isinstance(reference, ExactSolution) else None
    if reference is None:
        check_one_ratio(spaces, sizes)
        levels = [Level(*pair) for pair in pairwise(settings)]
    elif isinstance(reference, ExactSolution):
        levels = [Level(s, Setting(s.space, paths.steps)) for s in settings]
    else:
        checks.instance("reference", reference, Space, "FourierSpace(32) or a finer MixedSpace")
        for space in spaces:
            check_comparable(space, reference)
        check_finer(spaces[-1], reference, has_more_steps=counts[-1] < paths.steps)
        levels = [Level(setting, Setting(reference, paths.steps)) for setting in settings]
    (study,) = _studies(
        problem,
        paths,
        _aligned(levels, paths),
        [checked("scheme", scheme)],
        ReferenceKind(is_fixed=reference is not None, solution=solution),
        Execution.of("space_convergence", options),
        engine=engine,
        pressure=pressure,
        norms=norms,
        checkpoint=checkpoint,
        mesh_sizes=sizes[: len(levels)],
    )
    return study


def _studies(
    problem: Problem,
    paths: BrownianPaths,
    levels: list[Level],
    schemes: list[Scheme],
    reference: ReferenceKind,
    execution: Execution,
    *,
    engine: str,
    pressure: str | None,
    norms: Sequence[str] | None,
    checkpoint: str | Path | None,
    mesh_sizes: Array | None = None,
) -> list[Study]:
    """A study of each scheme on these levels. It is one in time unless it has ``mesh_sizes``."""
    if pressure is None:
        pressure = _default_pressure(problem, levels, schemes, reference)
    plan = Plan(
        problem=on_its_clock(problem, paths),
        levels=levels,
        schemes=schemes,
        pressure=pressure,
        engine=engine,
        processes=paths.processes,
        reference=reference,
    )
    return compare(plan, paths, execution, norms, checkpoint, mesh_sizes)


def _default_pressure(
    problem: Problem, levels: list[Level], schemes: list[Scheme], reference: ReferenceKind
) -> str:
    """The pressure's integral if its values may hold white noise, which no smaller step removes.

    Two runs with one step share that noise, and an exact solution has values to compare with.
    """
    if reference.is_exact or all(run.steps == finer.steps for run, finer in levels):
        return "endpoint"
    if any(map(callable, [*schemes, *reference.schemes.values()])):
        return "integrated"  # a reader's scheme may have a noise of its own
    is_multiple_of_u = not has_noise(problem) or linear_alpha(problem) is not None
    return "endpoint" if is_multiple_of_u else "integrated"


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
