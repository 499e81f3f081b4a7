"""The methods, one to a file."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from engine import checks
from engine.methods.auto import Auto
from engine.methods.base import Method
from engine.methods.damped_gauss_newton import DampedGaussNewton
from engine.methods.gauss_newton import GaussNewton
from engine.methods.geodesic import GeodesicLevenbergMarquardt
from engine.methods.levenberg_marquardt import LevenbergMarquardt
from engine.methods.newton import Newton
from engine.methods.sqp import SQP
from engine.methods.steepest_descent import SteepestDescent

__all__ = [
    "METHODS",
    "SQP",
    "Auto",
    "DampedGaussNewton",
    "GaussNewton",
    "GeodesicLevenbergMarquardt",
    "LevenbergMarquardt",
    "Method",
    "Newton",
    "SteepestDescent",
    "make_method",
]

_KINDS: tuple[type[Method], ...] = (
    GaussNewton,
    DampedGaussNewton,
    LevenbergMarquardt,
    GeodesicLevenbergMarquardt,
    Newton,
    SteepestDescent,
    SQP,
    Auto,
)
METHODS = {kind.name: kind for kind in _KINDS}


def make_method(name: str | Method, settings: Mapping[str, Any] | None = None) -> Method:
    """A method by name. A setting of None keeps its default, and a ready-made method passes through."""
    if isinstance(name, Method):
        return name
    kind = METHODS[checks.choice(name, "method", METHODS, "method")]
    known = [field.name for field in fields(kind)]
    given = {key: value for key, value in (settings or {}).items() if value is not None}
    for key in given:
        checks.choice(key, f"setting of {kind.name} called", known, "method")
    return kind(**given)
