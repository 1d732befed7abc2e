"""One problem gives one answer, however it is written. None of these tests needs a reference."""

import os
import pickle
from dataclasses import replace
from itertools import pairwise

import matplotlib.pyplot as plt
import meshio
import numpy as np
import pytest
from drawn import SAMPLES, STEPS, Writing, Written, draw, own_meshes

import companion as cp

# For a longer search: DRAWS=1000:3000 pytest tests/properties
DRAWS = range(*map(int, os.environ.get("DRAWS", "0:132").split(":")))
# Each norm of a study, with the powers of length and time in its unit. The H¹ norm has no unit.
NORMS = {"velocity_max_l2": (0, 0), "velocity_l2_l2": (0, 0.5), "pressure_l1_l2": (1, 1)}


def flow_answers(written, flow, folder):
    """The fields at each cell's centre, the export and the force on a wall, in the case's units."""
    case, writing = written.case, written.writing
    pressure_unit = written.push * writing.length
    mesh = cp.unit_cube(2) if case.domain == "fourier" else own_meshes(case)[-1]
    y = mesh.p[: case.dim, mesh.t].mean(axis=1)
    weights = flow.space.grid.weights
    mean_height = np.average(written.own(flow.space.points)[1], weights=weights)

    def velocity(values):
        return values[..., written.own_axes] / writing.speed

    def pressure(values, y):
        return values / pressure_unit + writing.gravity * (y[1] - mean_height)

    frame = meshio.read(flow.export(folder / "flow.pvd").with_name("flow_0000.vtu"))
    nodes = written.own(frame.points.T[: case.dim])
    exported = np.c_[
        velocity(frame.point_data["velocity_mean"]), pressure(frame.point_data["pressure"], nodes)
    ]
    # A mean over each cell tells the two sides of a slit apart, in any order of the nodes.
    cells = frame.cells[0].data
    in_order = np.argsort(np.sqrt([2, 3, 5][: case.dim]) @ nodes[:, cells].mean(axis=2))
    answers = {
        "velocity": velocity(flow.velocity(written.place(y)).mT),
        "pressure": pressure(flow.pressure(written.place(y)), y),
    }
    if case.domain != "fourier" or writing.shuffle is None:  # its cells are drawn for the export
        answers["export"] = exported[cells[in_order]].mean(axis=1)
    if case.domain == "box":
        on_lid = flow.traction(lambda x: written.on_side(x, 1, 1)).force[:, written.own_axes]
        answers["drag"] = on_lid[:, 0] / pressure_unit / writing.length ** (case.dim - 1)
    return answers


def study_answers(written, problem, spaces):
    case, writing = written.case, written.writing
    options = {"scheme": case.scheme, "norms": list(NORMS), "pressure": "integrated"}
    studies = {
        "in time": cp.time_convergence(problem, spaces[1], written.paths(), [2, 4], **options),
        "in space": cp.space_convergence(problem, spaces, written.paths(), **options),
    }
    units = np.prod([writing.length, writing.time] ** np.array(list(NORMS.values())), axis=1)
    units *= writing.speed * writing.length ** (case.dim / 2)
    answers = {}
    for name, study in studies.items():
        answers[f"errors {name}"] = study.sample_errors.to_numpy() / units
        answers[f"intervals {name}"] = study.error_intervals().to_numpy() / units.repeat(2)
        answers[f"notes {name}"] = study.notes
    return answers


def answers(case, writing, folder, changed=lambda problem, space: problem):
    written = Written(case, writing)
    spaces = written.spaces()
    problem = changed(written.problem(), spaces[1])
    flow = cp.solve(problem, spaces[1], written.paths(), case.scheme)
    return flow_answers(written, flow, folder) | study_answers(written, problem, spaces)


def both(case, folder, **writing):
    return answers(case, Writing(), folder), answers(case, Writing(**writing), folder)


def moved_or_in_other_units(case, rng, folder):
    length = rng.choice([0.7, 0.3, 1.1e-3, 170])
    units = {
        "length": length,
        "speed": rng.choice([1, 3e-5, 70]),
        "time": rng.choice([1, 0.07, 9e3]),
    }
    origin = length * rng.choice([0, -0.3, 1.7])
    picks_by = rng.choice(["==", ">=", "tolerance"])
    return both(case, folder, origin=origin, picks_by=picks_by, **units)


def swapped_and_renumbered(case, rng, folder):
    return both(case, folder, shuffle=rng.integers(1000))


def on_a_later_clock(case, rng, folder):
    return both(case, folder, start=rng.choice([0.1, 10, 777.7]))


def in_pickled_legs(case, rng, folder):
    written = Written(case, Writing())
    problem, space, paths = written.problem(), written.spaces()[1], written.paths()
    flow = problem.initial
    for first, last in pairwise([0, *sorted(rng.choice(range(1, STEPS), 2, False)), STEPS]):
        dW, areas = paths.dW[:, first:last], paths.areas[:, first:last]
        leg = cp.BrownianPaths.from_increments(dW, (last - first) / STEPS, False, areas)
        later = replace(problem, initial=flow, final_time=last / STEPS)
        flow = cp.solve(later, space, leg, case.scheme)
        flow_answers(written, flow, folder)
        if first == 0:
            plt.close(flow.plot("pressure").figure)
        flow = pickle.loads(pickle.dumps(flow))
    unbroken = cp.solve(problem, space, paths, case.scheme)
    return flow_answers(written, unbroken, folder), flow_answers(written, flow, folder)


def after_a_calm_spin_up(case, rng, folder):
    length = rng.choice([0.3, 10])

    def spun_up(seed, start_time):
        def changed(problem, space):
            calm = cp.Problem(initial=problem.initial, wall=problem.wall, final_time=length)
            flow = cp.solve(calm, space, cp.BrownianPaths(SAMPLES, 2, seed, length))
            return replace(problem, initial=flow, start_time=start_time)

        return changed

    from_zero = answers(case, Writing(), folder, spun_up(1, 0))
    return from_zero, answers(case, Writing(start=length), folder, spun_up(rng.integers(9), None))


def with_gravity(case, rng, folder):
    if case.domain == "fourier":  # only walls can bear a weight
        case = replace(case, domain="half disc")
    return both(case, folder, gravity=rng.choice([9.81, 981]))


def with_dust(case, rng, folder):
    if case.wall == "rim":  # a radius picks the vertices alone, which dust would hide
        case = replace(case, wall="swirl")
    return both(case, folder, dust=1e-13)


def with_its_noise_stated_otherwise(case, rng, folder):
    case = replace(case, noise=rng.choice(["linear", "modes"]))
    return map(flows_and_errors, both(case, folder, other_noise=True))


def with_a_negligible_mode(case, rng, folder):
    case = replace(case, noise=case.noise or "additive", initial=case.initial or "fixed")
    return map(flows_and_errors, both(case, folder, negligible_mode=True))


def with_a_process_for_its_force(case, rng, folder):
    case = replace(case, noise=case.noise or "linear", force="random")
    writings = Writing(own_process=True, padded=True), Writing(own_process=True)
    return (flows_and_errors(answers(case, writing, folder)) for writing in writings)


def with_a_force_that_cancels(case, rng, folder):
    cases = (replace(case, initial="fixed", force=force) for force in (None, "cancelling"))
    return (answers(each, Writing(), folder) for each in cases)


def flows_and_errors(found):
    return {name: found[name] for name in found if not name.startswith(("intervals", "notes"))}


WAYS = [
    moved_or_in_other_units,
    swapped_and_renumbered,
    on_a_later_clock,
    in_pickled_legs,
    after_a_calm_spin_up,
    with_gravity,
    with_dust,
    with_its_noise_stated_otherwise,
    with_a_negligible_mode,
    with_a_process_for_its_force,
    with_a_force_that_cancels,
]


def way_of(seed):
    return WAYS[seed % len(WAYS)]


@pytest.mark.filterwarnings("ignore:initial loses")
@pytest.mark.parametrize("seed", DRAWS, ids=lambda seed: f"{seed}-{way_of(seed).__name__}")
def test_a_problem_that_is_written_another_way_has_the_same_answers(seed, tmp_path):
    rng = np.random.default_rng(seed)
    case = draw(rng)
    expected, found = way_of(seed)(case, rng, tmp_path)
    for name, values in found.items():
        if name.startswith("notes"):
            assert values == expected[name], case
        else:
            np.testing.assert_allclose(
                values, expected[name], 1e-6, 1e-7, err_msg=f"{name}, {case}"
            )
