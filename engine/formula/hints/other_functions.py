"""Functions that other programs have and formulas lack. Names are in lower case."""

from engine.formula.tree.functions import SPELLINGS

_RENAMED = {"lg": "log10", "loge": "ln", "tg": "tan", "arctg": "atan", "atn": "atan", "sgn": "sign"}
_RENAMED |= {"signum": "sign", "fabs": "abs", "absolute": "abs", "ceiling": "ceil", "iif": "where"}
_RENAMED |= {"pmin": "min", "pmax": "max", "fmin": "min", "fmax": "max", "expo": "exp"}
_RENAMED |= dict.fromkeys(("sqr", "sqt", "squrt", "sqroot"), "sqrt")
_RENAMED |= {
    "sine": "sin",
    "sinus": "sin",
    "cosine": "cos",
    "cosinus": "cos",
    "tang": "tan",
    "tangent": "tan",
}
_RENAMED |= {"snh": "sinh", "tnh": "tanh"}
_RENAMED |= {"arsinh": "asinh", "arcosh": "acosh", "artanh": "atanh", "arcos": "acos"}
_RENAMED |= {"pnorm": "normcdf", "ndtr": "normcdf", "normsdist": "normcdf", "tgamma": "gamma"}
_RENAMED |= {"gammaln": "lgamma", "loggamma": "lgamma", "jv": "besselj", "voigt_profile": "voigt"}
_RENAMED |= {"productlog": "lambertw", "lambert_w": "lambertw", "lambertw0": "lambertw"}

_RECIPROCALS = {"cot": "tan", "cotan": "tan", "ctg": "tan", "sec": "cos", "csc": "sin", "cosec": "sin"}
_RECIPROCALS |= {"csch": "sinh", "cosech": "sinh"}

# What to write before and after the bracketed argument, for exactly the same function.
EQUIVALENTS = (
    {name: (f"(1/{other}", ")") for name, other in _RECIPROCALS.items()}
    | {f"{name}d": (f"{name}(pi/180*", ")") for name in ("sin", "cos", "tan")}
    | {f"{name}pi": (f"{name}(pi*", ")") for name in ("sin", "cos", "tan")}
    | {f"{name}d": (f"(180/pi*{name}", ")") for name in ("asin", "acos", "atan")}
    | dict.fromkeys(("radians", "deg2rad"), ("(pi/180*", ")"))
    | dict.fromkeys(("degrees", "rad2deg"), ("(180/pi*", ")"))
    | dict.fromkeys(("exp10", "pow10"), ("(10^", ")"))
    | dict.fromkeys(("expit", "sigmoid", "plogis"), ("(1/(1 + exp(-", ")))"))
    | {"exp2": ("(2^", ")")}
)

# Where programs differ on the meaning, or the argument is needed twice, the writer must choose.
ADVICE = {
    "besselj": "Write besselj(n, u), minding that a spreadsheet and R put the order last.",
    "cbrt": "Write sign(u)*abs(u)^(1/3).",
    "logit": "Write ln(u/(1 - u)).",
    "hypot": "Write sqrt(u^2 + v^2).",
    "mod": "Write u - v*floor(u/v).",
    "round": "Write floor(u + 0.5).",
    "log": "Write ln for the natural logarithm, or log10.",
    "atan2": "Write atan2(y, x), minding that a spreadsheet puts x first.",
}
ADVICE |= dict.fromkeys(("heaviside", "step", "unitstep"), "Write where(u > 0, 1, 0).")
ADVICE |= {
    f"a{name}": f"Write A*{name}(…) for a product, or a{name}(…) for the inverse function."
    for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
}

# These look like a parameter, or like one glued to a function, and are as likely to be functions.
LOOKALIKES = frozenset(
    "f g h H u U W F Φ Γ Θ θ δ ψ ζ Phi Gamma Theta theta delta psi zeta "  # noqa: SIM905
    "J0 J1 Y0 Y1 Jn jn Ai Bi Ei E1 Si Ci Li Re Im sh ch th ld lb sn cn dn sq "
    "ierf ierfc cerf cexp clog csqrt isqrt rsqrt dexp pexp qexp dlog dsqrt betaln".split()
)


def usual_spelling(name: str) -> str | None:
    """The function that differs by its letter case, its name elsewhere, or a slip of the fingers.

    Mere likeness is no guide: csch is not cosh.
    """
    lower = name.lower()
    if lower in SPELLINGS or lower in _RENAMED:
        return _RENAMED.get(lower, lower)
    if name == "In":
        return "ln"
    if 3 <= len(lower) <= 8:
        for at in range(len(lower) - 1):
            before = lower[:at]
            first = lower[at]
            second = lower[at + 1]
            after = lower[at + 2 :]
            slip = before + (first if first == second else second + first) + after
            if slip in SPELLINGS and len(slip) >= 3:
                return slip
    return None
