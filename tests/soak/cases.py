"""A random fit, drawn from its number alone: a model, data, options, a method and a start."""

import random
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import engine
from engine.kernel import accept, damped_step, running, try_step
from tests.soak import models

# The costly kinds are drawn less often, and so are models with many parameters.
KINDS_OF_MODEL = (
    (models.NAMED, 42),
    (models.TYPED, 30),
    (models.PEAKS, 9),
    (models.FUNCTIONS, 11),
    (models.SYSTEMS, 4),
    (models.SYSTEMS_WITH_SEVERAL_RESPONSES, 4),
)
ERROR_MODELS = {
    "even": 5,
    "weights": 2,
    "sigma": 2,
    "poisson": 3,
    "fitted variance": 2,
    "sigma_x": 1,
    "relative_sigma_x": 1,
}
AWKWARD_DATA = (
    *("few rows", "zeros", "all zero", "flat", "missing cells", "huge y", "tiny y", "huge x", "tiny x"),
    *("one x", "repeated x", "negative y", "offset y", "wild value"),
)


def levenberg(run):
    damping = 1.0
    while running(run):
        damped_step(run, damping)
        if try_step(run)[0] > 0:
            accept(run)
            damping /= 10
        else:
            damping *= 10


METHODS = (
    *("gn", "damped-gn", "lm", "geodesic-lm", "dogleg", "newton", "steepest-descent", "sqp"),
    engine.DampedGaussNewton(fraction=0.5),
    engine.DampedGaussNewton(ridge=0.01),
    engine.LevenbergMarquardt(rule="factors", scaling="identity"),
    engine.Dogleg(radius=0.1, scaling="columns"),
    levenberg,
)


@dataclass
class Case:
    number: int
    model: models.Model
    random: random.Random
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    awkward: list[str] = field(default_factory=list)
    start: dict[str, float] | None = None
    method: object = "auto"
    options: dict = field(default_factory=dict)
    # Each is (coefficients by name, relation, right side), and is in `options` as text.
    constraints: list[tuple[dict[str, float], str, float]] = field(default_factory=list)
    as_residuals: bool = False

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *choices):
        return self.random.choice(choices)

    def pick_weighted(self, pairs):
        choices, weights = zip(*pairs, strict=True)
        return self.random.choices(choices, weights)[0]

    def some_parameters(self, count):
        return self.random.sample(list(self.model.truth), min(count, len(self.model.truth)))

    @property
    def fitted_model(self):
        return self.model.function or self.model.formula

    def fit(self, **changes):
        if self.as_residuals:
            return engine.least_squares(
                self.residuals, self.start, method=self.method, **self.options | changes
            )
        return engine.fit(self.fitted_model, self.table, self.start, self.method, **self.options | changes)

    def residuals(self, point):
        return self.table["y"].to_numpy() - self.model.function(self.table["x"].to_numpy(), *point)

    def __str__(self):
        return (
            f"model: {self.fitted_model!r}\nas residuals: {self.as_residuals}\nstart: {self.start}\n"
            f"method: {self.method!r}\noptions: {self.options}\nawkward: {self.awkward}\n"
            f"table: {self.table.to_dict('list')}"
        )


def draw_case(number):
    generator = random.Random(number)
    kinds, weights = zip(*KINDS_OF_MODEL, strict=True)
    (kind,) = generator.choices(kinds, weights)
    (model,) = generator.choices(kind, [1 / max(len(each.truth), 3) ** 2 for each in kind])
    case = Case(number, model, generator)
    errors = case.pick_weighted(ERROR_MODELS.items())
    case.as_residuals = bool(case.model.function) and errors in ("even", "sigma") and case.chance(0.4)
    if case.chance(0.5):
        case.awkward = case.random.sample(AWKWARD_DATA, case.pick(1, 1, 1, 2))
    measured = _draw_table(case)
    if errors == "poisson":
        counts = np.random.default_rng(number).poisson(case.table[measured].abs())
        case.table[measured] = counts.astype(float)
    for awkwardness in case.awkward:
        _make_awkward(case, awkwardness, measured)
    _draw_errors(case, errors)
    _draw_constraints(case)
    _draw_start(case)
    _draw_method(case)
    return case


def _draw_table(case):
    """Returns the names of the measured columns."""
    model, options = case.model, case.options
    rows = case.pick(12, 20, 20, 35, 60)
    if "few rows" in case.awkward:
        rows = max(len(model.truth) + case.pick(-1, 0, 0, 1, 1, 2), 2)
    elif case.chance(0.01) and not model.function:
        rows = 450  # more than the search uses
    noise = case.pick(0, 1e-9, 0.01, 0.05, 0.05, 0.05, 0.2)
    outliers = case.pick(0, 0, 0, 1, 2)

    def simulated(factor=1.0):
        first = next(iter(model.truth))
        return engine.simulate(
            model.formula,
            model.truth | {first: factor * model.truth[first]},
            points=rows,
            x_range=model.x_range,
            log_spacing=model.log_spacing,
            noise=noise / 10,
            relative_noise=noise,
            outliers=outliers,
            seed=case.random.randrange(2**32),
        )

    layouts = {"one curve": 22, "by": 4, "columns": 1, "replicates": 1}
    layout = "one curve" if case.as_residuals else case.pick_weighted(layouts.items())
    if len(model.responses) > 1 and layout != "one curve":
        layout = "by"
    case.table = simulated()
    measured = list(model.responses)
    if layout == "by":
        others = [simulated(0.8).assign(run="b")]
        if case.chance(0.3):
            others.append(simulated(1.2).assign(run="c").tail(case.pick(1, 3, rows)))
        case.table = pd.concat([case.table.assign(run="a"), *others], ignore_index=True)
        options["by"] = "run"
    elif layout != "one curve":
        measured = ["y1", "y2", "y3"]
        case.table = case.table.rename(columns={"y": "y1"}).assign(y2=simulated().y, y3=simulated(0.8).y)
        options["y"] = measured if layout == "columns" else {"a": ["y1", "y2"], "b": ["y3"]}
    if layout != "one curve" and case.chance(0.6):
        options["shared"] = case.some_parameters(case.pick(1, 1, 2, 9))
    if not case.as_residuals:
        if case.chance(0.08):
            options["exclude"] = [case.random.randrange(rows)]
        if case.chance(0.03):
            options[case.pick("control", "blank")] = [rows - 1]
    if case.chance(0.2):
        case.table = case.table.sample(frac=1, random_state=case.number, ignore_index=True)
    return measured


def _make_awkward(case, awkwardness, measured):
    table = case.table
    some_rows = case.random.sample(range(len(table)), max(len(table) // case.pick(2, 5, 10), 1))
    match awkwardness:
        case "zeros":
            table.loc[some_rows, measured] = 0.0
            table.loc[some_rows[0], "x"] = 0.0
        case "all zero":
            table[measured] = 0.0
        case "flat":
            table[measured] = 3.0
        case "missing cells":
            table.loc[some_rows, case.pick(*measured)] = np.nan
            table.loc[case.random.randrange(len(table)), "x"] = np.nan
        case "huge y":
            table[measured] *= case.pick(1e6, 1e12, 1e30, 1e100)
        case "tiny y":
            table[measured] *= case.pick(1e-6, 1e-12, 1e-30, 1e-100)
        case "huge x":
            table["x"] *= case.pick(1e3, 1e9, 1e30)
        case "tiny x":
            table["x"] *= case.pick(1e-3, 1e-9, 1e-30)
        case "one x":
            table["x"] = table["x"].median()
        case "repeated x":
            table["x"] = np.resize(table["x"].to_numpy()[:: max(len(table) // 4, 1)], len(table))
        case "negative y":
            table[measured] *= -1
        case "offset y":
            table[measured] += 1e8
        case "wild value":
            table.loc[some_rows[0], measured[0]] *= 1e6


def _draw_errors(case, errors):
    table, options = case.table, case.options
    generator = np.random.default_rng(case.number)
    table["spread"] = generator.uniform(0.1, 0.6, len(table))
    table["repeats"] = generator.integers(0, 5, len(table))
    x_error = case.pick(0.002, 0.02) * table["x"].abs().max()
    match errors:
        case "weights":
            options["weights"] = case.pick("spread", "repeats", "1/(1 + y^2)", "1/y^2", 1e-8)
        case "sigma" if case.as_residuals:
            options["sigma"] = table["spread"].tolist()
        case "sigma":
            options["sigma"] = case.pick("spread", 0.3, "0.1 + 0.05*abs(y)", 1e-6, 1e6)
        case "poisson":
            options["variance"] = "poisson"
        case "fitted variance":
            options["variance"] = case.pick("fitted", "fitted^2", "0.5 + fitted^2", "0.1 + abs(fitted)")
        case "sigma_x":
            options["sigma"] = case.pick("spread", 0.3)
            options["sigma_x"] = case.pick(x_error, (x_error * table["repeats"]).tolist())
        case "relative_sigma_x":
            options["relative_sigma_x"] = case.pick(1, 3 * x_error)
    if errors in ("fitted variance", "relative_sigma_x") and case.chance(0.25):
        options["weights"] = "spread"
    if case.chance(0.12):
        options["frequencies"] = table["repeats"].tolist()
    if case.chance(0.02 if errors == "poisson" else 0.25):
        options["loss"] = case.pick("huber", "soft_l1", "cauchy")
        if case.chance(0.65):  # estimating the scale takes several searches
            options["loss_scale"] = case.pick(1e-3, 0.5, 0.5, 100)


def _draw_constraints(case):
    truth, options = case.model.truth, case.options
    if case.chance(0.3):
        options["bounds"] = {}
        for name in case.some_parameters(case.pick(1, 2, 9)):
            value, size = truth[name], abs(truth[name])
            options["bounds"][name] = case.pick(
                (0, None),
                (value - size, value + size),
                (value - size / 2, None),
                (None, value - size / 5),
                (value + size / 5, value + size),
                (value, value),
            )
    if case.chance(0.15):
        free = [
            name for name in case.some_parameters(case.pick(1, 1, 2)) if name not in options.get("bounds", ())
        ]
        options["fixed"] = {name: truth[name] * case.pick(1, 1, 1.2, 0) for name in free}
    if case.chance(0.2):
        for _ in range(case.pick(1, 1, 2)):
            terms = {name: case.pick(1, 1, -1, 2.5) for name in case.some_parameters(2)}
            at_truth = sum(factor * truth[name] for name, factor in terms.items())
            case.constraints.append((terms, case.pick("<=", ">=", "="), at_truth * case.pick(0.9, 1, 1.1)))
        options["constraints"] = [
            " + ".join(f"({factor})*{name}" for name, factor in terms.items()) + f" {relation} {limit!r}"
            for terms, relation, limit in case.constraints
        ]


def _draw_start(case):
    truth = case.model.truth
    kind = case.pick_weighted({"none": 4, "good": 11, "poor": 3, "partial": 2}.items())
    if kind == "poor":
        case.start = {name: value * case.pick(0, -1, 0.01, 0.3, 3, 100, 1e6) for name, value in truth.items()}
    elif kind == "good" or case.as_residuals:
        case.start = {name: value * case.random.uniform(0.85, 1.15) for name, value in truth.items()}
    elif kind == "partial":
        case.start = {name: truth[name] for name in case.some_parameters(max(len(truth) // 2, 1))}


def _draw_method(case):
    options = case.options
    if case.chance(0.7 if case.start else 0.2):
        case.method = case.pick(*METHODS)
        if case.model.is_system or case.model.function or case.chance(0.7):
            options["max_iterations"] = 60  # a method that only creeps would use thousands
    if case.model.jacobian and not case.as_residuals and case.chance(0.5):
        options["jacobian"] = case.model.jacobian
    if case.chance(0.08):
        options["derivatives"] = "central"
    if case.chance(0.08):
        name, value = case.pick(
            ("max_iterations", 0),
            ("max_iterations", 3),
            ("max_evaluations", 5),
            ("sse_tolerance", 1e-3),
            ("gradient_tolerance", 0),
            ("step_tolerance", 1e-2),
        )
        options[name] = value
