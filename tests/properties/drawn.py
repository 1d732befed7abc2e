"""A small problem drawn at random, and the many ways to write it down.

A ``Case`` is the problem in its *own* coordinates y and time s, with all scales equal to 1.
A ``Writing`` says how a user states it, and ``Written`` holds what that user passes to the package.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import skfem
from helpers import half_disc, unit_box, with_a_slit

import companion as cp

WALLS = {  # the kinds that suit each domain
    "box": [None, "shear", "lid", "through", "opening"],
    "channel": [None, "shear", "lid", "jets"],
    "disc": [None, "shear", "swirl", "rim"],
    "half disc": [None, "shear", "swirl"],
    "slit": [None, "lid", "through"],
    "fourier": [None],
}
NOISES = [None, "linear", "pointwise", "additive", "modes", "nonlocal"]
FORCES = [None, "plain", "separable", "random"]
SCHEMES = ["euler", "milstein", "projected-milstein"]
WAVES = [(1, 0), (-1, 0), (1, 1)]  # the cosines of the first two are equal, as on any lattice
SAMPLES, STEPS = 4, 8


@dataclass(frozen=True)
class Case:
    domain: str
    dim: int
    element: str
    scheme: str
    viscosity: float
    alpha: float
    wall: str | None = None
    noise: str | None = "linear"
    force: str | None = None
    initial: str | None = None


def draw(rng):
    def pick(options):
        return options[rng.integers(len(options))]

    domain = pick(list(WALLS))
    setting = domain, pick([2, 2, 3]), pick(["mini", "taylor-hood"]), pick(SCHEMES)
    numbers = pick([0.05, 0.3, 1.0]), pick([0.3, 0.5, 1.0])
    if rng.random() < 0.1:
        return Case(*setting, *numbers)  # a fluid at rest
    data = pick(WALLS[domain]), pick(NOISES), pick(FORCES), pick([None, "fixed", "random"])
    return Case(*setting, *numbers, *data)


@dataclass(frozen=True)
class Writing:
    origin: float = 0.0
    length: float = 1.0
    speed: float = 1.0
    time: float = 1.0
    start: float = 0.0  # of the clock
    picks_by: str = "tolerance"  # how a flat wall is picked, or else "==" or ">="
    shuffle: int | None = None  # the seed of the order of the axes, the nodes and the cells
    gravity: float = 0.0
    dust: float = 0.0  # added to the data
    other_noise: bool = False  # pointwise for linear, or a list for a QWienerNoise
    negligible_mode: bool = False
    own_process: bool = False  # of a random force, beyond those of the noise
    padded: bool = False  # with a noise of zero for that process


def own_meshes(case):
    """A coarse and a fine mesh of the domain, in its own coordinates."""
    if case.domain in ("box", "channel"):
        return [unit_box(cells, case.dim) for cells in ((2, 4) if case.dim == 2 else (2, 3))]
    levels = (1, 2) if case.dim == 2 else (1, 1)
    plane = {
        "disc": skfem.MeshTri.init_circle,
        "half disc": half_disc,
        "slit": lambda level: with_a_slit(cp.unit_square(2 * level), 0.5),
    }[case.domain]
    planes = list(map(plane, levels))
    if case.dim == 2:
        return planes
    layers = (3, 4) if case.domain == "slit" else (2, 3)  # one layer would leave no pressure unique
    lines = [skfem.MeshLine(np.linspace(0, 1, points)) for points in layers]
    return [(mesh * line).to_meshtet() for mesh, line in zip(planes, lines, strict=True)]


def wave(y, i, j):
    return np.cos(2 * np.pi * (i * y[0] + j * y[1]))


def eddies(y):
    return np.array([wave(y, 0, 1) + 0.3, wave(y - 0.1, 1, 0), 0.5 * wave(y, 1, 1)][: len(y)])


class Mode(cp.Noise):
    """One entry of the list that stands for a ``QWienerNoise``."""

    def __init__(self, whole, mode):
        self.whole = whole
        self.field = lambda x: [mode(x)] * len(x)

    def G(self, u, grid):
        return self.whole.G(u, grid) * grid.sample(self.field)

    def DG(self, u, v, grid):
        return self.whole.DG(u, v, grid) * grid.sample(self.field)


class Written:
    def __init__(self, case, writing):
        self.case = case
        self.writing = writing
        self.axes = np.arange(case.dim)  # the user's axis i is the case's axis axes[i]
        if writing.shuffle is not None:
            self.axes = np.random.default_rng(writing.shuffle).permutation(case.dim)
        self.own_axes = np.argsort(self.axes)
        self.origin = 0 if case.domain == "fourier" else writing.origin
        self.kick = writing.speed / np.sqrt(writing.time)  # the unit of G
        self.push = writing.speed / writing.time  # the unit of the force

    def place(self, y):
        return self.origin + self.writing.length * y[self.axes]

    def own(self, x):
        return (x[self.own_axes] - self.origin) / self.writing.length

    def vector(self, components, unit):
        return unit * (np.array(np.broadcast_arrays(*components))[self.axes] + self.writing.dust)

    def field(self, function, unit):
        return lambda x: self.vector(function(self.own(x)), unit)

    def spaces(self):
        case = self.case
        if case.domain == "fourier":
            return [cp.FourierSpace(points, case.dim, self.writing.length) for points in (4, 6)]
        periodic = "xyz"[self.own_axes[0]] if case.domain == "channel" else False
        return [cp.MixedSpace(self.mesh(m), periodic, case.element) for m in own_meshes(case)]

    def mesh(self, own):
        nodes, cells = np.arange(own.nvertices), np.arange(own.nelements)
        if self.writing.shuffle is not None:
            rng = np.random.default_rng(self.writing.shuffle)
            nodes, cells = rng.permutation(nodes), rng.permutation(cells)
        arrays = self.place(own.p)[:, nodes], np.argsort(nodes)[own.t[:, cells]]
        return type(own)(*map(np.ascontiguousarray, arrays))

    def on_side(self, x, axis, end):
        """Whether the points lie where the case's coordinate ``axis`` is ``end``, 0 or 1."""
        along, side = x[self.own_axes[axis]], self.origin + self.writing.length * end
        if self.writing.picks_by == "==":
            return along == side
        if self.writing.picks_by == ">=":
            return along >= side if end else along <= side
        return np.abs(along - side) < 1e-9 * self.writing.length

    def wall(self, x):
        y, zero = self.own(x), 0 * x[0]
        at_ends = self.on_side(x, 0, 0) | self.on_side(x, 0, 1)
        radius = np.hypot(y[0], y[1])
        turning = np.array([-y[1], y[0]])
        first, second = {
            "shear": [y[1], zero],
            "lid": [self.on_side(x, 1, 1), zero],
            "through": [at_ends * 4 * y[1] * (1 - y[1]), zero],
            "opening": [at_ends * (np.abs(y[1] - 0.45) < 0.27), zero],
            "jets": [zero, np.cos(8 * np.pi * y[0]) < -0.1],
            "swirl": turning * (1 - y[0] ** 2 - y[1] ** 2),
            "rim": turning * (radius > 1 - 1e-9),
        }[self.case.wall]
        return self.vector([first, second, zero][: len(x)], self.writing.speed)

    def noise(self):
        writing, alpha = self.writing, self.case.alpha / np.sqrt(self.writing.time)

        def g(u):
            return alpha * writing.speed * np.tanh(u / writing.speed)

        def slope(u, v):
            return alpha * v / np.cosh(u / writing.speed) ** 2

        modes = [lambda x, k=k: wave(self.own(x), *k) / 2 for k in WAVES]
        if self.case.noise == "modes" and writing.negligible_mode:
            modes.append(lambda x: 1e-10 * wave(self.own(x), 9, 0))
        whole = cp.QWienerNoise(g, slope, modes)
        shape = self.field(eddies, self.kick)
        probe = self.field(eddies, 1 / writing.speed / writing.length**self.case.dim)
        noises = {
            None: [],
            "linear": [cp.LinearNoise(alpha)],
            "pointwise": [cp.PointwiseNoise(g)],
            "additive": [cp.AdditiveNoise(shape)],
            "modes": [whole],
            "nonlocal": [cp.NonlocalNoise([probe], [shape])],
        }
        if writing.other_noise:
            noises["linear"] = [cp.PointwiseNoise(lambda u: alpha * u, lambda u, v: alpha * v)]
            noises["modes"] = [Mode(whole, mode) for mode in modes]
        chosen = noises[self.case.noise]
        if self.case.noise not in (None, "modes") and writing.negligible_mode:
            faint = self.field(lambda y: 1e-10 * eddies(9 * y), self.kick)
            chosen.append(cp.AdditiveNoise(faint))
        return chosen + [cp.LinearNoise(0)] * writing.padded

    def force(self):
        writing = self.writing
        stirring = self.field(eddies, self.push)
        weight = self.field(lambda y: -writing.gravity * np.eye(len(y))[1], self.push)

        def amplitude(t):
            return np.sin(2 * np.pi * (t - writing.start) / writing.time)

        def force(t, x, W=0.0):
            size = amplitude(t) + W / np.sqrt(writing.time)
            return [size * a + b for a, b in zip(stirring(x), weight(x), strict=True)]

        return {
            None: (lambda t, x: weight(x)) if writing.gravity else None,
            "plain": force,
            "separable": cp.SeparableForce((amplitude, stirring), (lambda t: 1, weight)),
            "random": cp.RandomForce(
                lambda t, x, W: force(t, x, W[-1 if writing.own_process else 0])
            ),
            "cancelling": lambda t, x: (stirring(x) + 3) - 3 - stirring(x),
        }[self.case.force]

    def problem(self):
        case, writing = self.case, self.writing
        fixed = self.field(eddies, writing.speed)
        starts = {
            None: None,
            "fixed": fixed,
            "random": cp.RandomInitial(lambda x, rng: (1 + rng.random()) * fixed(x)),
        }
        return cp.Problem(
            viscosity=case.viscosity * writing.length**2 / writing.time,
            start_time=writing.start or None,
            final_time=writing.start + writing.time,
            noise=self.noise(),
            force=self.force(),
            initial=starts[case.initial],
            wall=case.wall and self.wall,
        )

    def paths(self):
        count = len(WAVES) if self.case.noise == "modes" else 1
        count += self.writing.negligible_mode + self.writing.own_process
        drawn = partial(cp.BrownianPaths, SAMPLES, STEPS, 0, self.writing.time)
        # Simulated areas change with the number of processes, so every writing takes the same.
        areas = drawn(len(WAVES) + 1).areas[:, :, :count, :count]
        return cp.BrownianPaths.from_increments(drawn(count).dW, self.writing.time, False, areas)
