"""What any release stored opens, and a program for the last one gives its numbers."""

import json
import pickle
import runpy
import shutil
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from data import pickled, used
from helpers import DATA, assert_same_fields

import companion as cp

RELEASES = [DATA / f"release-0.{n}.0" for n in range(1, 10)]
FIRST, SECOND, THIRD, FOURTH, FIFTH, SIXTH, SEVENTH, EIGHTH, NINTH = RELEASES
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
each_study = pytest.mark.parametrize("name", ["own-scheme", "random-start", "restart"])
UPGRADES = {"restart": {"start_time": 0}, "reference": "half"}  # of a program for version 0.9.0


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


@pytest.fixture(scope="module")
def eighth():
    return runpy.run_path(str(EIGHTH / "script.py"))


@pytest.fixture(scope="module")
def ninth():
    return runpy.run_path(str(NINTH / "script.py"))


def test_a_program_for_version_0_9_0_gives_the_numbers_that_it_gave(ninth):
    expected = json.loads((NINTH / "numbers.json").read_text())
    found = ninth["numbers"](**UPGRADES)
    assert found["increments"] == expected["increments"]
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-9, atol=1e-13, err_msg=name)


def test_a_force_that_was_shifted_by_hand_gives_its_numbers_with_a_start_at_zero(eighth):
    old = pickle.loads((EIGHTH / "flow.pickle").read_bytes())
    shifted, square, paths = (eighth[name] for name in ("shifted", "SQUARE", "PATHS"))
    with pytest.raises(ValueError, match="start_time=0"):
        cp.solve(shifted(old), square, paths)
    expected = json.loads((EIGHTH / "shifted.json").read_text())
    for problem in shifted(old, start_time=0), replace(eighth["RAMPED"], initial=old, final_time=2):
        np.testing.assert_allclose(cp.solve(problem, square, paths).norms(), expected, 1e-9)


def test_a_flow_of_version_0_8_0_does_not_know_W(eighth):
    old = pickle.loads((EIGHTH / "flow.pickle").read_bytes())
    later = cp.Problem(initial=old, final_time=2, force=cp.RandomForce(lambda t, x, W: [W, 0]))
    with pytest.raises(ValueError, match="without its W"):
        cp.solve(later, eighth["SQUARE"], eighth["PATHS"])


OLD_DEFAULTS = {"reference": 16, "reference_scheme": "projected-milstein", "pressure": "endpoint"}


def assert_checkpoint_goes_on(stored, study, tmp_path):
    """``study`` adds the third sample to the checkpoint in ``stored``, and equals the saved one."""
    folder = shutil.copytree(stored / "checkpoint", tmp_path / "checkpoint")
    before = set(folder.iterdir())
    resumed, saved = study(checkpoint=folder), cp.load_study(stored / "study.npz")
    np.testing.assert_allclose(resumed.sample_errors, saved.sample_errors, rtol=1e-9)
    (added,) = set(folder.iterdir()) - before
    assert dict(np.load(added))["indices"].tolist() == [2]


def assert_merges(stored, study, paths):
    merged = cp.merge([cp.load_study(stored / "study.npz"), study(paths[3])])
    np.testing.assert_allclose(merged.sample_errors, study(paths).sample_errors, rtol=1e-9)


def test_a_study_of_version_0_9_0_merges_and_goes_on_after_the_upgrade_steps(ninth, tmp_path):
    study = partial(ninth["study"], **UPGRADES)
    assert_merges(NINTH, study, ninth["PATHS"])
    assert_checkpoint_goes_on(NINTH, study, tmp_path)


@pytest.mark.parametrize(
    ("missing", "remedy"), [("restart", "start_time=0"), ("reference", 'reference="half"')]
)
def test_without_an_upgrade_step_a_program_is_told_that_step(ninth, missing, remedy):
    with pytest.raises(ValueError, match=remedy):
        ninth["study"](**{name: step for name, step in UPGRADES.items() if name != missing})


def test_a_flow_of_version_0_9_0_hands_on_no_W_of_a_calm_run(ninth):
    old, new = pickle.loads((NINTH / "chains.pickle").read_bytes()), ninth["chains"]()
    shaken_after = ninth["shaken_after"]
    for name in "calm", "noisy":
        assert_same_fields(shaken_after(old[name]), shaken_after(new[name]), 1e-9)
    with pytest.raises(ValueError, match=r"without its W.* start_time=0"):
        shaken_after(old["calm, then noisy"])
    later = replace(ninth["PROBLEM"], initial=old["calm, then noisy"], final_time=3)
    assert cp.solve(later, ninth["SQUARE"], ninth["PATHS"]).time == 3


def test_a_flow_of_version_0_10_0_goes_on_with_its_W(ninth):
    old = pickle.loads((DATA / "release-0.10.0" / "flow.pickle").read_bytes())
    expected = json.loads((NINTH / "numbers.json").read_text())["after a chain"]
    np.testing.assert_allclose(np.ravel(ninth["shaken_after"](old).norms()), expected, rtol=1e-9)


def test_a_study_of_pressures_on_polygons_opens_but_takes_no_new_samples(ninth):
    old, study = cp.load_study(NINTH / "polygons.npz"), ninth["on_polygons"]
    np.testing.assert_allclose(old.errors.iloc[:, :3], study().errors.iloc[:, :3], rtol=1e-9)
    with pytest.raises(ValueError, match="pressure on two polygons"):
        cp.merge([old, study(ninth["PATHS"][3])])


def test_a_study_of_version_0_8_0_merges_and_goes_on_with_the_old_defaults(eighth, tmp_path):
    race = partial(eighth["race"], **OLD_DEFAULTS)
    assert_merges(EIGHTH, race, eighth["PATHS"])
    assert_checkpoint_goes_on(EIGHTH, race, tmp_path)


@pytest.mark.parametrize("missing", OLD_DEFAULTS)
def test_without_an_old_default_the_refusal_names_its_argument(eighth, missing, tmp_path):
    options = {"reference": "half"}
    options |= {name: value for name, value in OLD_DEFAULTS.items() if name != missing}
    race = partial(eighth["race"], cp.BrownianPaths(4, 16, 3)[3], **options)
    with pytest.raises(ValueError, match=f"differ in their .*{missing}"):
        cp.merge([cp.load_study(EIGHTH / "study.npz"), race()])
    with pytest.raises(ValueError, match=f"differ in their .*{missing}"):
        race(checkpoint=shutil.copytree(EIGHTH / "checkpoint", tmp_path / "checkpoint"))


def test_a_study_whose_exact_pressure_was_summed_opens_but_takes_no_new_samples(eighth):
    old, new = cp.load_study(EIGHTH / "exact.npz"), eighth["against_exact"](eighth["PATHS"][3])
    assert len(old.sample_errors) == 6
    with pytest.raises(ValueError, match="exact pressure's integral"):
        cp.merge([old, new])


def test_a_flow_on_a_mesh_that_is_now_refused_opens_and_gives_its_values():
    for name, content in pickle.loads((DATA / "refused-meshes.pickle").read_bytes()).items():
        flow, x, velocity = pickle.loads(content)
        np.testing.assert_allclose(flow.velocity(x), velocity, rtol=1e-9, atol=1e-14, err_msg=name)
        assert velocity.any()
        with pytest.raises(ValueError, match=name):
            cp.solve(cp.Problem(), flow.space, cp.BrownianPaths(1, 1))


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


@pytest.mark.parametrize("release", [*RELEASES, None], ids=lambda path: path and path.name)
def test_what_was_pickled_after_its_methods_were_used_opens_whole(release):
    content = (release / "used.pickle").read_bytes() if release else used.pickled()
    for name, (opened, numbers) in pickle.loads(content).items():
        for then, now in zip(numbers, used.numbers(opened), strict=True):
            np.testing.assert_allclose(now, then, rtol=1e-9, atol=1e-14, err_msg=name)


def test_a_study_of_version_0_2_0_opens_but_its_leaking_lid_does_not_go_on(second, tmp_path):
    old, study, paths = cp.load_study(SECOND / "study.npz"), second["study"], second["PATHS"]
    assert old.sample_errors.shape == (6, 4) and old.sample_errors.all(axis=None)
    with pytest.raises(ValueError, match="flux through the walls"):
        cp.merge([old, study(paths[3])])
    with pytest.raises(ValueError, match="flux through the walls"):
        study(checkpoint=shutil.copytree(SECOND / "checkpoint", tmp_path / "checkpoint"))


@each_study
def test_a_study_of_version_0_3_0_merges_with_new_samples_only(third, name):
    old, study, paths = cp.load_study(THIRD / name / "study.npz"), third["study"], third["PATHS"]
    assert_merges(THIRD / name, partial(study, name), paths)
    with pytest.raises(ValueError, match="share"):
        cp.merge([old, study(name, paths[2])])
    for other in third["STUDIES"].keys() - {name}:
        with pytest.raises(ValueError, match="differ"):
            cp.merge([old, study(other, paths[3])])


@each_study
def test_a_checkpoint_of_version_0_3_0_goes_on(third, name, tmp_path):
    assert_checkpoint_goes_on(THIRD / name, partial(third["study"], name), tmp_path)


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


def test_a_flow_of_version_0_4_0_goes_on_and_knows_its_seeds(fourth):
    old = pickle.loads((FOURTH / "chain.pickle").read_bytes())
    going_on, square = fourth["going_on"], fourth["SQUARE"]
    expected = json.loads((FOURTH / "numbers.json").read_text())["chain"]
    for flow in (old, pickle.loads(pickle.dumps(old))):
        later = cp.solve(going_on(flow, 2), square, fourth["PATHS"])
        np.testing.assert_allclose(np.ravel(later.norms()), expected, rtol=1e-9)
        for seed in (1, 2):
            with pytest.raises(ValueError, match="of a run that led to the initial flow"):
                cp.solve(going_on(flow, 2), square, cp.BrownianPaths(4, 8, seed))
        cp.solve(going_on(flow.at(0), 1), square, cp.BrownianPaths(4, 8, 2))


@pytest.mark.parametrize("release", [FIFTH, SIXTH, SEVENTH], ids=lambda path: path.name)
def test_a_recent_study_merges_and_its_checkpoint_goes_on(release, tmp_path):
    program = runpy.run_path(str(release / "script.py"))
    assert_merges(release, program["study"], program["PATHS"])
    assert_checkpoint_goes_on(release, program["study"], tmp_path)


def test_a_flow_of_version_0_5_0_goes_on_and_knows_its_seed(fifth):
    old = pickle.loads((FIFTH / "flow.pickle").read_bytes())
    expected = json.loads((FIFTH / "numbers.json").read_text())
    np.testing.assert_allclose(old.observed_times, expected["observed times"])
    later = fifth["going_on"](old, seed=4)
    np.testing.assert_allclose(np.ravel(later.norms()), expected["restart"], rtol=1e-9)
    with pytest.raises(ValueError, match="of a run that led to the initial flow"):
        fifth["going_on"](old, seed=3)


def test_a_flow_of_version_0_6_0_gives_its_traction_once_it_is_told_its_viscosity():
    old = pickle.loads((SIXTH / "flow.pickle").read_bytes())
    with pytest.raises(ValueError, match="pass it as viscosity="):
        old.traction()
    new = runpy.run_path(str(SIXTH / "script.py"))["flow"]()
    np.testing.assert_allclose(old.traction(viscosity=0.1).values, new.traction().values, atol=1e-9)


def test_an_older_study_shows_its_own_pressure():
    assert "L^2_x(P)$" in cp.to_latex(cp.load_study(SECOND / "study.npz"))
    assert "(P(T))$" in cp.to_latex(
        pickle.loads((FIRST / "objects.pickle").read_bytes())["final study"]
    )


def test_one_slope_may_be_an_array_of_no_dimension(script):
    ax = script["study"]().plot("velocity_l2_l2", slopes=np.array(1.0))
    assert [text.get_text() for text in ax.texts] == ["slope 1"]
