"""Nonlinear least squares: the numerics behind fitapp."""

from engine.errors import InputError
from engine.fitting.api import fit, least_squares
from engine.fitting.group_differences import compare_groups
from engine.fitting.linearized import fit_linearized
from engine.inference.bands import bands
from engine.inference.calibration import x_at
from engine.inference.derived import derive
from engine.inference.diagnostics.diagnose import diagnose
from engine.inference.peaks import measure_peaks
from engine.landscape.sweep import sweep
from engine.methods import (
    SQP,
    Auto,
    DampedGaussNewton,
    Dogleg,
    GaussNewton,
    GeodesicLevenbergMarquardt,
    LevenbergMarquardt,
    Newton,
    SteepestDescent,
)
from engine.problem.simulation import simulate
from engine.results.comparison import compare
from engine.results.result import FitResult
from engine.stopping import Stop

__version__ = "1.0.0"
__all__ = [
    "SQP",
    "Auto",
    "DampedGaussNewton",
    "Dogleg",
    "FitResult",
    "GaussNewton",
    "GeodesicLevenbergMarquardt",
    "InputError",
    "LevenbergMarquardt",
    "Newton",
    "SteepestDescent",
    "Stop",
    "bands",
    "compare",
    "compare_groups",
    "derive",
    "diagnose",
    "fit",
    "fit_linearized",
    "least_squares",
    "measure_peaks",
    "simulate",
    "sweep",
    "x_at",
]
