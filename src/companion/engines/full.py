"""The full engine: Algorithms 1 and 2 on every unknown, for any noise and any force."""

from collections.abc import Collection, Iterator

import numpy as np

from .. import memory, schemes
from ..arrays import Array, State
from ..brownian import BrownianPaths
from ..noise import evaluate
from ..problem import Problem, linear_alpha, time_levels
from ..spaces.base import Space, StokesSolver
from .base import Engine, check_bounded
from .coordinates import Coordinates
from .forcing import Forcing

_BATCH_ENTRIES = 1_000_000  # a batch of velocities stays in the last-level cache
_CHUNK_ENTRIES = 60_000  # the noise's temporaries stay in the core's own cache


class FullEngine(Engine):
    """Factorises once per step size, and advances a batch of samples together."""

    name = "full"

    def __init__(self, problem: Problem, space: Space, step_counts: Collection[int]) -> None:
        self.problem, self.space = problem, space
        self.coordinates = Coordinates(space)
        self.batch_size = int(np.clip(_BATCH_ENTRIES // space.velocity_size, 16, 256))
        self.shared_bytes = (len(step_counts) + 3) * space.solver_bytes()
        self.state_bytes = 8 * (space.velocity_size + space.pressure_size)
        self.scratch_bytes = 0 if linear_alpha(problem) is not None else space.grid.x.nbytes
        space.grid.forget()
        self._forcing = Forcing(problem, space)
        self._solvers: dict[float, StokesSolver] = {}
        self._initial = np.zeros((space.velocity_size, 1))
        if problem.initial is not None:
            self._initial += space.project(space.load_of("initial", problem.initial))[0]
        if problem.wall is not None:
            self._initial += space.wall_response(problem.wall, space.project, 0.0)[0]

    def initial(self, samples: int) -> Array:
        return np.repeat(self._initial, samples, axis=1)

    def march(self, scheme: schemes.Scheme, paths: BrownianPaths) -> Iterator[State]:
        k = self.problem.final_time / paths.steps
        solve = self._solver(self.problem.viscosity * k)
        memory.reuse_freed_arrays()
        u = self.initial(paths.samples)
        for n, t in enumerate(time_levels(self.problem, paths.steps).tolist()):
            load = self.noisy_load(scheme, u, paths.increments[:, n], k)
            if self.problem.force is not None:
                load += k * self._forcing.at(t)
            u, kp = solve(load)
            check_bounded(u, paths, n + 1)
            yield u, kp / k

    def noisy_load(self, scheme: schemes.Scheme, u: Array, dW: Array, k: float) -> Array:
        """(u + stochastic increment, φ)."""
        space, noise = self.space, self.problem.noise
        load = space.mass @ u
        alpha = linear_alpha(self.problem)
        if alpha is not None:
            load *= schemes.linear_factor(scheme, alpha, dW, k)
            return load

        u, grid = np.asfortranarray(u), space.grid  # from here on u is read sample by sample
        size = max(1, _CHUNK_ENTRIES // grid.x.size)
        chunks = [slice(start, start + size) for start in range(0, len(dW), size)]
        kept, loads = [], np.empty_like(u)
        if scheme.projected:
            kept = [evaluate(noise, space.values(u[:, some]), grid) for some in chunks]
            for some, g in zip(chunks, kept, strict=True):
                loads[:, some] = space.load(g)
            projected = np.asfortranarray(space.project(loads)[0])
        for i, some in enumerate(chunks):
            values = space.values(u[:, some])
            if scheme.projected:
                g, v = kept[i], space.values(projected[:, some])
            else:
                g = v = evaluate(noise, values, grid)
            increment = schemes.increment(scheme, noise, grid, values, g, v, dW[some, None], k)
            loads[:, some] = space.load(increment)
        load += loads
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
