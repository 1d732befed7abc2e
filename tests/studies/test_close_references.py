"""A study names its reference, and notes one that is too close to its last level."""

from functools import partial

import numpy as np
import pytest
import skfem

import companion as cp
from companion import schemes
from companion.spaces.mixed import ELEMENTS

TORUS, PATHS = cp.FourierSpace(4), cp.BrownianPaths(20, 64)
DECAY = cp.Problem(viscosity=0.02, initial=lambda x: [np.sin(2 * np.pi * x[1]), 0])
EXACT = cp.ExactSolution(
    lambda t, x, W: [np.exp(-0.08 * np.pi**2 * t) * np.sin(2 * np.pi * x[1]), 0]
)
in_time = partial(cp.time_convergence, DECAY, TORUS, PATHS)


def mesh(cells, element="mini", periodic=False):
    return cp.MixedSpace(cp.unit_square(cells), periodic, element)


def in_space(spaces, problem=None, **options):
    paths = cp.BrownianPaths(2, 8)
    return cp.space_convergence(problem or cp.paper_problem(), spaces, paths, **options)


def remedies(study):
    return [note.partition("; ")[2] for note in study.notes if note.startswith("The reference")]


def exact(d):
    return schemes.milstein(d)


class KnownSolution(cp.ExactSolution):
    pass


NAMES = {
    "exact with 64 steps": lambda: in_time([4, 8], exact, reference=64, reference_scheme=exact),
    "the ExactSolution.": lambda: in_time([4, 8], reference=KnownSolution(EXACT.velocity)),
    "the same scheme with half the step": lambda: in_time([4, 8]),
    "euler with half the step": lambda: in_time([4, 8], reference_scheme="euler"),
    "projected-milstein with 64 steps": lambda: in_time([4, 8], "euler", reference=64),
    "milstein with 32 steps": lambda: in_time(
        [4], reference=32, reference_scheme=partial(schemes.milstein)
    ),
    "solution in time, on the same space": lambda: in_time([4, 8], reference="exact"),
    "the ExactSolution": lambda: in_time([4, 8], reference=EXACT),
    "the same scheme on the next finer space": lambda: in_space([mesh(2), mesh(4), mesh(8)]),
    "the same scheme with 8 steps on MixedSpace: mini, 128 cells": lambda: in_space(
        [mesh(2)], reference=mesh(8)
    ),
}


@pytest.mark.parametrize("name", NAMES)
def test_a_study_names_its_reference_wherever_it_is_shown(name, tmp_path):
    study = NAMES[name]()
    study.save(tmp_path / "study.npz")
    for each in (study, cp.load_study(tmp_path / "study.npz")):
        for text in (repr(each), each._repr_html_(), cp.to_latex(each, intervals=True)):
            assert name in text.partition("Reference: ")[2]
        assert "Reference" not in cp.to_latex(each) and not remedies(each)


@pytest.mark.parametrize(("ratio", "order"), [(2, 1.58), (4, 1.22), (8, 1.10)])
def test_a_fixed_reference_adds_to_the_last_order_and_is_noted_below_8(ratio, order):
    paths = cp.BrownianPaths(1, 128 * ratio)
    race = cp.compare_schemes(
        DECAY, TORUS, paths, [64, 128], ["euler", "milstein"], reference=paths.steps
    )
    for study in race.values():
        assert study.orders["velocity_l2_l2"].iloc[-1] == pytest.approx(order, abs=0.02)
        expected = ["give the paths and the reference at least 1024 steps."] if ratio < 8 else []
        assert remedies(study) == expected


def test_one_level_is_noted_only_against_a_fixed_reference():
    assert remedies(in_time([32], reference=64))
    assert not remedies(in_time([32], reference_scheme="euler"))
    assert not remedies(in_time([32], reference="exact"))
    assert not remedies(in_time([32], reference=EXACT))
    race = cp.compare_schemes(DECAY, TORUS, PATHS, [16, 32], reference="half")
    assert not any(map(remedies, race.values()))


def test_a_close_reference_of_another_scheme_can_err_in_both_directions():
    race = cp.compare_schemes(
        DECAY, TORUS, PATHS, [32], ["projected-milstein", "euler"], reference=64
    )
    own, other = (study.notes for study in race.values())
    assert "too small and orders too high;" in own[0] and "or the reverse" in other[0]


@pytest.mark.parametrize(
    ("element", "reference", "close", "enough"),
    [("mini", "mini", 16, 32), ("taylor-hood", "taylor-hood", 12, 16)],
)
def test_a_reference_mesh_is_noted_where_it_moves_the_last_order(element, reference, close, enough):
    run = partial(in_space, [mesh(4, element), mesh(8, element)])
    true = run(reference=mesh(32, "taylor-hood")).orders.iloc[-1]
    noted, quiet = (run(reference=mesh(cells, reference)) for cells in (close, enough))
    assert remedies(noted) == [f"refine it to h = {1 / enough:.3g} or less."]
    assert not remedies(quiet)
    assert (quiet.orders.iloc[-1] - true).abs().max() < 0.1
    assert (noted.orders.iloc[-1] - true).abs().max() > 0.1


def test_a_reference_of_a_higher_degree_needs_no_finer_mesh():
    assert not remedies(in_space([mesh(4), mesh(8)], reference=mesh(8, "taylor-hood")))
    assert not remedies(in_space([mesh(8, periodic=True)], DECAY, reference=TORUS))


def test_a_study_in_space_is_noted_if_its_steps_come_close():
    spaces = [mesh(2), mesh(4)]
    (remedy,) = remedies(in_space(spaces, reference=mesh(16), steps=[2, 4]))
    assert "at least 32 steps" in remedy


@pytest.mark.parametrize("cells", [2, 4])
def test_a_reference_that_is_no_finer_than_the_last_level_is_refused(cells):
    with pytest.raises(ValueError, match="no finer than the last level"):
        in_space([mesh(2), mesh(4)], reference=mesh(cells))


@pytest.mark.parametrize(("cells", "noted"), [(14, True), (15, False)])
def test_a_reference_mesh_may_miss_its_factor_by_a_tenth(cells, noted):
    assert bool(remedies(in_space([mesh(4)], reference=mesh(cells)))) == noted


def test_a_reference_of_a_lower_degree_is_noted_however_fine():
    levels = [mesh(4, "taylor-hood"), mesh(8, "taylor-hood")]
    noted, quiet = (in_space(levels, reference=mesh(32, e)) for e in ("mini", "taylor-hood"))
    assert "lower degree" in noted.notes[0] and "too large and orders too low" in noted.notes[0]
    assert not quiet.notes
    assert noted.orders.iloc[-1, 0] < quiet.orders.iloc[-1, 0] - 0.3
    assert noted.errors.iloc[-1, 0] > quiet.errors.iloc[-1, 0]
    assert "lower degree" in in_space([*levels, mesh(16)]).notes[0]


def test_an_element_is_judged_by_its_degree_and_not_by_its_name(monkeypatch):
    cubic = skfem.ElementTriP3, skfem.ElementTriP2, 6
    monkeypatch.setitem(ELEMENTS, "cubic", {2: cubic})
    monkeypatch.setitem(ELEMENTS, "linear", ELEMENTS["mini"])
    assert remedies(in_space([mesh(4, "linear")], reference=mesh(8, "linear")))
    assert remedies(in_space([mesh(2, "cubic")], reference=mesh(8, "taylor-hood")))
    assert not remedies(in_space([mesh(4, "taylor-hood")], reference=mesh(4, "cubic")))
