"""What was written against version 0.1.0, or stored by it, keeps working."""

import inspect
import json
import pickle
import pkgutil
import runpy

import numpy as np
import pytest
from helpers import DATA

import companion as cp
from companion.plots.rates import curves_of

RELEASE = DATA / "release-0.1.0"


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(RELEASE / "script.py"))


def test_its_names_and_those_its_notebooks_import_exist_with_their_arguments():
    for name, arguments in json.loads((RELEASE / "names.json").read_text()).items():
        found = pkgutil.resolve_name(name)
        if arguments:
            parameters = inspect.signature(found).parameters
            by_position = [p.name for p in parameters.values() if p.kind != p.KEYWORD_ONLY]
            assert set(arguments) <= set(parameters), name
            kept = [argument for argument in arguments if argument in by_position]
            assert by_position[: len(kept)] == kept, name


def test_a_script_gives_the_numbers_that_it_gave(script):
    expected, found = json.loads((RELEASE / "numbers.json").read_text()), script["numbers"]()
    assert found["increments"] == expected["increments"]
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-9, atol=1e-13, err_msg=name)


def test_curves_are_keyed_by_the_labels_of_their_schemes(script):
    studies = dict.fromkeys(["milstein", "mine"], script["study"]())
    assert list(curves_of(studies, "velocity_l2_l2")) == ["Milstein", "mine"]


def test_a_pickled_study_opens_whole(script, tmp_path):
    old, new = pickle.loads((RELEASE / "study.pickle").read_bytes()), script["study"]()
    old.save(tmp_path / "study.npz")
    for study in (old, cp.load_study(tmp_path / "study.npz")):
        np.testing.assert_allclose(study.sample_errors, new.sample_errors, rtol=1e-9)
        np.testing.assert_allclose(study.order_intervals(), new.order_intervals(), rtol=1e-7)
        assert cp.to_latex(study) == cp.to_latex(new) and "3 samples" in repr(study)
        assert len(cp.merge([study, script["study"](script["PATHS"][3])]).sample_errors) == 12
        with pytest.raises(ValueError, match="share a path"):
            cp.merge([new, study])
