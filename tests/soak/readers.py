"""Everything that reads a result, with what must hold of its answer whatever the data."""

import json
import math
import pickle

import numpy as np

import engine
from engine.inference.region import joint_region
from engine.landscape.step_geometry import Step
from engine.landscape.surface import sse_profile, sse_slice

MEMBERS = (
    *("params", "stderr", "t_values", "p_values", "start", "point", "covariance", "correlation", "stop"),
    *(
        "message",
        "warnings",
        "sse",
        "dof",
        "residual_se",
        "r_squared",
        "log_likelihood",
        "aic",
        "aicc",
        "bic",
    ),
    *("chi_squared", "chi_squared_p", "multipliers", "fitted", "residuals", "x_shifts", "iterations"),
    "evaluations",
)
RESAMPLING = {"level": 0.8, "resamples": 12}


def members(case, result):
    for each in filter(None, [result, result.lower_minimum, *result.separate.values()]):
        for name in MEMBERS:
            getattr(each, name)
        assert not any(error < 0 for error in each.stderr.values())
        assert not any(p < 0 or p > 1 for p in each.p_values.values())
    if result.converged:
        assert np.isfinite(result.point).all()
        assert 0 <= result.sse < math.inf
        assert np.isfinite(result.fitted).all()
        _assert_feasible(case, result.params)
    else:
        assert np.isnan(list(result.stderr.values())).all()
    if result.lower_minimum:
        _assert_feasible(case, result.lower_minimum.params)


def _assert_feasible(case, params):
    for name, value in params.items():
        stem = name.partition("[")[0]
        low, high = case.options.get("bounds", {}).get(stem, (None, None))
        assert low is None or value >= low, name
        assert high is None or value <= high, name
        assert value == case.options.get("fixed", {}).get(stem, value), name
    for suffix in {"".join(name.partition("[")[1:]) for name in params}:
        for factors, relation, limit in case.constraints:
            terms = [
                factor * params.get(name + suffix, params.get(name, np.nan))
                for name, factor in factors.items()
            ]
            excess = sum(terms) - limit
            slack = 1e-7 * (sum(map(abs, terms)) + abs(limit))
            assert relation == ">=" or not excess > slack, factors
            assert relation == "<=" or not excess < -slack, factors


def reports(case, result):
    assert result.summary()
    assert result._repr_html_()
    assert repr(result)
    json.dumps(result.to_dict(), allow_nan=False)


def trace(case, result):
    assert len(result.trace.to_frame()) >= len(result.trace.path)


def pickling(case, result):
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_dict() == result.to_dict()


def _assert_ordered(intervals):
    for low, high in intervals:
        assert not low > high


def wald_intervals(case, result):
    _assert_ordered(result.confint(case.pick(0.5, 0.95, 0.9999)).values())


def profile_intervals(case, result):
    for name, (low, high) in result.confint(method="profile").items():
        assert not low > result.params[name], name
        assert not high < result.params[name], name


def bootstrap_intervals(case, result):
    _assert_ordered(result.confint(method="bootstrap", **RESAMPLING).values())


def _a_group(case, result):
    groups = result.problem.groups
    return case.pick(*groups.labels) if groups else None


def _new_rows(case):
    """Rows of the table, and rows beyond both ends of it."""
    rows = case.table.dropna().head(4).copy()
    rows["x"] *= np.array([1, 0, 3, case.pick(-1, 1e3, 0.5)])[: len(rows)]
    return rows


def _new_scatter(case):
    if "sigma" in case.options:
        return case.pick({}, {"sigma": 0.3})
    return case.pick({}, {"weights": 2.0}) if "weights" in case.options else {}


def predictions(case, result):
    rows = _new_rows(case).assign(group=_a_group(case, result))
    assert len(result.predict(rows)) == len(rows)


def bands(case, result):
    engine.bands(result).to_frame()
    band = engine.bands(
        result,
        _new_rows(case),
        group=_a_group(case, result),
        replicates=case.pick(1, 3),
        **_new_scatter(case),
    )
    _assert_ordered(zip(band.confidence_low, band.confidence_high, strict=True))
    _assert_ordered(zip(band.prediction_low, band.prediction_high, strict=True))


def calibration(case, result):
    observed = result.fitted[np.isfinite(result.fitted)].tolist() or [1.0]
    y = case.pick(case.pick(*observed), case.pick(*observed), 1.5 * max(observed), 0.0)
    found = engine.x_at(result, y, group=_a_group(case, result), **_new_scatter(case))
    assert repr(found)
    for crossing in found.crossings:
        _assert_ordered([crossing.confidence, crossing.prediction])


def _interval_options(case):
    return {"method": "bootstrap", **RESAMPLING} if case.chance(0.15) else {}


def derived_quantities(case, result):
    one, other = case.pick(*result.params), case.pick(*result.params)
    quantity = case.pick(f"{one}/{other}", f"ln({one})", f"{one} - {other}", f"exp({one})*{other}")
    derived = engine.derive(result, quantity, **_interval_options(case))
    assert repr(derived)
    _assert_ordered([derived.interval])


def peaks(case, result):
    for peak in engine.measure_peaks(result, **_interval_options(case)):
        _assert_ordered(each.interval for each in (peak.centre, peak.height, peak.width, peak.area))


def diagnostics(case, result):
    found = engine.diagnose(result)
    assert repr(found)
    for finding in found.findings.values():
        assert finding.sentence
        assert finding.passed is None or not (finding.p_value < 0 or finding.p_value > 1)


def comparison(case, result):
    (name,) = case.some_parameters(1)
    simpler = case.fit(fixed=case.options.get("fixed", {}) | {name: case.model.truth[name]})
    compared = engine.compare({"full": result, "simpler": simpler}, nested=case.pick(None, None, True))
    assert repr(compared)
    compared.to_frame()
    assert not any(test.p_value < 0 or test.p_value > 1 for test in compared.f_tests)


def group_differences(case, result):
    assert repr(engine.compare_groups(result, *case.some_parameters(1), **_interval_options(case)))


def surfaces(case, result):
    names = list(result.params)
    chosen = case.random.sample(range(len(names)), min(len(names), 2))
    centre = np.where(np.abs(result.point) < 1e300, result.point, 1.0)
    axes = {at: centre[at] * np.array([-1, 0, 1.1]) for at in chosen}
    assert not (sse_slice(result.problem, centre, axes) < 0).any()
    assert not (sse_profile(result.problem, centre, axes, lambda: False) < 0).any()
    joint_region(result, *(names[at] for at in chosen), profiled=case.chance(0.5))


def step_geometry(case, result):
    step = Step(result, case.random.randrange(len(result.trace)))
    _ = step.update
    step.source()
    step.believed_sse(step.end[:, None])
    step.forecast(result.problem)


def sweep(case, result):
    starts = {
        name: value * np.array([1, 0.5, case.pick(2, 0, -1)]) for name, value in case.model.truth.items()
    }
    ends = engine.sweep(case.fitted_model, case.table, starts, case.method, **case.options)
    assert repr(ends)
    assert ends.minima.counts.sum() == ends.converged.sum()
    assert np.isfinite(ends.sse[ends.converged]).all()
    for params in ends.params[ends.converged].to_dict("records"):
        _assert_feasible(case, params)


def straight_line(case, result):
    assert repr(engine.fit_linearized(case.model.formula, case.table))


# The share of cases that each is tried on. Those that refit are costly.
READERS = {
    members: 1,
    reports: 1,
    trace: 1,
    pickling: 0.3,
    wald_intervals: 1,
    profile_intervals: 0.08,
    bootstrap_intervals: 0.2,
    predictions: 1,
    bands: 0.6,
    calibration: 0.15,
    derived_quantities: 1,
    peaks: 1,
    diagnostics: 0.5,
    comparison: 0.12,
    group_differences: 0.3,
    surfaces: 0.25,
    step_geometry: 0.4,
    sweep: 0.08,
    straight_line: 1,
}
