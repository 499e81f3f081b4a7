"""Hands the keywords of `fit`, `least_squares` and `sweep` on to the parts that use them."""

import inspect
import operator
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from engine import checks
from engine.fitting.building import build_problem, build_residual_problem
from engine.stopping import USUAL_STOPPING, Stopping

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def _options_of(builder: Callable[..., Any]) -> tuple[str, ...]:
    parameters = inspect.signature(builder).parameters.values()
    keywords = [item.name for item in parameters if item.kind is item.KEYWORD_ONLY]
    return tuple(name for name in keywords if name not in ("start", "deadline"))


PROBLEM_OPTIONS = _options_of(build_problem)
RESIDUAL_OPTIONS = _options_of(build_residual_problem)
_limits_among = operator.itemgetter(*vars(USUAL_STOPPING))
_USUAL_LIMITS = tuple(vars(USUAL_STOPPING).values())


def given_options(arguments: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: arguments[name] for name in names if arguments[name] is not None}


def stopping_from(arguments: Mapping[str, Any]) -> Stopping:
    limits = _limits_among(arguments)
    if all(map(operator.is_, limits, _USUAL_LIMITS)):
        return USUAL_STOPPING  # checking them again would slow a small fit
    return Stopping(*limits)


def names_misspelt_options(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """An unknown keyword is bad input like any other, and its `InputError` offers the nearest name."""
    parameters = inspect.signature(function).parameters

    @wraps(function)
    def checked(*values: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
        for name in keywords:
            if name not in parameters:
                checks.choice(name, "option", list(parameters), "method")
        return function(*values, **keywords)

    return checked
