"""What a study records of its problem and its samples, so that results can be joined."""

from functools import partial

import numpy as np

from ..brownian import BrownianPaths
from ..engines.noise_load import is_interpolated
from ..initial import ComputedFlow, RandomInitial, differs_by_sample
from ..noise import LinearNoise
from ..problem import Problem, linear_alpha, time_levels
from ..schemes import Scheme, name_of
from ..spaces.base import Space
from ..spaces.mixed import MixedSpace
from ..spaces.walls import is_corrected
from ..support import checks
from ..support.arrays import Array
from ..support.records import WITNESS, Record, digests, first_difference, numbered
from ..terms import terms_of
from ..trials.functions import or_nothing, trial_path
from ..trials.witness import functions_of_time, noise_at, some_points
from .plan import EXACT, Plan

LINEAR_STRENGTH = WITNESS + "sum of alpha² over the linear noises"


def fingerprint(plan: Plan) -> Record:
    """A plan's runs and data, and each function at a few points.

    The witness decides whether two problems are the same. This names the argument in which they
    differ, and it is all that files of format 1 hold, so its entries must stay as they are.
    """
    problem = plan.problem
    space, steps = plan.levels[0].setting
    x = space.points
    some = some_points(space)
    terms = terms_of(problem.noise)
    times = time_levels(problem, steps)[np.linspace(0, steps - 1, 5).astype(int)].tolist()
    walls = space.wall_vertices
    alpha = linear_alpha(problem)
    derivatives = [term.noise.has_derivative for term in terms]
    settings = {
        "levels": described_levels(plan, plan.schemes),
        "mesh": x[:, some].copy(),
        "viscosity": problem.viscosity,
        "final_time": problem.final_time,
        "noise": noise_at(1, problem, space) if alpha is None else np.array(alpha),
        "use of the noise's derivative": derivatives if len(terms) > 1 else derivatives[0],
        "initial": _initial(problem, space),
        "wall": np.array(checks.sampled("wall", problem.wall, walls) if problem.wall else []),
    }
    linear = [term.noise for term in terms if type(term.noise) is LinearNoise]
    settings[LINEAR_STRENGTH] = np.array(sum(noise.alpha**2 for noise in linear))
    if problem.start:
        settings["start_time"] = problem.start
    has_exact_pressure = plan.reference.is_exact_in_time or (plan.exact and plan.exact.pressure)
    if plan.pressure != "endpoint" and has_exact_pressure:
        settings["rule for the exact pressure's integral, which version 0.9.0 mended"] = True
    if (
        problem.wall
        and isinstance(space, MixedSpace)
        and is_corrected(space.velocity, problem.wall)
    ):
        settings["flux through the walls, which version 0.9.0 mended"] = True
    nodal = [is_interpolated(term, space) for term in terms]
    if any(nodal):
        settings["use of interpolation"] = nodal
    W = trial_path(times, plan.processes)
    for name, read in functions_of_time(problem, plan.exact).items():
        settings[name] = or_nothing(partial(read, times, x, W))[..., some].copy()
    if problem.force is None:
        settings["force"] = np.array([])
    return settings


def described_levels(plan: Plan, schemes: list[Scheme]) -> list[tuple]:
    """Each level's run and then its reference, once for each reference that ``schemes`` have."""
    described: list[tuple] = []
    for scheme in dict.fromkeys(map(plan.reference.schemes.get, schemes)):
        source = EXACT if plan.reference.is_exact_in_time else (plan.exact or scheme)
        name = None if source is None else name_of(source)
        for run, reference in plan.levels:
            described.append((repr(run.space), run.steps, None))
            described.append((repr(reference.space), reference.steps, name))
    return described


def difference(ours: Record, theirs: Record) -> str | None:
    """What two studies' settings differ in, by the names of the arguments where there are any."""
    name = first_difference(ours, theirs)
    if name != "levels":
        return name
    runs = [{tuple(run) for run in each.get(name, [])[::2]} for each in (ours, theirs)]
    if runs[0] != runs[1]:
        return name
    # The pressure's default changed with the reference's, so an older study may need both named.
    rest = first_difference(ours | {name: None}, theirs | {name: None}) or ""
    return "reference or reference_scheme" + (f", and their {rest}" if "pressure" in rest else "")


def _initial(problem: Problem, space: Space) -> Array:
    """The initial field at a few points, or of a flow its time and mesh size."""
    initial = problem.initial
    if initial is None or isinstance(initial, ComputedFlow):
        return np.array([] if initial is None else [initial.time, initial.space.h])
    field = initial.field(0) if isinstance(initial, RandomInitial) else initial
    return checks.sampled("initial", field, space.points)[:, some_points(space)].copy()


@np.errstate(all="ignore")
def sample_names(problem: Problem, paths: BrownianPaths, steps: int) -> list[bytes]:
    """Samples that are not independent share one of these names. ``steps`` is the study's grid."""
    # In single precision a path keeps its name, in whatever order its increments were summed.
    rounded = (paths.coarsen(steps).increments / np.sqrt(paths.final_time)).astype(np.float32)
    names = digests(paths.increments) + digests(rounded) + digests(-rounded)
    if paths.seed is not None:
        names += numbered(f"seed {paths.seed}", paths.indices)
    if differs_by_sample(problem.initial):
        names += numbered("initial", paths.indices)
    return names
