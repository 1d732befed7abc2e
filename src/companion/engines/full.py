"""The full engine: Algorithms 1 and 2 on every unknown, for any noise and any force."""

from collections.abc import Collection, Iterator

import numpy as np

from .. import memory, schemes
from ..arrays import Array, State
from ..brownian import BrownianPaths
from ..problem import Problem, RandomForce, is_additive, linear_alpha, process_count, time_levels
from ..spaces.base import Space, StokesSolver
from .base import Engine, check_bounded
from .coordinates import Coordinates
from .forcing import Forcing
from .noise_load import NoiseLoad

_BATCH_ENTRIES = 1_000_000  # a batch of velocities stays in the last-level cache


def needs_areas(problem: Problem, scheme: schemes.Scheme) -> bool:
    several = process_count(problem) > 1
    return several and scheme.corrected and scheme.areas and not is_additive(problem)


class FullEngine(Engine):
    """Factorises once per step size, and advances a batch of samples together."""

    name = "full"

    def __init__(self, problem: Problem, space: Space, step_counts: Collection[int]) -> None:
        self.problem, self.space, self._step_counts = problem, space, step_counts
        self.coordinates = Coordinates(space)
        self.batch_size = int(np.clip(_BATCH_ENTRIES // space.velocity_size, 16, 256))
        space.grid.forget()
        self._forcing, self._noise_load = Forcing(problem, space), NoiseLoad(problem.noise, space)
        self.shared_bytes = (len(step_counts) + 3) * space.solver_bytes()
        self.state_bytes = 8 * (space.velocity_size + space.pressure_size)
        self.scratch_bytes = 4 * space.grid.x.nbytes * isinstance(problem.force, RandomForce)
        if linear_alpha(problem) is None:
            self.shared_bytes += self._noise_load.shared_bytes
            self.scratch_bytes += self._noise_load.scratch_bytes
        self._solvers: dict[float, StokesSolver] = {}
        self._initial = np.zeros((space.velocity_size, 1))
        if problem.initial is not None:
            self._initial += space.project(space.load_of("initial", problem.initial))[0]
        if problem.wall is not None:
            self._initial += space.wall_response(problem.wall, space.project, 0.0)[0]

    def __reduce__(self) -> tuple[type, tuple[Problem, Space, Collection[int]]]:
        return type(self), (self.problem, self.space, self._step_counts)

    def initial(self, samples: int) -> Array:
        return np.repeat(self._initial, samples, axis=1)

    def march(self, scheme: schemes.Scheme, paths: BrownianPaths) -> Iterator[State]:
        k = self.problem.final_time / paths.steps
        solve = self._solver(self.problem.viscosity * k)
        memory.reuse_freed_arrays()
        areas = paths.areas if needs_areas(self.problem, scheme) else None
        u, W = self.initial(paths.samples), np.zeros((paths.samples, paths.processes))
        times = time_levels(self.problem, paths.steps).tolist()
        for n, (t, dW) in enumerate(zip(times, paths._dW.swapaxes(0, 1), strict=True)):
            load = self.noisy_load(scheme, u, dW, k, None if areas is None else areas[:, n])
            W += dW
            if self.problem.force is not None:
                load += k * self._forcing.at(t, W)
            u, kp = solve(load)
            check_bounded(u, paths, n + 1)
            yield u, kp / k

    def noisy_load(
        self, scheme: schemes.Scheme, u: Array, dW: Array, k: float, areas: Array | None = None
    ) -> Array:
        """(u + stochastic increment, φ). ``dW`` has a row per sample."""
        dW, alpha = dW.reshape(len(dW), -1), linear_alpha(self.problem)
        if alpha is None:
            return self._noise_load(scheme, u, dW, areas, k)
        load = self.space.mass @ u
        load *= schemes.linear_factor(scheme, alpha, dW[:, 0], k)
        return load

    def _solver(self, diffusion: float) -> StokesSolver:
        if diffusion not in self._solvers:
            self._solvers[diffusion] = self._factorise(diffusion)
        return self._solvers[diffusion]

    def _factorise(self, diffusion: float) -> StokesSolver:
        solve = self.space.stokes_solver(diffusion)
        if self.problem.wall is None:
            return solve
        wall_u, wall_q = self.space.wall_response(self.problem.wall, solve, diffusion)

        def solve_with_walls(load: Array) -> State:
            u, q = solve(load)
            return u + wall_u, q + wall_q

        return solve_with_walls
