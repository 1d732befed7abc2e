"""Carry out a plan: try its functions, compute every sample's errors, collect the studies."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ..brownian import BrownianPaths
from ..engines import check_processes
from ..execution.batches import Execution
from ..execution.demand import Demand, require_steps
from ..execution.workers import one_blas_thread
from ..increments import first_repeat
from ..initial import RandomInitial
from ..problem import ExactSolution
from ..schemes import Scheme, name_of
from ..spaces.transfer import fill_each_other
from ..support import checks
from ..support.arrays import Array
from ..support.records import WITNESS, Record
from ..trials.exact import try_exact
from ..trials.levy_areas import uses_areas
from ..trials.problem import try_problem
from ..trials.restarts import check_restart
from .checkpoint import Checkpoint
from .lockstep import runs_of
from .norms import DEFAULT_NORMS, NORMS, PRESSURES, listed_norms, pressure_norms
from .plan import Plan
from .reference import EXACT_IN_TIME, mesh_notes, step_notes
from .scheme_checks import refuse_coupling
from .settings import described_levels, fingerprint, sample_names
from .study import Study

_ERROR_BYTES = 48  # the three parts of one error, each held twice while batches are joined
_NAME_BYTES = 200  # the names by which merge knows one sample

Texts = tuple[str, ...]  # the names of norms, or notes


def compare(
    plan: Plan,
    paths: BrownianPaths,
    execution: Execution,
    norms: str | Sequence[str] | None,
    checkpoint: str | Path | None,
    mesh_sizes: Array | None,
) -> list[Study]:
    """A study for each of the plan's schemes. A run that they share is done once."""
    checks.choice("pressure", plan.pressure, PRESSURES)
    check_processes(plan.problem, paths, plan.with_reference(plan.schemes))
    _require_independent(paths)
    kept, notes = _measurable(plan.exact, norms)
    columns = [list(NORMS).index(norm) for norm in kept]
    last, reference = plan.levels[-1]
    require_steps(last.steps if plan.exact else reference.steps)
    with one_blas_thread():
        notes += _try_functions(plan, paths) + mesh_notes(plan)
        areas = _users_of_areas(plan, paths)
        sample_bytes = _ERROR_BYTES * len(plan.comparisons) * len(NORMS) + _NAME_BYTES
        demand = Demand(runs_of(plan.comparisons), paths, bool(areas), sample_bytes * len(paths))
        execution.batches(paths, demand)  # refuses a run that cannot fit, before any other work

        shared = fingerprint(plan) | plan.histories()
        folder = None
        if checkpoint is not None:
            variants = [(name_of(scheme), plan.pressure) for scheme in plan.schemes]
            settings = shared | {"scheme or pressure": variants} | plan.results_of(plan.schemes)
            folder = Checkpoint(checkpoint, settings, paths)
        run = partial(execution.run, plan, demand=demand)
        errors = _errors(plan, paths, run, checkpoint=folder, norms=max(columns) + 1)
        refuse_coupling(plan, paths, errors)

        study = _study_maker(plan, paths, mesh_sizes)
        studies = []
        for scheme, values in zip(plan.schemes, errors[:, :, columns], strict=True):
            settings = shared | _own_settings(plan, scheme, paths, areas)
            if pressure_norms(kept) and _has_several_polygons(plan):
                settings["pressure on two polygons, whose mean version 0.10.0 mended"] = True
            all_notes = notes + step_notes(plan, scheme)
            studies.append(study(_values=values, _settings=settings, _norms=kept, _notes=all_notes))
    return studies


def _has_several_polygons(plan: Plan) -> bool:
    return not all(fill_each_other(run.space, finer.space) for run, finer in plan.levels)


def _require_independent(paths: BrownianPaths) -> None:
    """Refuse samples that repeat or mirror each other, since intervals count each as new."""
    if not paths.increments.any():
        return
    # With its largest increment made positive, a path is the same as its mirror image.
    upright = (np.sign(dW.flat[np.abs(dW).argmax()]) * dW + 0.0 for dW in paths.increments)
    if first_repeat(upright) is not None or len(set(paths.indices.tolist())) < len(paths):
        raise ValueError(
            "paths has samples that repeat or mirror each other, as antithetic pairs do, so a "
            "study's intervals would be too narrow; keep one sample of each such set"
        )


def _try_functions(plan: Plan, paths: BrownianPaths) -> Texts:
    """Try the problem and any exact solution. Returns the notes on the latter."""
    space, steps = plan.levels[-1].setting
    try_problem(plan.problem, space, paths[0].coarsen(steps))
    check_restart(plan.problem, paths, plan.with_reference(plan.schemes))
    return () if plan.exact is None else try_exact(plan.exact, plan.problem, space, paths)


def _measurable(
    exact: ExactSolution | None, norms: str | Sequence[str] | None
) -> tuple[Texts, Texts]:
    """The norms that the reference allows, and a note for each that it does not."""
    kept = []
    notes = []
    for name in DEFAULT_NORMS if norms is None else listed_norms(norms):
        missing = [part for part in NORMS[name].parts if exact and getattr(exact, part) is None]
        if missing:
            notes.append(f"{name} is left out: the ExactSolution has no {missing[0]}.")
        else:
            kept.append(name)
    if not kept:
        raise ValueError(f"{' '.join(notes)} Give it one, or choose other norms")
    return tuple(kept), tuple(notes)


def _users_of_areas(plan: Plan, paths: BrownianPaths) -> set[Scheme]:
    """The plan's schemes that take Lévy areas, any reference scheme included."""
    space, steps = plan.levels[0].setting
    path = paths[0].coarsen(steps)
    schemes = plan.with_reference(plan.schemes)
    return {each for each in schemes if uses_areas(plan.engine_for(space, each), each, path)}


def _own_settings(plan: Plan, scheme: Scheme, paths: BrownianPaths, areas: set[Scheme]) -> Record:
    """What only the study of ``scheme`` records, so that it merges only with its own kind."""
    with_areas = paths.has_areas and not areas.isdisjoint(plan.with_reference([scheme]))
    names: Record = {"scheme": name_of(scheme), "pressure": plan.pressure}
    names["levels"] = described_levels(plan, [scheme])
    uses = {
        WITNESS + "use of Lévy areas": with_areas,
        EXACT_IN_TIME: plan.reference.is_exact_in_time,
    }
    return names | uses | plan.results_of([scheme])


def _errors(
    plan: Plan,
    paths: BrownianPaths,
    run: Callable[..., list],
    *,
    checkpoint: Checkpoint | None,
    norms: int,
) -> Array:
    """The first ``norms`` errors, read or else ``run``, as (scheme, level, norm, sample)."""
    done = {} if checkpoint is None else checkpoint.resume(plan, norms)
    parts = np.empty((2, len(plan.comparisons), norms, len(paths)))
    for row, stored in done.items():
        parts[..., row] = stored[..., :norms]
    rest = np.setdiff1d(np.arange(len(paths)), list(done))
    if len(rest):
        keep = None if checkpoint is None else partial(checkpoint.keep, rest)
        results = run(paths[rest] if done else paths, keep=keep)
        parts[..., rest] = np.concatenate([np.array(r[:2])[:, :, :norms] for r in results], axis=3)
    values, is_round_off = parts
    # To zero only the samples below the floor would bias a level that lies near it.
    values[is_round_off.all(axis=2)] = 0
    return values.reshape(len(plan.schemes), -1, norms, len(paths))


def _study_maker(
    plan: Plan, paths: BrownianPaths, mesh_sizes: Array | None
) -> Callable[..., Study]:
    """``Study``, with the levels and the samples that all of the plan's studies share."""
    if mesh_sizes is None:
        levels = pd.Index([level.setting.steps for level in plan.levels], name="steps")
        sizes = plan.problem.duration / levels.to_numpy()
    else:
        sizes = mesh_sizes
        levels = pd.Index(sizes, name="h")
    engines = {run.engine.name for run in runs_of(plan.comparisons)} - {""}
    start = plan.problem.initial
    return partial(
        Study,
        sizes=sizes,
        engine=", ".join(sorted(engines)),
        _levels=levels,
        _indices=paths.indices.copy(),
        _path_digests=sample_names(plan.problem, paths, math.lcm(*plan.all_step_counts)),
        _start_seeds=(int(start.seed),) * len(paths) if isinstance(start, RandomInitial) else (),
    )
