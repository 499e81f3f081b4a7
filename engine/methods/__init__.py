"""The methods, one to a file. Each is a plain loop for one start, written in the steps of `engine.kernel`.

    θ       the parameters, and d a step in them
    r       the residuals √w·(y − f(x; θ)), and SSE = ‖r‖²
    J       their Jacobian ∂r/∂θ, so that ∇SSE = 2Jᵀr
    ‖r + Jd‖²   the linear model's forecast of SSE at θ + d
    ρ       the gain ratio: the actual drop in SSE over the predicted drop
    D       a diagonal matrix of scales, which frees a method of the parameters' units
    μ, α, Δ     the damping, the step length and the trust region's radius

Steps come from an orthogonal factorisation of J, never from JᵀJ, and each is solved within the constraints.
MNT is Madsen, Nielsen and Tingleff (2004), Methods for Non-Linear Least Squares Problems.
"""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from engine import checks
from engine.methods.auto import Auto
from engine.methods.base import Method
from engine.methods.damped_gauss_newton import DampedGaussNewton
from engine.methods.dogleg import Dogleg
from engine.methods.gauss_newton import GaussNewton
from engine.methods.geodesic import GeodesicLevenbergMarquardt
from engine.methods.levenberg_marquardt import LevenbergMarquardt
from engine.methods.newton import Newton
from engine.methods.own import OwnFunction
from engine.methods.sqp import SQP
from engine.methods.steepest_descent import SteepestDescent

__all__ = [
    "METHODS",
    "SQP",
    "Auto",
    "DampedGaussNewton",
    "Dogleg",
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
    Dogleg,
    Newton,
    SteepestDescent,
    SQP,
    Auto,
)
METHODS = {kind.name: kind for kind in _KINDS}
_DEFAULTS = {name: kind() for name, kind in METHODS.items()}


def make_method(name: str | Method | Callable[..., Any], settings: Mapping[str, Any] | None = None) -> Method:
    """Make a method from its name and its settings.

    Parameters
    ----------
    name : str, Method or callable
        As `method` is for `engine.fit`.
    settings : mapping, optional
        For a name. A setting of None keeps its default.

    Returns
    -------
    Method
        The method.

    Examples
    --------
    >>> make_method("damped-gn", {"halvings": 5}).halvings
    5
    """
    if isinstance(name, Method):
        return name
    if callable(name) and not isinstance(name, type):
        return OwnFunction(name)
    if not settings and isinstance(name, str) and name in _DEFAULTS:
        return _DEFAULTS[name]
    kind = METHODS[checks.choice(name, "method", METHODS, "method")]
    known = [field.name for field in fields(kind)]
    given = {key: value for key, value in (settings or {}).items() if value is not None}
    for key in given:
        checks.choice(key, f"setting of {kind.name} called", known, "method")
    return kind(**given)
