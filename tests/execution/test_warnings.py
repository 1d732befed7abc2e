"""A warning that arises on a worker is given once, in the caller's process."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext
from functools import partial

import pytest

import companion as cp
from companion import schemes

CAVITY = cp.Problem(wall=lambda x: [(x[1] > 0.999) * 4 * x[0] * (1 - x[0]), 0])
SPACE, PATHS = cp.MixedSpace(cp.unit_square(3)), cp.BrownianPaths(4, 4)


def losing_the_lid(d):
    for u, p in schemes.milstein(d):
        yield d.space.project(d.space.mass @ u)[0], p


@pytest.fixture(params=["no workers", "local cores", "threads"])
def options(request):
    with ExitStack() as stack:
        if request.param == "threads":
            yield {"batch_size": 1, "executor": stack.enter_context(ThreadPoolExecutor(2))}
        else:
            yield {"batch_size": 1, "workers": 2 if request.param == "local cores" else 1}


@pytest.mark.parametrize("work", [cp.solve, partial(cp.time_convergence, steps=[1, 2])])
def test_the_packages_warning_comes_once_and_points_at_the_callers_line(work, options, capfd):
    with pytest.warns(UserWarning, match="misses the walls") as caught:
        work(CAVITY, SPACE, PATHS, scheme=losing_the_lid, **options)
    assert [warning.filename for warning in caught] == [__file__]
    assert not capfd.readouterr().err


def test_the_callers_filter_makes_it_an_error(options):
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="misses the"):
        cp.solve(CAVITY, SPACE, PATHS, losing_the_lid, **options)


def test_a_readers_own_warning_comes_back_as_it_is(options):
    class OwnWarning(UserWarning):
        pass

    def scheme(d):
        warnings.warn("no convergence", OwnWarning, stacklevel=1)
        return schemes.milstein(d)

    with warnings.catch_warnings(action="error"), pytest.raises(OwnWarning, match="no convergence"):
        cp.solve(CAVITY, SPACE, PATHS, scheme, **options)


def test_a_warning_that_does_not_pickle_keeps_its_text_and_kind():
    class OddWarning(RuntimeWarning):
        def __init__(self, step, residual):
            super().__init__(f"{residual} at step {step}")

    def observe(flow):
        warnings.warn(OddWarning(1, 0.5), stacklevel=1)
        return flow.norms()

    with pytest.warns(RuntimeWarning, match=r"0\.5 at step 1") as caught:
        cp.solve(CAVITY, SPACE, PATHS, observe=observe, workers=2)
    assert len(caught) == 1


def doubting(d, category=RuntimeWarning, fail=False):
    for u, p in schemes.milstein(d):
        warnings.warn("no convergence", category, stacklevel=1)
        yield (u * float("nan") if fail else u), p


@pytest.mark.parametrize("work", [cp.solve, partial(cp.time_convergence, steps=[1, 2])])
@pytest.mark.parametrize("category", [RuntimeWarning, DeprecationWarning])
@pytest.mark.parametrize("fail", [False, True])
def test_a_warning_comes_once_with_its_origin_though_its_batch_fails(work, category, fail):
    scheme = partial(doubting, category=category, fail=fail)
    outcome = pytest.raises(cp.BlowUpError) if fail else nullcontext()
    with warnings.catch_warnings(record=True, action="always") as caught, outcome:
        work(CAVITY, SPACE, PATHS, scheme=scheme, workers=2)
    line = doubting.__code__.co_firstlineno + 2
    assert [(w.category, w.filename, w.lineno) for w in caught] == [(category, __file__, line)]


def test_a_filter_by_module_applies(options):
    with warnings.catch_warnings(action="ignore"):
        warnings.filterwarnings("error", module="another")
        cp.solve(CAVITY, SPACE, PATHS, doubting, **options)
        warnings.filterwarnings("error", module=f"{__name__}$")
        with pytest.raises(RuntimeWarning, match="no convergence"):
            cp.solve(CAVITY, SPACE, PATHS, doubting, **options)
