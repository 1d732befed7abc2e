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
from ..initial import RandomInitial
from ..problem import ExactSolution
from ..schemes import Scheme, name_of
from ..support import checks
from ..support.arrays import Array
from ..support.records import WITNESS, Record
from ..support.warning import each_warning_once
from ..trials.exact import try_exact
from ..trials.levy_areas import uses_areas
from ..trials.problem import try_problem
from ..trials.restarts import warn_of_repeated_noise
from .checkpoint import Checkpoint
from .lockstep import runs_of
from .norms import DEFAULT_NORMS, NORMS, PRESSURES, listed_norms
from .plan import EXACT, Plan
from .reference import EXACT_IN_TIME, accuracy_notes, mesh_notes, step_notes
from .refinement import refinement_notes
from .scheme_checks import twin_notes, warn_of_coupling
from .settings import fingerprint, sample_names
from .study import Study
from .white_pressure import white_pressure_notes

_ERROR_BYTES = 32  # one error and its round-off, each held twice while batches are joined
_NAME_BYTES = 200  # the names by which merge knows one sample

Texts = tuple[str, ...]  # the names of norms, or notes


def compare(
    plan: Plan,
    paths: BrownianPaths,
    execution: Execution,
    *,
    norms: str | Sequence[str] | None,
    checkpoint: str | Path | None,
    in_time: bool = True,
) -> list[Study]:
    """A study for each of the plan's schemes. A run that they share is done once."""
    checks.choice("pressure", plan.pressure, PRESSURES)
    check_processes(plan.problem, paths, plan.with_reference(plan.schemes))
    kept, notes = _measurable(plan.exact, norms)
    columns = [list(NORMS).index(norm) for norm in kept]
    last, reference = plan.levels[-1]
    require_steps(last.steps if plan.exact else reference.steps)
    with one_blas_thread(), each_warning_once():
        notes += _try_functions(plan, paths) + refinement_notes(plan) + mesh_notes(plan)
        areas = _users_of_areas(plan, paths)
        sample_bytes = _ERROR_BYTES * len(plan.comparisons) * len(NORMS) + _NAME_BYTES
        demand = Demand(runs_of(plan.comparisons), paths, bool(areas), sample_bytes * len(paths))
        # A run that cannot fit is refused here, before any other work.
        batch_size = max(rows.stop - rows.start for rows in execution.batches(paths, demand))

        shared = fingerprint(plan) | plan.histories()
        folder = None
        if checkpoint is not None:
            variants = [(name_of(scheme), plan.pressure) for scheme in plan.schemes]
            settings = shared | {"scheme or pressure": variants} | plan.results_of(plan.schemes)
            folder = Checkpoint(checkpoint, settings, paths)
        run = partial(execution.run, plan, demand=demand)
        errors = _errors(plan, paths, run, checkpoint=folder, norms=max(columns) + 1)
        warn_of_coupling(plan, paths, errors)

        errors = errors[:, :, columns]
        study = _study_maker(plan, paths, in_time=in_time)
        studies = []
        for n, scheme in enumerate(plan.schemes):
            # This runs the scheme. Before the errors, it would take their draws of np.random.
            settings = shared | _own_settings(plan, scheme, paths, areas)
            by_norm = dict(zip(kept, errors[n].swapaxes(0, 1), strict=True))
            means = {norm: values.mean(axis=1) for norm, values in by_norm.items()}
            own_notes = step_notes(plan, scheme)
            own_notes += accuracy_notes(plan, scheme, paths, by_norm, batch_size)
            own_notes += white_pressure_notes(plan, paths, scheme, means)
            own_notes += twin_notes(plan, errors, n)
            studies.append(
                study(_values=errors[n], _settings=settings, _norms=kept, _notes=notes + own_notes)
            )
    return studies


def _try_functions(plan: Plan, paths: BrownianPaths) -> Texts:
    """Try the problem and any exact solution. Returns the notes on the latter."""
    space, steps, _ = plan.levels[-1].setting
    noisy = try_problem(plan.problem, space, paths[0].coarsen(steps))
    own_scheme = any(map(callable, plan.with_reference(plan.schemes)))
    warn_of_repeated_noise(plan.problem, paths, noisy=noisy, own_scheme=own_scheme)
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
    space, steps, _ = plan.levels[0].setting
    path = paths[0].coarsen(steps)
    schemes = plan.with_reference(plan.schemes)
    return {each for each in schemes if uses_areas(plan.engine_for(space, each), each, path)}


def _own_settings(plan: Plan, scheme: Scheme, paths: BrownianPaths, areas: set[Scheme]) -> Record:
    """What only the study of ``scheme`` records, so that it merges only with its own kind."""
    with_areas = paths.has_areas and not areas.isdisjoint(plan.with_reference([scheme]))
    names = {"scheme": name_of(scheme), "pressure": plan.pressure}
    uses = {
        WITNESS + "use of Lévy areas": with_areas,
        EXACT_IN_TIME: plan.levels[0].reference.scheme == EXACT,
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
    values = np.empty((len(plan.comparisons), norms, len(paths)))
    for row, errors in done.items():
        values[..., row] = errors[:, :norms]
    rest = np.setdiff1d(np.arange(len(paths)), list(done))
    if len(rest):
        keep = None if checkpoint is None else partial(checkpoint.keep, rest)
        results = run(paths[rest] if done else paths, keep=keep)
        values[..., rest] = np.concatenate([errors[:, :norms] for errors, _ in results], axis=2)
    return values.reshape(len(plan.schemes), -1, norms, len(paths))


def _study_maker(plan: Plan, paths: BrownianPaths, in_time: bool) -> Callable[..., Study]:
    """``Study``, with the levels and the samples that all of the plan's studies share."""
    if in_time:
        levels = pd.Index([level.setting.steps for level in plan.levels], name="steps")
        sizes = plan.problem.final_time / levels.to_numpy()
    else:
        sizes = np.array([level.setting.space.h for level in plan.levels])
        levels = pd.Index(sizes, name="h")
    engines = {run.engine.name for run in runs_of(plan.comparisons)} - {""}
    start = plan.problem.initial
    return partial(
        Study,
        sizes=sizes,
        engine=", ".join(sorted(engines)),
        _levels=levels,
        _indices=paths.indices,
        _path_digests=sample_names(plan.problem, paths, math.lcm(*plan.all_step_counts)),
        _start_seeds=(int(start.seed),) * len(paths) if isinstance(start, RandomInitial) else (),
    )
