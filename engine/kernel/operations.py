"""The operations of a tape that are done one number at a time. They match `engine.formula.tree.functions`."""

import math

import numpy as np

from engine.formula.evaluation.tape import opcodes
from engine.formula.tree.functions import VOIGT_PARTS
from engine.jit import compiled
from engine.kernel.special.bessel import besselj, spherical_bessel
from engine.kernel.special.faddeeva import erfcx_derivative, voigt_part
from engine.kernel.special.gamma import gamma, lgamma, polygamma
from engine.kernel.special.lambert import lambertw

_MUL, _DIV, _POW, _WHERE, _EQ = opcodes("mul div pow where eq")
_MIN, _MAX, _LT, _LE, _GT = opcodes("min max lt le gt")
_GE, _NE, _ATAN2, _AND, _OR = opcodes("ge ne atan2 and or")
_NOT, _LOG, _LOG10, _LOG2, _SQRT = opcodes("not log log10 log2 sqrt")
_ABS, _SIGN, _SIN, _COS, _TAN = opcodes("abs sign sin cos tan")
_ASIN, _ACOS, _ATAN, _SINH, _COSH = opcodes("asin acos atan sinh cosh")
_TANH, _ASINH, _ACOSH, _ATANH, _ERF = opcodes("tanh asinh acosh atanh erf")
_ERFC, _FLOOR, _CEIL, _EXPM1, _LOG1P = opcodes("erfc floor ceil expm1 log1p")
_SINC, _COTH, _SECH, _ERFCX, _NORMCDF = opcodes("sinc coth sech erfcx normcdf")
_GAMMA, _LGAMMA, _J0, _J1, _BESSELJ, _LAMBERTW = opcodes("gamma lgamma j0 j1 besselj lambertw")
_SPHERICAL_BESSEL, _ERFCX_DERIVATIVE, _POLYGAMMA = opcodes("spherical_bessel erfcx_derivative polygamma")
_FIRST_VOIGT, _LAST_VOIGT = opcodes(f"{VOIGT_PARTS[0]} {VOIGT_PARTS[-1]}")


@compiled
def operate(opcode: int, a: float, b: float, c: float) -> float:
    """Here a zero wins over an infinity or a NaN in a product or a quotient."""
    if opcode == _MUL:
        return 0.0 if a == 0 or b == 0 else a * b
    if opcode == _DIV:
        return 0.0 if a == 0 or abs(b) == np.inf else a / b
    if opcode == _POW:
        return a**b
    if opcode == _WHERE:
        return b if a != 0 else c
    if opcode == _EQ:
        return a == b
    if opcode == _MIN:
        return a if a <= b or a != a else b
    if opcode == _MAX:
        return a if a >= b or a != a else b
    if opcode == _LT:
        return a < b
    if opcode == _LE:
        return a <= b
    if opcode == _GT:
        return a > b
    if opcode == _GE:
        return a >= b
    if opcode == _NE:
        return a != b
    if opcode == _ATAN2:
        return np.arctan2(a, b)
    if opcode == _AND:
        return a != 0 and b != 0
    if opcode == _OR:
        return a != 0 or b != 0
    if opcode == _NOT:
        return a == 0
    if opcode == _LOG:
        return np.log(a)
    if opcode == _LOG10:
        return np.log10(a)
    if opcode == _LOG2:
        return np.log2(a)
    if opcode == _SQRT:
        return np.sqrt(a)
    if opcode == _ABS:
        return abs(a)
    if opcode == _SIGN:
        return np.sign(a)
    if opcode == _SIN:
        return np.sin(a)
    if opcode == _COS:
        return np.cos(a)
    if opcode == _TAN:
        return np.tan(a)
    if opcode == _ASIN:
        return np.arcsin(a)
    if opcode == _ACOS:
        return np.arccos(a)
    if opcode == _ATAN:
        return np.arctan(a)
    if opcode == _SINH:
        return np.sinh(a)
    if opcode == _COSH:
        return np.cosh(a)
    if opcode == _TANH:
        return np.tanh(a)
    if opcode == _ASINH:
        return np.arcsinh(a)
    if opcode == _ACOSH:
        return np.arccosh(a)
    if opcode == _ATANH:
        return np.arctanh(a)
    if opcode == _ERF:
        return math.erf(a)
    if opcode == _ERFC:
        return math.erfc(a)
    if opcode == _FLOOR:
        return np.floor(a)
    if opcode == _CEIL:
        return np.ceil(a)
    if opcode == _EXPM1:
        return np.expm1(a)
    if opcode == _LOG1P:
        return np.log1p(a)
    return _special(opcode, a, b, c)


@compiled
def _special(opcode: int, a: float, b: float, c: float) -> float:
    if _FIRST_VOIGT <= opcode <= _LAST_VOIGT:
        return voigt_part(opcode - _FIRST_VOIGT, a, b, c)
    if opcode == _SINC:
        return spherical_bessel(0, a)
    if opcode == _SPHERICAL_BESSEL:
        return spherical_bessel(int(a), b)
    if opcode == _COTH:
        return 1 / np.tanh(a)
    if opcode == _SECH:
        return 1 / np.cosh(a)
    if opcode == _ERFCX:
        return erfcx_derivative(0, a)
    if opcode == _ERFCX_DERIVATIVE:
        return erfcx_derivative(int(a), b)
    if opcode == _NORMCDF:
        return math.erfc(-a / np.sqrt(2.0)) / 2
    if opcode == _GAMMA:
        return gamma(a)
    if opcode == _LGAMMA:
        return lgamma(a)
    if opcode == _POLYGAMMA:
        return polygamma(int(a), b)
    if opcode == _J0:
        return besselj(0.0, a)
    if opcode == _J1:
        return besselj(1.0, a)
    if opcode == _BESSELJ:
        return besselj(a, b)
    if opcode == _LAMBERTW:
        return lambertw(a)
    return np.nan
