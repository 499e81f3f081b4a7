"""Does a parameter differ between groups? Its ratios and differences, and the F test of sharing it."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from engine import checks
from engine.cancelling import CancelCheck
from engine.constraints.feasible import Feasible
from engine.errors import InputError
from engine.fitting.solve import solve
from engine.formula.text.names import quote
from engine.inference.derived import Derived, derive
from engine.inference.diagnostics.residual_tests import ALPHA, p_text
from engine.inference.levels import checked_level
from engine.problem import Problem
from engine.problem.parameters import grouped_names
from engine.results.comparison import FTest, compare
from engine.results.result import FitResult

# A logarithm's ratio would depend on the unit of what it is the logarithm of.
_LOGARITHM = re.compile(r"(?:[Ll]og(?:10)?_?|ln_?)(.+)|p[EIK].*")


@dataclass(frozen=True)
class Contrast:
    """One group's parameter against the first group's.

    Attributes
    ----------
    group, reference : str
        The labels of the two.
    difference : Derived
        The group's value less the reference's.
    ratio : Derived or None
        The one over the other, unless a ratio would mean nothing.
    """

    group: str
    reference: str
    difference: Derived
    ratio: Derived | None


@dataclass(frozen=True, eq=False)
class GroupComparison:
    """The answer of `compare_groups`.

    Attributes
    ----------
    parameter : str
        The one that was compared.
    contrasts : tuple of Contrast
        One for each group after the first.
    f_test : FTest or None
        The test of sharing the parameter.
    separate, shared : FitResult
        The two fits that it compares.
    sentence : str
        The verdict.
    notes : tuple of str
        Sentences on what is open, missing or doubtful. Show them with the figures.
    """

    parameter: str
    contrasts: tuple[Contrast, ...]
    f_test: FTest | None
    separate: FitResult
    shared: FitResult
    sentence: str
    notes: tuple[str, ...]

    def __str__(self) -> str:
        found = (each for one in self.contrasts for each in (one.ratio, one.difference) if each)
        lines = (
            f"{one.text} = {one.value:.5g} ({one.interval[0]:.5g} to {one.interval[1]:.5g})" for one in found
        )
        return "\n".join([self.sentence, *lines, *self.notes])


def compare_groups(
    result: FitResult,
    parameter: str,
    level: float = 0.95,
    method: str = "wald",
    *,
    seed: int = 0,
    resamples: int = 2000,
    cancelled: CancelCheck | None = None,
) -> GroupComparison:
    """Test whether a parameter differs between groups, by fitting it both shared and separately.

    Parameters
    ----------
    result : FitResult
        A converged fit of two groups or more. Its other parameters stay shared or separate.
    parameter : str
        The name, without a label.
    level : float
        The confidence level, between 0 and 1.
    method : {"wald", "bootstrap"}
        How intervals are found. That of a ratio is found on the log scale.
    seed : int
        The bootstrap gives the same answer for the same seed.
    resamples : int
        The number of bootstrap refits.
    cancelled : callable, optional
        Asked often. The work ends once it returns True.

    Returns
    -------
    GroupComparison
        The F test, and each group against the first.

    Examples
    --------
    >>> import engine
    >>> table = {"x": [1, 2, 3, 4], "a": [1.1, 1.9, 3.0, 4.0], "b": [2.0, 4.1, 5.9, 8.0]}
    >>> found = engine.compare_groups(engine.fit("y = k*x", table, y=["a", "b"]), "k")
    >>> round(found.contrasts[0].ratio.value, 1), found.f_test.p_value < 0.001
    (2.0, True)
    """
    level = checked_level(level)
    separate, shared = _both_fits(result, parameter, cancelled)
    groups = separate.problem.parameter_groups
    assert groups is not None
    position = separate.problem.source.parameters.index(parameter)
    names = [separate.problem.names[at] for at in groups.parameter_index[:, position]]
    notes: list[str] = []

    def found(text: str, caption: str) -> Derived:
        answer = derive(separate, text, level, method, seed=seed, resamples=resamples, cancelled=cancelled)
        return replace(answer, text=caption)

    def ratio(name: str, difference: Derived) -> Derived | None:
        if logarithm := _LOGARITHM.fullmatch(parameter):
            if not (logarithm[1] and _is_power_of_ten(separate.problem, parameter)):
                return None
            caption = " / ".join(logarithm[1] + each.removeprefix(parameter) for each in (name, names[0]))
            return _antilog(replace(difference, text=caption), math.log(10))
        # Near zero a ratio has no bounds, and the logarithm no meaning.
        ends = np.array([separate.confint(level)[each] for each in (name, names[0])])
        if not np.isnan(ends).all() and ((ends <= 0).any() and (ends >= 0).any()):
            notes.append(
                f"No ratio is given where the intervals of {parameter} reach 0 or lie on either side of it."
            )
            return None
        return _antilog(found(f"ln({quote(name)}/{quote(names[0])})", f"{name} / {names[0]}"), 1.0)

    contrasts = []
    for label, name in zip(groups.labels[1:], names[1:], strict=True):
        if cancelled and cancelled():
            break
        difference = found(f"{quote(name)} - {quote(names[0])}", f"{name} − {names[0]}")
        contrasts.append(Contrast(label, groups.labels[0], difference, ratio(name, difference)))
    notes += [
        note for one in contrasts for each in (one.difference, one.ratio) if each for note in each.notes
    ]
    if len(contrasts) > 1:
        notes.append("The F test is of all groups at once. The intervals are not widened for their number.")
    test = _f_test(parameter, separate, shared, notes)
    sentence = _sentence(parameter, groups.labels, test)
    return GroupComparison(
        parameter, tuple(contrasts), test, separate, shared, sentence, tuple(dict.fromkeys(notes))
    )


def _both_fits(
    result: FitResult, parameter: str, cancelled: CancelCheck | None
) -> tuple[FitResult, FitResult]:
    if not isinstance(result, FitResult):
        raise InputError("Give the result of engine.fit.", topic="model")
    problem = result.problem
    groups = result.problem.parameter_groups
    if groups is None or len(groups.labels) < 2:
        raise InputError("A comparison needs a fit of two groups or more.", topic="model")
    parameters = problem.source.parameters
    position = parameters.index(checks.choice(parameter, "parameter", parameters, "model"))
    own = groups.parameter_index[:, position]
    if not problem.space.movable[own].any():
        raise InputError(f"{parameter} is fixed, so the data cannot say whether it differs.", topic="model")
    if not result.converged:
        raise InputError("The fit did not converge, so its groups cannot be compared.", topic="model")
    other = _regrouped(problem, {parameters[at] for at in groups.shared} ^ {parameter})
    regrouped = other.parameter_groups
    assert regrouped is not None
    start = np.empty(len(other.names))
    start[regrouped.parameter_index] = result.point[groups.parameter_index]
    # One value for all may have a minimum near any group's own, and a false one would overstate F.
    fits = []
    for value in np.unique(np.quantile(result.point[own], (0, 0.5, 1))):
        start[regrouped.parameter_index[:, position]] = value
        fits.append(solve(other, start.tolist(), "geodesic-lm", cancelled=cancelled))
    if not all(fit.converged for fit in fits):
        fits.append(solve(other, start.tolist(), "auto", cancelled=cancelled))
    best = min(fits, key=lambda fit: (not fit.converged, fit.sse))
    return (best, result) if position in groups.shared else (result, best)


def _regrouped(problem: Problem, shared: set[str]) -> Problem:
    """The same data and limits, with these parameters shared and no others."""
    curves = problem.groups
    groups = problem.parameter_groups
    old = problem.feasible
    assert curves is not None and groups is not None
    names, index = grouped_names(problem.source.parameters, groups.labels, shared)
    lower = np.full(len(names), -np.inf)
    upper = np.full(len(names), np.inf)
    np.maximum.at(lower, index, old.lower[groups.parameter_index])
    np.minimum.at(upper, index, old.upper[groups.parameter_index])
    if (lower > upper).any():
        raise InputError("No single value lies within every group's bounds.", topic="constraints")
    constraints = []
    for item in old.constraints:
        if len(names) < len(problem.names):
            moved = np.empty(len(problem.names), dtype=np.intp)
            moved[groups.parameter_index] = index
            versions = [np.bincount(moved, item.coefficients, len(names))]
        else:  # a constraint within one group follows that group, and one on shared parameters follows all
            versions = [
                np.bincount(own, item.coefficients[used], len(names))
                for used, own in zip(groups.parameter_index, index, strict=True)
                if not np.delete(item.coefficients, used).any()
            ]
        if not versions or not np.any(versions):
            raise InputError(f"The constraint {item.text} ties the groups together. Remove it first.")
        constraints += [replace(item, coefficients=each) for each in np.unique(versions, axis=0)]
    new = replace(groups, parameter_index=index)
    return replace(
        problem,
        names=names,
        settled_sse=math.inf,
        feasible=Feasible(lower, upper, tuple(constraints)),
        groups=new if curves is groups else replace(curves, parameter_index=index[groups.of_row], whole=new),
    )


def _is_power_of_ten(problem: Problem, parameter: str) -> bool:
    return problem.formula is not None and any(
        node.kind == "pow"
        and node.children[0].value == 10
        and parameter in node.children[1].names("parameter")
        for node in problem.formula.root.walk()
    )


@np.errstate(over="ignore")
def _antilog(logarithm: Derived, scale: float) -> Derived:
    value, low, high = np.exp(scale * np.array([logarithm.value, *logarithm.interval])).tolist()
    return replace(logarithm, value=value, stderr=value * scale * logarithm.stderr, interval=(low, high))


def _f_test(parameter: str, separate: FitResult, shared: FitResult, notes: list[str]) -> FTest | None:
    if separate.problem.loss is not None:
        notes.append("The F test is for plain least squares, not for a robust loss.")
        return None
    fits = {f"{parameter} shared": shared, f"{parameter} separate": separate}
    comparison = compare(fits, nested=True)
    if not comparison.f_tests:
        notes += comparison.notes or ["Sharing it frees no degree of freedom, so there is nothing to test."]
    return next(iter(comparison.f_tests), None)


def _sentence(parameter: str, labels: tuple[str, ...], test: FTest | None) -> str:
    between = f"between {checks.listed(labels)}" if len(labels) == 2 else f"among the {len(labels)} groups"
    if test is None:
        return f"Whether {parameter} differs {between} could not be tested."
    extra, dof = test.dof
    statistic = (
        f"χ²({extra:g}) = {test.f * extra:.4g}"
        if math.isinf(dof)
        else f"F({extra:g}, {dof:g}) = {test.f:.4g}"
    )
    claim = (
        f"{parameter} differs" if test.p_value < ALPHA else f"The data do not show that {parameter} differs"
    )
    return f"{claim} {between}: {statistic}, {p_text(test.p_value)}."
