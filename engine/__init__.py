"""Nonlinear least squares: the numerics behind fitapp."""

from engine.errors import InputError
from engine.fitting import fit, least_squares
from engine.linearized import fit_linearized
from engine.methods import (
    SQP,
    Auto,
    DampedGaussNewton,
    GaussNewton,
    GeodesicLevenbergMarquardt,
    LevenbergMarquardt,
    Newton,
    SteepestDescent,
)
from engine.result import FitResult
from engine.simulate import simulate
from engine.stopping import Stop

__all__ = [
    "SQP",
    "Auto",
    "DampedGaussNewton",
    "FitResult",
    "GaussNewton",
    "GeodesicLevenbergMarquardt",
    "InputError",
    "LevenbergMarquardt",
    "Newton",
    "SteepestDescent",
    "Stop",
    "fit",
    "fit_linearized",
    "least_squares",
    "simulate",
]
