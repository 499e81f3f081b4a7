"""Every number that a lesson prints is worked out here, and so is every right answer.

A claim gives the numbers of its step in the order of the text, the question, the right choice and the
answer. A number that is added to a lesson and not to its claim fails the test.
"""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.ndimage import minimum_filter
from scipy.optimize import brentq

from engine.kernel.bridge.evaluation import sse_of
from engine.landscape.step_geometry import Step
from engine.landscape.surface import sse_slice
from fitapp.fitting import fit_setup
from fitapp.lessons import built_in, check_lesson, read_lesson
from fitapp.state import State
from fitapp.views.teaching import DATA_LAYERS, SURFACE_LAYERS
from fitapp.views.teaching.lesson_views import EXAMPLE

LESSONS = built_in() | {"example": read_lesson(EXAMPLE.read_bytes())}
STEPS = [(name, number) for name, lesson in LESSONS.items() for number in range(1, len(lesson.steps) + 1)]
CLAIMS = {}


def claim(name, number, right=None):
    def register(function):
        CLAIMS[name, number] = function, right

    return register


def scene(name, number, answered=True):
    table, setup = LESSONS[name].scene(number - 1, answered)
    results = [run.result for run in State(table, setup).runs]
    fit = results[0]
    return SimpleNamespace(
        setup=setup,
        results=results,
        fit=fit,
        trace=fit.trace,
        step=Step(fit, 1),
        refit=lambda **changes: fit_setup(table, setup.changed(**changes)),
    )


def sse_after(local, move):
    return sse_of(local.problem, local.ends(move[:, None]))[0]


@pytest.mark.parametrize(("name", "number"), STEPS)
def test_what_the_step_says_is_true(name, number):
    step, (numbers_of, right) = LESSONS[name].steps[number - 1], CLAIMS[name, number]
    choice = step.choices[step.correct - 1] if step.choices else None
    assert choice == right
    words = " ".join([step.text, step.question, choice or "", step.answer]).replace("−", "-")
    printed = re.findall(r"(?<![\w.])-?[0-9]+(?:\.[0-9]+)?", words)
    computed = numbers_of(scene(name, number))
    assert len(computed) == len(printed), printed
    assert [
        f"{value:.{len(text.partition('.')[2])}f}" for value, text in zip(computed, printed, strict=True)
    ] == printed


@pytest.mark.parametrize("name", LESSONS)
def test_the_lesson_is_valid_and_asks_for_a_prediction(name):
    check_lesson(LESSONS[name], [layer.name for layer in (*DATA_LAYERS, *SURFACE_LAYERS)])
    assert any(step.question for step in LESSONS[name].steps)


def test_every_lesson_is_found():
    assert set(built_in()) | {"example"} == {name for name, _ in CLAIMS}


@claim("one-step", 1)
def _(s):
    return [*s.step.origin, s.trace.sse[0]]


@claim("one-step", 2, "12.86")
def _(s):
    x, y = s.fit.problem.columns["x"][0], s.fit.problem.observed[0]
    b1, b2 = s.step.origin
    f = b1 * x / (b2 + x)
    return [x, y, b1, b2, y - f, f, y - f, -x / (b2 + x), b1 * x / (b2 + x) ** 2]


@claim("one-step", 3)
def _(s):
    return s.step.end - s.step.origin


@claim("one-step", 4, "Lower than at the start, but far above the promise")
def _(s):
    before, after = s.trace.sse[:2]
    promise = before - s.trace.predicted_drop[1]
    assert 10 * promise < after < before and s.step.end[1] < s.fit.point[1] < s.step.origin[1]
    return [before, promise, after]


@claim("one-step", 5)
def _(s):
    assert s.trace.gain_ratio[4] == pytest.approx(1, abs=0.05)
    return s.fit.point


@claim("damping", 1)
def _(s):
    assert s.fit.converged
    return [*s.step.origin, *s.fit.point]


@claim("damping", 2, "Nowhere: it runs away")
def _(s):
    assert s.fit.stop == "diverged" and s.step.end[1] < -s.fit.problem.columns["substrate"].max()
    return [*s.step.origin, s.step.end[1], *s.trace.sse[:2]]


@claim("damping", 3, "Yes: a short enough step must lower SSE")
def _(s):
    assert s.fit.converged and s.step.local.gradient @ (s.step.end - s.step.origin) < 0
    assert s.trace.accepted[1:4].tolist() == [False, False, True]
    assert s.trace.step_length[1:4].tolist() == [1, 0.5, 0.25] and (s.trace.step_length[4:] == 1).all()
    return s.trace.sse[[0, 3]]


@claim("damping", 4, "It arrives after more than 1000 steps")
def _(s):
    assert s.refit(method={"name": "gn"}).stop == "diverged"
    assert s.fit.point == pytest.approx([0.3618369, 0.5562665], rel=1e-5) and s.fit.iterations > 1000
    (start,) = set(s.step.origin)
    return [100 * s.fit.method.fraction, start, 1000]


@claim("four-starts", 1, "Three")
def _(s):
    assert [result.converged for result in s.results] == [False, True, True, True]
    return [s.step.end[1]]


@claim("four-starts", 2, "All four")
def _(s):
    assert all(result.converged and result.point == pytest.approx(s.fit.point) for result in s.results)
    moved = np.abs((s.trace.path[3] - s.step.origin) / (s.fit.point - s.step.origin))
    assert moved[0] > 0.9 and moved[1] < 0.02 and s.fit.method.increase == 2
    return [s.trace.damping[1], s.trace.damping[2] / s.trace.damping[1], *s.fit.point]


@claim("four-starts", 3, "Gauss-Newton")
def _(s):
    assert all(result.converged for result in s.results)
    return [result.iterations for result in s.results]


@claim("mu", 1)
def _(s):
    local = s.step.local
    assert 1.5 * s.fit.sse < sse_after(local, local.best_downhill(s.step.scales)) < local.sse
    return [local.sse, sse_after(local, local.gauss_newton())]


@claim("mu", 2, "It shrinks, and turns downhill")
def _(s):
    local, scales = s.step.local, s.step.scales
    moves = local.damped(np.array([0, 0.01, 1, 1000]), scales)
    assert moves[:, 0] == pytest.approx(local.gauss_newton())
    lengths, downhill = np.linalg.norm(moves.T * scales, axis=1), -local.gradient / scales
    cosines = (moves.T * scales) @ downhill / lengths / np.linalg.norm(downhill)
    assert (np.diff(lengths) < 0).all() and (np.diff(cosines) > 0).all() and cosines[-1] > 0.999
    assert scales == pytest.approx(np.sqrt(np.diag(local.normal_matrix)))
    return [0]


@claim("mu", 3, "Stays, and raises μ")
def _(s):
    assert s.trace.accepted[1:4].tolist() == [False, False, True] and s.trace.sse[1] > s.trace.sse[0]
    return [*s.trace.damping[1:4], *s.trace.sse[[0, 3]]]


@claim("mu", 4, "It falls")
def _(s):
    assert s.trace.damping[5:] == pytest.approx(s.trace.damping[4:-1] / 3)
    assert s.trace.gain_ratio[4:9] == pytest.approx(1, abs=0.1)
    return [s.trace.gain_ratio[5]]


@claim("local-minima", 1, "In the shallow dip")
def _(s):
    assert s.fit.converged
    return [s.refit(start={"theta": 3}).point[0], s.fit.point[0], *s.step.origin, s.fit.point[0], s.fit.sse]


@claim("local-minima", 2, "No, it stops in the same place")
def _(s):
    return s.fit.point


@claim("local-minima", 3)
def _(s):
    assert len(s.results) == len({round(result.point[0], 1) for result in s.results if result.converged}) == 3
    best = min(s.results, key=lambda result: result.sse)
    return [*best.point, best.sse]


@claim("curved-valley", 1, "In many short steps")
def _(s):
    assert s.fit.point == pytest.approx(list(s.setup.teaching.truth.values()), rel=0.01)
    assert not s.trace.accepted[1]
    return [s.fit.iterations]


@claim("curved-valley", 2, "About half as many")
def _(s):
    geodesic, plain = s.results
    assert geodesic.point == pytest.approx(plain.point) and 0.4 < geodesic.iterations / plain.iterations < 0.6
    paused = LESSONS["curved-valley"].steps[1].player
    assert paused == len(geodesic.trace) - 1 and plain.trace.points[paused, 0] < geodesic.point[0] / 2
    return [geodesic.iterations, plain.iterations]


@claim("curved-valley", 3, "It becomes straight")
def _(s):
    before = scene("curved-valley", 3, answered=False)
    assert (s.fit.sse, s.trace.sse[0]) == pytest.approx((before.fit.sse, before.trace.sse[0]), rel=1e-3)
    floor = [s.refit(fixed={"E": energy}).params["a"] for energy in (200, 600, 1000)]
    assert floor[1] == pytest.approx((floor[0] + floor[2]) / 2, rel=0.005)
    assert np.exp(s.setup.teaching.truth["a"]) == pytest.approx(before.setup.teaching.truth["A"])
    return [s.fit.iterations]


@claim("newton", 1)
def _(s):
    assert (np.linalg.eigvalsh(s.step.local.normal_matrix) > 0).all()
    return []


@claim("newton", 2, "Gauss-Newton")
def _(s):
    newton, gauss_newton = s.results
    assert np.linalg.det(s.step.update.system.matrix) < 0
    assert newton.stop == "diverged" and gauss_newton.converged
    return [gauss_newton.iterations]


@claim("newton", 3, "Newton")
def _(s):
    gauss_newton, newton = s.results
    assert gauss_newton.point == pytest.approx(newton.point, rel=1e-5)
    assert (gauss_newton.trace.path < newton.point).all() and (s.step.local.curvature < 0).all()
    return [newton.iterations, gauss_newton.iterations]


def line_through_logarithms(problem):
    slope, intercept = np.polyfit(np.log(problem.columns["rank"]), np.log(problem.observed), 1)
    return [np.exp(intercept), slope]


@claim("logarithms", 1, "No, clearly different ones")
def _(s):
    return [*s.fit.point, *line_through_logarithms(s.fit.problem)]


@claim("logarithms", 2, "The commonest few")
def _(s):
    problem = s.fit.problem
    assert s.step.origin == pytest.approx(line_through_logarithms(problem), rel=1e-5)
    true, line = (
        problem.fitted(point[:, None])[:, 0] / problem.observed - 1 for point in (s.fit.point, s.step.origin)
    )
    assert abs(true[0]) < abs(line[0]) and (abs(true[50:]) > abs(line[50:])).all()
    return 100 * true[[0, -1]]


@claim("logarithms", 3)
def _(s):
    assert s.fit.point == pytest.approx(line_through_logarithms(scene("logarithms", 1).fit.problem))
    return [s.fit.params["alpha"]]


@claim("constraints", 1)
def _(s):
    assert not s.fit.multipliers and s.fit.problem.feasible.lower.tolist() == [0, 0]
    return [*s.fit.point, s.fit.sse]


@claim("constraints", 2, "Where the line just touches a contour")
def _(s):
    def slope_along_the_line(a):
        return np.diff(
            sse_of(s.fit.problem, np.array([[a - 1e-6, a + 1e-6], [0.45 - a + 1e-6, 0.45 - a - 1e-6]]))
        )[0]

    first_met = next(point for point in s.trace.path if point.sum() > 0.45 - 1e-9)
    assert s.fit.point[0] == pytest.approx(brentq(slope_along_the_line, 0.36, 0.4))
    assert abs(first_met[0] - s.fit.point[0]) > 0.01
    return [s.fit.point.sum(), *s.fit.point, s.fit.sse]


@claim("constraints", 3, "By 0.00003")
def _(s):
    before = scene("constraints", 3, answered=False).fit
    eased = s.fit.point.sum() - before.point.sum()
    return [*before.multipliers.values(), eased, before.sse - s.fit.sse, before.sse, s.fit.sse]


@claim("constraints", 4, "Zero")
def _(s):
    assert s.fit.converged and not s.fit.multipliers
    return [s.fit.problem.feasible.constraints[0].bound, s.fit.point.sum()]


@claim("identifiability", 1, "Apart, with the same SSE")
def _(s):
    assert np.diff(sorted(result.point[0] for result in s.results)).min() > 0.5 and len(s.results) == 3
    assert [result.sse for result in s.results] == pytest.approx([s.fit.sse] * 3)
    return [*s.setup.source.simulation.truth.values(), s.fit.point.prod()]


@claim("identifiability", 2, "Stop without taking a step")
def _(s):
    assert (s.fit.stop, s.fit.iterations) == ("singular", 0)
    return []


@claim("identifiability", 3)
def _(s):
    return [s.fit.params["b"], s.fit.params["a"], s.fit.stderr["a"]]


def scaled_length(step):
    return np.linalg.norm(step.scales * (step.end - step.origin))


@claim("trust-regions", 1, "Where the path leaves the region")
def _(s):
    local, scales = s.step.local, s.step.scales
    corner, full = (
        np.linalg.norm(scales * move) for move in (local.best_downhill(scales), local.gauss_newton())
    )
    assert corner < s.trace.radius[1] == pytest.approx(scaled_length(s.step)) and s.trace.radius[1] < full
    return [s.trace.radius[1], *s.trace.sse[:2]]


@claim("trust-regions", 2, "It grows")
def _(s):
    assert s.trace.radius[2] == pytest.approx(3 * s.trace.radius[1]) and not s.trace.accepted[2]
    return [100 * s.trace.gain_ratio[1], s.trace.radius[2], s.trace.sse[2]]


@claim("trust-regions", 3)
def _(s):
    assert s.trace.accepted[2:5].tolist() == [False, False, True] and s.fit.converged
    assert s.trace.radius[2:5] / s.trace.radius[2] == pytest.approx([1, 0.5, 0.25])
    late = Step(s.fit, 8)
    assert late.end - late.origin == pytest.approx(late.local.gauss_newton())
    return [s.trace.radius[4], s.trace.sse[4]]


@claim("trust-regions", 4, "It shrinks it")
def _(s):
    moves = s.step.local.damped(np.geomspace(1e-3, 10, 5), s.step.scales)
    assert (np.diff(np.linalg.norm(moves.T * s.step.scales, axis=1)) < 0).all()
    return []


@claim("counts", 1, "Below the true one")
def _(s):
    counts = np.random.default_rng(0).poisson(10, 100_000)
    return [10, s.fit.params["b"], 95, *s.fit.confint()["b"], 10 - 1 / np.mean(1 / counts[counts > 0])]


@claim("counts", 2, "The low one")
def _(s):
    tail = s.fit.problem.observed[20:]
    return [tail.min(), tail.max(), tail.max() / tail.min()]


@claim("counts", 3)
def _(s):
    return [s.fit.params["b"], *s.fit.confint()["b"]]


def dips(s):
    """The inner cells of the surface on screen that lie below all their neighbours."""
    axes = {at: np.linspace(*s.setup.view.ranges[name], 25) for at, name in enumerate(s.fit.params)}
    sse = sse_slice(s.fit.problem, s.fit.point, axes)
    return (sse == minimum_filter(sse, 7, mode="nearest"))[1:-1, 1:-1].sum()


@claim("oscillations", 1, "No, it will settle on a wrong period")
def _(s):
    assert s.fit.converged and np.prod(s.trace.points[0]) < 0.6 * 0.9
    return [*s.fit.point, s.fit.sse, s.refit(start={"a": 0.6, "c": 0.9}).sse]


@claim("oscillations", 2)
def _(s):
    assert len({round(result.sse) for result in s.results if result.converged}) == 3 <= dips(s)
    return [s.fit.problem.columns["year"].max()]


@claim("oscillations", 3, "They go")
def _(s):
    assert dips(s) == 1
    return [s.fit.problem.columns["year"].max(), *s.fit.point]


@claim("oscillations", 4)
def _(s):
    assert s.fit.confint(0.99)["a"][0] < 0.6 < s.fit.confint(0.99)["a"][1]
    return [s.fit.problem.columns["year"].max(), *s.fit.point, s.fit.sse, 0.6, 0.9]


@claim("example", 1)
def _(s):
    return []


@claim("example", 2, "Cooler")
def _(s):
    assert s.fit.params["room"] < s.fit.problem.observed[-1]
    return [s.fit.problem.observed[-1], s.fit.params["room"]]
