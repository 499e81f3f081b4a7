"""Named models. To add one, give its formula and a rule for each parameter that is not linear."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.formula.catalogue import start_rules as starts
from engine.formula.catalogue import system_starts
from engine.formula.parsing.parser import Formula, parse_formula
from engine.formula.text.names import Scope
from engine.formula.text.rewriting import rewrite

GAS_CONSTANT = 8.314462618
SLOPES = starts.choices(0.5, 1, 1.5, 2.5, 4, 8)


@dataclass(frozen=True)
class NamedModel:
    """A model of the catalogue, which can estimate its own start.

    Attributes
    ----------
    name : str
        Its key in `CATALOGUE`.
    formula : str
        In x and y.
    description : str
        What it is for.
    """

    name: str
    formula: str
    description: str
    rules: Mapping[str, starts.StartRule] = field(repr=False, compare=False)
    candidates: starts.StartRule | None = field(default=None, repr=False, compare=False)  # of a system

    def _parsed(self) -> Formula:
        return parse_formula(self.formula, ("x", "y"))

    def formula_for(self, x: str, y: str, columns: Sequence[str]) -> str:
        """The formula on a table's own columns. A parameter that clashes with a column is renamed."""
        table = Scope(tuple(dict.fromkeys([*map(str, columns), x, y])))
        return rewrite(self.formula, Scope(("x", "y")), table, {"x": x, "y": y}, keep_lookalikes=False)

    def estimate_start(self, x_values: ArrayLike, y_values: ArrayLike) -> tuple[float, ...]:
        """Finite values in the order of the formula's parameters, from data in any order."""
        x = np.asarray(x_values, dtype=float)
        y = np.asarray(y_values, dtype=float)
        if self.candidates:
            return tuple(starts.best_candidate(self._parsed(), self.candidates, x, y).tolist())
        return tuple(starts.start_from_rules(self._parsed(), self.rules, x, y).tolist())


def _model(name: str, right_side: str, description: str, **rules: starts.StartRule) -> NamedModel:
    return NamedModel(name, f"y = {right_side}", description, rules)


def _system(name: str, lines: str, description: str, candidates: starts.StartRule) -> NamedModel:
    return NamedModel(name, lines.replace("; ", "\n"), description, {}, candidates)


_MODELS = (
    _model(
        "Michaelis-Menten",
        "Vmax*x/(Km + x)",
        "Enzyme rate or one-site binding: rises to Vmax, and is half of it at Km.",
        Km=starts.half_points,
    ),
    _model(
        "Hill",
        "Vmax*x^n/(K^n + x^n)",
        "Cooperative binding: rises to Vmax, is half of it at K, and is steeper for larger n.",
        n=SLOPES,
        K=starts.half_points,
    ),
    _model(
        "Substrate inhibition",
        "Vmax*x/(Km + x + x^2/Ki)",
        "An enzyme rate that rises, then falls again as the substrate inhibits.",
        Km=starts.half_points,
        Ki=starts.half_points,
    ),
    _model(
        "Binding with background",
        "Bmax*x/(Kd + x) + NS*x",
        "One saturable site, plus nonspecific binding in proportion to the dose.",
        Kd=starts.half_points,
    ),
    _model(
        "Four-parameter logistic (4PL)",
        "d + (a - d)/(1 + (x/EC50)^h)",
        "Dose-response or standard curve: from a at zero dose to d at high dose, halfway at EC50.",
        EC50=starts.half_points,
        h=SLOPES,
    ),
    _model(
        "Dose-response (log dose)",
        "bottom + (top - bottom)/(1 + 10^(h*(logEC50 - x)))",
        "The 4PL curve for data whose x is already the base-10 logarithm of the dose.",
        h=starts.rates,
        logEC50=starts.midpoints,
    ),
    _model(
        "Exponential decay",
        "A*exp(-k*x)",
        "Falls from A towards zero at the rate k. The half-life is ln(2)/k.",
        k=starts.signed_rates,
    ),
    _model(
        "Exponential growth",
        "A*exp(k*x)",
        "Grows from A at the rate k. The doubling time is ln(2)/k.",
        k=starts.signed_rates,
    ),
    _model(
        "Exponential decay to a plateau",
        "A*exp(-k*x) + c",
        "Settles from A + c to the plateau c at the rate k, as in cooling.",
        k=starts.signed_rates,
    ),
    _model(
        "Exponential rise to a plateau",
        "A*(1 - exp(-k*x))",
        "Rises from zero to A at the rate k, as in charging or first-order uptake.",
        k=starts.signed_rates,
    ),
    _model(
        "Double exponential",
        "A1*exp(-k1*x) + A2*exp(-k2*x)",
        "The sum of a fast and a slow decay.",
        k1=starts.rates,
        k2=starts.rates,
    ),
    _model(
        "Stretched exponential",
        "A*exp(-(x/tau)^beta)",
        "A decay with a spread of lifetimes around tau; beta = 1 is a plain exponential.",
        tau=starts.half_points,
        beta=starts.choices(0.3, 0.5, 0.75, 1, 1.5, 2.5),
    ),
    _model(
        "Power law",
        "a*x^b",
        "Scaling: a straight line of slope b on log-log axes.",
        b=starts.exponents,
    ),
    _model(
        "Power law with offset",
        "a*x^b + c",
        "A power law on top of a constant c.",
        b=starts.exponents,
    ),
    _model("Logarithm", "a + b*ln(x)", "Changes by b each time x grows by a factor of 2.718."),
    _model(
        "Logistic growth",
        "L/(1 + exp(-k*(x - x0)))",
        "An S-shaped rise to the capacity L, fastest at x0.",
        k=starts.signed_rates,
        x0=starts.midpoints,
    ),
    _model(
        "Gompertz",
        "A*exp(-exp(-k*(x - x0)))",
        "A lopsided S-shaped rise to A, fastest at x0, where it has reached 37% of A.",
        k=starts.signed_rates,
        x0=starts.midpoints,
    ),
    _model(
        "Boltzmann sigmoid",
        "bottom + (top - bottom)/(1 + exp((x0 - x)/w))",
        "A smooth step of width w between two levels, as in melting or channel activation.",
        x0=starts.midpoints,
        w=starts.widths,
    ),
    _model(
        "Weibull growth",
        "A*(1 - exp(-(x/tau)^beta))",
        "A rise from zero to A with the shape beta, as in dissolution or crystallisation.",
        tau=starts.half_points,
        beta=SLOPES,
    ),
    _model(
        "Gaussian",
        "A*exp(-(x - mu)^2/(2*sigma^2)) + c",
        "A bell-shaped peak of height A at mu, with standard deviation sigma, on the baseline c.",
        mu=starts.peaks,
        sigma=starts.widths,
    ),
    _model(
        "Lorentzian",
        "A/(1 + ((x - x0)/gamma)^2) + c",
        "A resonance of height A at x0, with half-width gamma, on the baseline c.",
        x0=starts.peaks,
        gamma=starts.widths,
    ),
    _model(
        "Sine",
        "A*sin(omega*x + phi) + c",
        "An oscillation about c, of amplitude A and period 2π/omega.",
        omega=starts.frequencies,
        phi=starts.phases,
    ),
    _model(
        "Damped sine",
        "A*exp(-k*x)*sin(omega*x + phi) + c",
        "An oscillation about c whose amplitude dies away at the rate k.",
        k=starts.decay_rates,
        omega=starts.frequencies,
        phi=starts.phases,
    ),
    _model(
        "Arrhenius",
        f"A*exp(-Ea/({GAS_CONSTANT}*x))",
        "A rate constant against temperature in kelvin, with the activation energy Ea in J/mol.",
        Ea=starts.energies(GAS_CONSTANT),
    ),
    _model(
        "Line with a break",
        "a + b1*min(x - x0, 0) + b2*max(x - x0, 0)",
        "Two straight lines, of slopes b1 and b2, that meet at (x0, a).",
        x0=starts.midpoints,
    ),
    _model("Straight line", "a + b*x", "Intercept a and slope b."),
    _model("Quadratic", "a + b*x + c*x^2", "A parabola: the polynomial of degree 2."),
    _model("Cubic", "a + b*x + c*x^2 + d*x^3", "The polynomial of degree 3."),
    _model("Quartic", "a0 + a1*x + a2*x^2 + a3*x^3 + a4*x^4", "The polynomial of degree 4."),
    _system(
        "Consecutive reactions (A → B → C)",
        "dA/dx = -k1*A; dB/dx = k1*A - k2*B; dC/dx = k2*B; A(0) = A0; B(0) = 0; C(0) = 0; y = B",
        "The intermediate B of two first-order steps. Add a line for A or C if it was measured too.",
        system_starts.consecutive,
    ),
    _system(
        "Epidemic (SIR)",
        "dS/dx = -beta*S*I/N; dI/dx = beta*S*I/N - gamma*I; S(0) = N - I0; I(0) = I0; y = I",
        "The number infected among N people, of whom S are still susceptible. R₀ is beta/gamma.",
        system_starts.epidemic,
    ),
    _system(
        "Michaelis-Menten progress curve",
        "dS/dx = -Vmax*S/(Km + S); S(0) = S0; y = S0 - S",
        "The product made as an enzyme uses up the substrate S.",
        system_starts.progress,
    ),
    _system(
        "One-compartment absorption",
        "dG/dx = -ka*G; dC/dx = ka*G/V - ke*C; G(0) = 1; C(0) = 0; y = C",
        "A drug's level C after a dose G by mouth. Put the dose, or its column, in place of the 1.",
        system_starts.absorption,
    ),
    _system(
        "Predator and prey",
        "dH/dx = a*H*(1 - P); dP/dx = c*P*(H/K - 1); H(0) = H0; P(0) = P0; y = H",
        "Lotka-Volterra cycles of prey H about their mean K, and of predators P as a share of their mean. "
        "To fit the predators too, add a line such as lynx = M*P.",
        system_starts.predator_and_prey,
    ),
)

CATALOGUE = {model.name: model for model in _MODELS}


def _shape(tree: list[Any]) -> list[Any]:
    if tree[0] == "column":
        return ["column"]
    return [_shape(part) if isinstance(part, list) else part for part in tree]


def recognise(formula: Formula) -> NamedModel | None:
    """Find the named model that a formula spells out, whatever it calls its parameters and columns.

    Parameters
    ----------
    formula : Formula
        As `parse_formula` gives it.

    Returns
    -------
    NamedModel or None
        The model, if there is one.

    Examples
    --------
    >>> recognise(parse_formula("v = a*s/(b + s)", ["s", "v"])).name
    'Michaelis-Menten'
    """
    if len(formula.predictors) != 1 or not formula.response_is_column:
        return None
    shape = _shape(formula.tree())
    return next((model for model in _MODELS if _shape(model._parsed().tree()) == shape), None)
