"""Tell when a study's pressure column cannot converge, because the pressure holds white noise."""

import numpy as np

from .. import schemes
from ..brownian import BrownianPaths
from ..engines.base import BlowUpError, Engine
from ..engines.full import FullEngine
from ..problem import linear_alpha

_NOTICEABLE = 0.1  # of the measured error


def white_pressure_note(
    engine: Engine,
    path: BrownianPaths,
    k: float,
    scheme: schemes.Scheme,
    pressure: str,
    exact: bool,
    error: float,
) -> tuple[str, ...]:
    """``error`` is that at step ``k``. The part that no step removes is found along ``path``."""
    if not isinstance(engine, FullEngine) or linear_alpha(engine.problem) is not None:
        return ()
    if not error or (pressure in ("integrated", "final") and not exact):
        return ()
    euler, best = schemes.named("euler"), schemes.named(schemes.DEFAULT_SCHEME)
    states = [engine.initial(1)]
    try:
        for n, (u, _) in enumerate(engine.march(euler, path), start=1):
            states += [u] * (4 * n % path.steps < 4)
    except BlowUpError:
        del states[1:]
    u, space = np.hstack(states), engine.space
    dW = np.sqrt(k) * np.random.default_rng(0).choice([-1, 1], (len(states), path.processes))
    if pressure == "mean" and not exact:  # only what the scheme gets wrong in a step is left
        areas = np.sign(np.subtract.outer(*[np.arange(path.processes)] * 2)) * k / 2
        load = engine.noisy_load(best, u, 0 * dW, k, areas)
        load -= engine.noisy_load(scheme, u, 0 * dW, k, areas if scheme.areas else None)
    else:
        load = engine.noisy_load(euler, u, dW, k) - space.mass @ u
    white = np.sqrt(space.squares(*space.project(load))[2]).mean() / k
    # Summed over time, white noise is a random walk; each further sum multiplies by the time.
    time = path.final_time
    white *= {"integrated": time * np.sqrt(k * time), "final": np.sqrt(k * time)}.get(
        pressure, time
    )
    if not white > _NOTICEABLE * error:
        return ()
    remedy = 'use pressure="integrated"'
    if exact:
        remedy = 'no function of (t, x, W) holds it, so use a finer run and pressure="integrated"'
    return (
        f'pressure_l1_l2 cannot converge with pressure="{pressure}": on this space the noise has '
        f"a gradient part, which puts white noise in the pressure; {remedy}.",
    )
