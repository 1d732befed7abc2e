"""What was written against a release, or stored by it, keeps working."""

import inspect
import json
import pickle
import pkgutil
import runpy
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from companion.plots import fields
from companion.plots.rates import curves_of
from data import pickled
from helpers import DATA

import companion as cp
from companion.spaces.base import Space

RELEASES = [DATA / f"release-0.{n}.0" for n in range(1, 8)]
FIRST, SECOND, THIRD, FOURTH, FIFTH, SIXTH, SEVENTH = RELEASES
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
each_study = pytest.mark.parametrize("name", ["own-scheme", "random-start", "restart"])


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(FIRST / "script.py"))


@pytest.fixture(scope="module")
def second():
    return runpy.run_path(str(SECOND / "script.py"))


@pytest.fixture(scope="module")
def third():
    return runpy.run_path(str(THIRD / "script.py"))


@pytest.fixture(scope="module")
def fourth():
    return runpy.run_path(str(FOURTH / "script.py"))


@pytest.fixture(scope="module")
def fifth():
    return runpy.run_path(str(FIFTH / "script.py"))


@each_release
def test_its_names_and_those_its_notebooks_import_exist_with_their_arguments(release):
    for name, arguments in json.loads((release / "names.json").read_text()).items():
        found = pkgutil.resolve_name(name)
        if arguments:
            parameters = inspect.signature(found).parameters
            by_position = [p.name for p in parameters.values() if p.kind != p.KEYWORD_ONLY]
            assert set(arguments) <= set(parameters), name
            kept = [argument for argument in arguments if argument in by_position]
            assert by_position[: len(kept)] == kept, name


@each_release
def test_a_star_import_brings_the_names_of_an_old_module(release):
    for entry in json.loads((release / "names.json").read_text()):
        module, _, name = entry.partition(":")
        if module != "companion" and name.isidentifier() and not name.startswith("_"):
            exec(f"from {module} import *", found := {})
            assert found[name] is pkgutil.resolve_name(entry)
            assert "install" not in found  # none of the machinery behind the old modules


OLD_PROGRAM = """
import pickle, sys
import companion as cp

assert "matplotlib" not in sys.modules and not hasattr(cp, "absent")
assert cp.tables.to_latex is cp.to_latex and cp.spaces.meshes.unit_square is cp.unit_square
assert cp.studies.flow.Flow is cp.Flow and issubclass(cp.memory.TooLargeError, Exception)
assert cp.plots.convergence.plot_convergence is cp.plot_convergence
from companion.experiments.examples import start
with open(sys.argv[1], "rb") as file:
    pickle.load(file)
print(cp.__file__)
"""


@pytest.mark.parametrize(
    "left_behind",
    [
        ["tables.py", "memory.py", "experiments/__init__.py", "studies/solution.py"],
        ["experiments/__pycache__/examples.pyc", "plots/__pycache__/rates.pyc"],
    ],
    ids=["shipped from build/lib", "in an editable install"],
)
def test_old_modules_are_attributes_and_outlive_what_an_upgrade_leaves(left_behind, tmp_path):
    package = shutil.copytree(Path(cp.__file__).parent, tmp_path / "companion")
    for name in left_behind:
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text("raise ImportError('a file of an earlier release was run')")
    command = [sys.executable, "-c", OLD_PROGRAM, SECOND / "objects.pickle"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert Path(done.stdout.strip()).parent.samefile(package)


@each_release
def test_a_script_gives_the_numbers_that_it_gave(release):
    expected = json.loads((release / "numbers.json").read_text())
    found = runpy.run_path(str(release / "script.py"))["numbers"]()
    assert found["increments"] == expected["increments"]
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-9, atol=1e-13, err_msg=name)


def test_curves_are_keyed_by_the_labels_of_their_schemes(script):
    studies = dict.fromkeys(["milstein", "mine"], script["study"]())
    assert list(curves_of(studies, "velocity_l2_l2")) == ["Milstein", "mine"]


def test_a_pickled_study_opens_whole(script, tmp_path):
    old, new = pickle.loads((FIRST / "study.pickle").read_bytes()), script["study"]()
    old.save(tmp_path / "study.npz")
    for study in (old, cp.load_study(tmp_path / "study.npz")):
        np.testing.assert_allclose(study.sample_errors, new.sample_errors, rtol=1e-9)
        np.testing.assert_allclose(study.order_intervals(), new.order_intervals(), rtol=1e-7)
        assert cp.to_latex(study) == cp.to_latex(new) and "3 samples" in repr(study)
        assert len(cp.merge([study, script["study"](script["PATHS"][3])]).sample_errors) == 12
        with pytest.raises(ValueError, match="share a path"):
            cp.merge([new, study])


@each_release
def test_pickled_solutions_problems_spaces_and_paths_open_whole(release):
    fresh, numbers = pickled.objects(), pickled.numbers
    for name, old in pickle.loads((release / "objects.pickle").read_bytes()).items():
        assert type(old) is type(fresh[name])
        for then, now in zip(numbers(old), numbers(fresh[name]), strict=True):
            np.testing.assert_allclose(then, now, rtol=1e-8, atol=1e-12, err_msg=name)


def test_a_saved_study_merges_with_its_own_kind_only(second):
    old, study, paths = cp.load_study(SECOND / "study.npz"), second["study"], second["PATHS"]
    merged = cp.merge([old, study(paths[3])])
    np.testing.assert_allclose(merged.sample_errors, study(paths).sample_errors, rtol=1e-9)
    with pytest.raises(ValueError, match="differ in their force"):
        cp.merge([old, study(paths[3], replace(second["PROBLEM"], force=None))])


def test_a_checkpoint_goes_on(second, tmp_path):
    folder = shutil.copytree(SECOND / "checkpoint", tmp_path / "checkpoint")
    before = set(folder.iterdir())
    resumed = second["study"](checkpoint=folder)
    np.testing.assert_allclose(resumed.sample_errors, second["study"]().sample_errors, rtol=1e-9)
    (added,) = set(folder.iterdir()) - before
    assert dict(np.load(added))["indices"].tolist() == [2]


@each_study
def test_a_study_of_version_0_3_0_merges_with_new_samples_only(third, name):
    old, study, paths = cp.load_study(THIRD / name / "study.npz"), third["study"], third["PATHS"]
    merged = cp.merge([old, study(name, paths[3])])
    np.testing.assert_allclose(merged.sample_errors, study(name, paths).sample_errors, rtol=1e-9)
    with pytest.raises(ValueError, match="share"):
        cp.merge([old, study(name, paths[2])])
    for other in third["STUDIES"].keys() - {name}:
        with pytest.raises(ValueError, match="differ"):
            cp.merge([old, study(other, paths[3])])


@each_study
def test_a_checkpoint_of_version_0_3_0_goes_on(third, name, tmp_path):
    folder = shutil.copytree(THIRD / name / "checkpoint", tmp_path / "checkpoint")
    before = set(folder.iterdir())
    resumed, saved = third["study"](name, checkpoint=folder), THIRD / name / "study.npz"
    np.testing.assert_allclose(resumed.sample_errors, cp.load_study(saved).sample_errors, rtol=1e-9)
    (added,) = set(folder.iterdir()) - before
    assert dict(np.load(added))["indices"].tolist() == [2]


def test_a_study_of_version_0_4_0_knows_the_seed_of_its_start(fourth, tmp_path):
    old, study = cp.load_study(FOURTH / "study.npz"), fourth["study"]
    expected = json.loads((FOURTH / "numbers.json").read_text())["jobs"]
    np.testing.assert_allclose(np.ravel(cp.merge([old, study(2)]).sample_errors), expected, 1e-9)
    with pytest.raises(ValueError, match="share the seed of their RandomInitial"):
        cp.merge([old, study(2, start_seed=1)])

    folder = shutil.copytree(FOURTH / "checkpoint", tmp_path / "checkpoint")
    before = set(folder.iterdir())
    np.testing.assert_allclose(study(1, checkpoint=folder).sample_errors, old.sample_errors, 1e-9)
    assert set(folder.iterdir()) == before


def test_a_flow_of_version_0_4_0_knows_its_seeds_and_its_force(fourth):
    old = pickle.loads((FOURTH / "chain.pickle").read_bytes())
    going_on, square = fourth["going_on"], fourth["SQUARE"]
    expected = json.loads((FOURTH / "numbers.json").read_text())["chain"]
    for flow in (old, pickle.loads(pickle.dumps(old))):
        later = cp.solve(going_on(flow, 2), square, fourth["PATHS"])
        np.testing.assert_allclose(np.ravel(later.norms()), expected, rtol=1e-9)
        for seed in (1, 2):
            with pytest.warns(UserWarning, match=rf"seed \({seed}\) that already drove"):
                cp.solve(going_on(flow, 2), square, cp.BrownianPaths(4, 8, seed))
        with pytest.warns(UserWarning, match="played anew"):
            cp.solve(going_on(flow, 1), square, fourth["PATHS"])
        cp.solve(going_on(flow.at(0), 1), square, cp.BrownianPaths(4, 8, 2))


@pytest.mark.parametrize("release", [FIFTH, SIXTH, SEVENTH], ids=lambda path: path.name)
def test_a_recent_study_merges_and_its_checkpoint_goes_on(release, tmp_path):
    program = runpy.run_path(str(release / "script.py"))
    old, study, paths = cp.load_study(release / "study.npz"), program["study"], program["PATHS"]
    merged = cp.merge([old, study(paths[3])])
    np.testing.assert_allclose(merged.sample_errors, study(paths).sample_errors, rtol=1e-9)

    folder = shutil.copytree(release / "checkpoint", tmp_path / "checkpoint")
    before = set(folder.iterdir())
    np.testing.assert_allclose(study(checkpoint=folder).sample_errors, old.sample_errors, rtol=1e-9)
    (added,) = set(folder.iterdir()) - before
    assert dict(np.load(added))["indices"].tolist() == [2]


def test_a_flow_of_version_0_5_0_goes_on_and_knows_its_seed(fifth):
    old = pickle.loads((FIFTH / "flow.pickle").read_bytes())
    expected = json.loads((FIFTH / "numbers.json").read_text())
    np.testing.assert_allclose(old.observed_times, expected["observed times"])
    later = fifth["going_on"](old, seed=4)
    np.testing.assert_allclose(np.ravel(later.norms()), expected["restart"], rtol=1e-9)
    with pytest.warns(UserWarning, match=r"seed \(3\) that already drove"):
        fifth["going_on"](old, seed=3)


def test_a_flow_of_version_0_6_0_gives_its_traction_once_it_is_told_its_viscosity():
    old = pickle.loads((SIXTH / "flow.pickle").read_bytes())
    with pytest.raises(ValueError, match="pass it as viscosity="):
        old.traction()
    new = runpy.run_path(str(SIXTH / "script.py"))["flow"]()
    np.testing.assert_allclose(old.traction(viscosity=0.1).values, new.traction().values, atol=1e-9)


def test_the_figures_of_version_0_1_0_still_draw(square, paths):
    flow = cp.solve(cp.paper_problem(), square, paths)
    figures = [
        draw(flow) for draw in (fields.portrait, fields.mean_and_variance, fields.speed_on_mesh)
    ]
    assert [len(figure.axes) for figure in figures] == [2, 2, 1]


def test_an_older_study_shows_its_own_pressure():
    assert "L^2_x(P)$" in cp.to_latex(cp.load_study(SECOND / "study.npz"))
    assert "(P(T))$" in cp.to_latex(
        pickle.loads((FIRST / "objects.pickle").read_bytes())["final study"]
    )


def test_studies_after_a_global_seed_give_the_numbers_of_version_0_4_0():
    def drawing(d):
        u = d.initial
        for step in d.steps:
            push = np.random.normal(1) * d.k * d.force(step.t, step.W)  # noqa: NPY002
            u, kp = d.solver(d.k)(d.u_plus_noise(u, step, "euler") + push)
            yield u, kp / d.k

    noise = cp.PointwiseNoise(np.tanh)
    problem = cp.Problem(viscosity=0.1, noise=noise, force=lambda t, x: [x[1], 0])
    space, paths = cp.MixedSpace(cp.unit_square(4)), cp.BrownianPaths(3, 8, seed=1)
    np.random.seed(0)  # noqa: NPY002
    for expected in (0.225470, 0.358724):  # computed with that version
        with pytest.warns(UserWarning, match="draws random numbers"):
            study = cp.time_convergence(problem, space, paths, [2, 4], drawing)
        assert study.errors.iloc[0, 0] == pytest.approx(expected, abs=1e-6)


def test_one_slope_may_be_an_array_of_no_dimension(script):
    ax = script["study"]().plot("velocity_l2_l2", slopes=np.array(1.0))
    assert [text.get_text() for text in ax.texts] == ["slope 1"]


class OwnSpace(Space):
    """All that version 0.6.0 asked of a subclass, and nothing that came later."""

    def __init__(self, cells, periodic):
        self.inner = inner = cp.MixedSpace(cp.unit_square(cells), periodic)
        self.dim, self.h, self.mesh, self.periodic = inner.dim, inner.h, inner.mesh, periodic
        self.grid, self.mass, self.stiffness = inner.grid, inner.mass, inner.stiffness
        self.divergence, self.pressure_mass = inner.divergence, inner.pressure_mass

    def values(self, u):
        return self.inner.values(u)

    def gradients(self, u):
        return self.inner.gradients(u)

    def load(self, values):
        return self.inner.load(values)

    def stokes_solver(self, diffusion):
        return self.inner.stokes_solver(diffusion)

    def solver_bytes(self):
        return self.inner.solver_bytes()

    def velocity_probes(self, x, reach=0.0):
        return self.inner.velocity_probes(x, reach)

    def pressure_probe(self, x, reach=0.0):
        return self.inner.pressure_probe(x, reach)

    def wall_response(self, wall, solver, diffusion):
        return self.inner.wall_response(wall, solver, diffusion)


@pytest.mark.parametrize("periodic", [False, True])
def test_a_space_written_for_version_0_6_0_gives_what_the_one_inside_it_gives(periodic):
    def shear(t, x, W):
        return [(1 + t) * np.sin(2 * np.pi * x[1]), 0]

    wall = None if periodic else lambda x: [x[1], 0]
    problem = replace(cp.paper_problem(), wall=wall)
    paths, exact = cp.BrownianPaths(4, 16), cp.ExactSolution(shear)
    fine = cp.MixedSpace(cp.unit_square(8), periodic, "taylor-hood")

    def results(spaces):
        flow = cp.solve(problem, spaces[0], paths)
        later = replace(problem, initial=flow, force=None)
        restarts = [cp.solve(later, each, cp.BrownianPaths(4, 4, 1)) for each in (spaces[1], fine)]
        studies = [
            cp.time_convergence(problem, spaces[0], paths, [4, 8]),
            cp.time_convergence(problem, spaces[0], paths, [4, 8], reference=exact),
            cp.space_convergence(problem, spaces, paths),
            cp.space_convergence(problem, spaces, paths, reference=fine),
        ]
        numbers = [flow.gradient(pickled.X), flow.integral(), *(each.norms() for each in restarts)]
        return [*numbers, *(each.errors for each in studies)], [each.notes for each in studies]

    own = [OwnSpace(cells, periodic) for cells in (2, 4)]
    (numbers, notes), (expected, expected_notes) = results(own), results([s.inner for s in own])
    assert notes == expected_notes
    for ours, theirs in zip(numbers, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-14)
