"""An independent companion to Liet Vo's Milstein method for the stochastic Stokes equations.

The names listed here are the public interface. The submodules serve them and the book.
"""

from importlib.metadata import version

from .brownian import BrownianPaths
from .engines.base import BlowUpError
from .grid import Grid
from .noise import AdditiveNoise, LinearNoise, Noise, NonlocalNoise, PointwiseNoise, QWienerNoise
from .paper import paper_problem
from .plots.convergence import plot_convergence
from .problem import ExactSolution, Problem, RandomForce, SeparableForce
from .spaces.fourier import FourierSpace
from .spaces.mesh_files import read_mesh
from .spaces.meshes import unit_cube, unit_square
from .spaces.mixed import MixedSpace
from .studies.convergence import compare_schemes, space_convergence, time_convergence
from .studies.flow import Flow
from .studies.moments import mean_square_errors
from .studies.noise_check import NoiseReport, check_noise
from .studies.solution import Solution, solve
from .studies.study import Study, load_study, merge
from .tables import to_latex

__version__ = version("stochastic-stokes-companion")

__all__ = [
    "AdditiveNoise",
    "BlowUpError",
    "BrownianPaths",
    "ExactSolution",
    "Flow",
    "FourierSpace",
    "Grid",
    "LinearNoise",
    "MixedSpace",
    "Noise",
    "NoiseReport",
    "NonlocalNoise",
    "PointwiseNoise",
    "Problem",
    "QWienerNoise",
    "RandomForce",
    "SeparableForce",
    "Solution",
    "Study",
    "check_noise",
    "compare_schemes",
    "load_study",
    "mean_square_errors",
    "merge",
    "paper_problem",
    "plot_convergence",
    "read_mesh",
    "solve",
    "space_convergence",
    "time_convergence",
    "to_latex",
    "unit_cube",
    "unit_square",
]
