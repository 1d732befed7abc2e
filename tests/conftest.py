import pytest

import companion as cp


@pytest.fixture(scope="session")
def square():
    return cp.MixedSpace(cp.unit_square(6))


@pytest.fixture(scope="session")
def paths():
    return cp.BrownianPaths(samples=6, steps=16, seed=1)
