"""The operations of a formula: how each is spelled and computed. Their derivatives are in calculus.py."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from engine.formula.tree import special


def _special(name: str) -> Callable[[Any], Any]:
    return lambda argument: getattr(special.scipy_special(), name)(argument)


ELEMENTARY: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sign": np.sign,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "erf": _special("erf"),
    "erfc": _special("erfc"),
    "floor": np.floor,
    "ceil": np.ceil,
    "expm1": np.expm1,
    "log1p": np.log1p,
}
ONE_ARGUMENT: dict[str, Callable[..., Any]] = ELEMENTARY | {
    "sinc": special.sinc,
    "coth": lambda u: 1 / np.tanh(u),
    "sech": lambda u: 1 / np.cosh(u),
    "erfcx": _special("erfcx"),
    "normcdf": _special("ndtr"),
    "gamma": _special("gamma"),
    "lgamma": _special("gammaln"),
    "j0": _special("j0"),
    "j1": _special("j1"),
    "lambertw": special.lambertw,
}
# Without a bracket after it, each of these is a name like any other.
SPECIAL = frozenset({*ONE_ARGUMENT, "besselj", "voigt"} - {*ELEMENTARY})
# The profile, and the other parts of its moments that its first three derivatives need.
VOIGT_PARTS = ("voigt", *(f"voigt_part_{part}" for part in range(1, 14)))

# min and max also take more than two.
ARGUMENT_COUNTS = dict.fromkeys(ONE_ARGUMENT, 1) | {"atan2": 2, "pow": 2, "min": 2, "max": 2, "where": 3}
ARGUMENT_COUNTS |= {"besselj": 2, "voigt": 3}

SPELLINGS = (
    {name: name for name in ARGUMENT_COUNTS}
    | {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")}
    | {"ln": "log", "power": "pow", "if": "where", "ifelse": "where", "minimum": "min", "maximum": "max"}
)
COMMON_SPELLINGS = frozenset(SPELLINGS) - SPECIAL

OPERATIONS: dict[str, Callable[..., Any]] = ONE_ARGUMENT | {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": np.power,
    "atan2": np.arctan2,
    "min": np.minimum,
    "max": np.maximum,
    "where": np.where,
    "lt": operator.lt,
    "le": operator.le,
    "gt": operator.gt,
    "ge": operator.ge,
    "eq": operator.eq,
    "ne": operator.ne,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "besselj": special.besselj,
    # These appear only in derivatives, and take their order first.
    "spherical_bessel": special.spherical_bessel,
    "erfcx_derivative": special.erfcx_derivative,
    "polygamma": special.polygamma,
    "voigt": special.voigt,
    **{kind: partial(special.voigt_part, part) for part, kind in enumerate(VOIGT_PARTS) if part},
}

# In a derivative, an exact zero marks a term that has no effect: the branch of `where` not taken, a row
# at x = 0, a saturated exponential. These slower operations let that zero win over an infinity or a NaN.
ZERO_WINS = OPERATIONS | {
    "mul": lambda left, right: np.where((left == 0) | (right == 0), 0.0, left * right),
    "div": lambda top, bottom: np.where((top == 0) | np.isinf(bottom), 0.0, top / bottom),
}
