"""For each named model, true values and a range of x that show its shape."""

from typing import NamedTuple


class ModelExample(NamedTuple):
    truth: tuple[float, ...]  # in the order of the formula's parameters
    x_range: tuple[float, float] = (0, 10)
    points: int = 30
    log_spacing: bool = False


MODEL_EXAMPLES = {
    "Michaelis-Menten": ModelExample((10, 2), (0.25, 15)),
    "Hill": ModelExample((10, 2.5, 3), (0.25, 10)),
    "Substrate inhibition": ModelExample((10, 1.5, 8), (0.25, 20), 40),
    "Binding with background": ModelExample((10, 1.5, 0.3), (0.25, 20), 40),
    "Four-parameter logistic (4PL)": ModelExample((100, 5, 1, 1.5), (0.01, 100), log_spacing=True),
    "Dose-response (log dose)": ModelExample((5, 100, 1.2, -6), (-9, -3)),
    "Exponential decay": ModelExample((10, 0.4)),
    "Exponential growth": ModelExample((2, 0.3)),
    "Exponential decay to a plateau": ModelExample((8, 0.5, 2)),
    "Exponential rise to a plateau": ModelExample((10, 0.5)),
    "Double exponential": ModelExample((6, 2, 4, 0.2), points=60),
    "Stretched exponential": ModelExample((10, 2, 0.6), (0.05, 10), 40),
    "Power law": ModelExample((2, 0.6), (0.25, 10)),
    "Power law with offset": ModelExample((0.5, 1.8, 5), (0.25, 10)),
    "Logarithm": ModelExample((2, 3), (0.25, 10)),
    "Logistic growth": ModelExample((10, 1.2, 5)),
    "Gompertz": ModelExample((10, 0.8, 3.5)),
    "Boltzmann sigmoid": ModelExample((2, 10, 5, 0.8)),
    "Weibull growth": ModelExample((10, 4, 2.2), (0.25, 10)),
    "Gaussian": ModelExample((10, 5, 1.2, 2), points=50),
    "Lorentzian": ModelExample((10, 5, 0.8, 2), points=50),
    "Sine": ModelExample((3, 1.5, 0.8, 5), points=50),
    "Damped sine": ModelExample((5, 0.3, 2.5, 0.8, 2), points=80),
    "Arrhenius": ModelExample((2000, 15000), (200, 600)),
    "Line with a break": ModelExample((6, 1.2, 4, -0.5)),
    "Straight line": ModelExample((2, 0.8)),
    "Quadratic": ModelExample((2, 3, -0.25)),
    "Cubic": ModelExample((2, -3, 0.5, 0.4), (-4, 4)),
    "Quartic": ModelExample((3, 1, -4, 0.3, 0.5), (-3, 3), 40),
    "Consecutive reactions (A → B → C)": ModelExample((1.2, 0.3, 10)),
    "Epidemic (SIR)": ModelExample((1.7, 760, 0.45, 2), (0, 15), 31),
    "Michaelis-Menten progress curve": ModelExample((2, 3, 10), (0, 12), 121),
    "One-compartment absorption": ModelExample((1.5, 0.1, 0.15), (0, 24), 49),
    "Predator and prey": ModelExample((0.6, 0.9, 30, 35, 0.3), (0, 20), 60),
}
