"""Python functions as models. They are called one point at a time."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from types import CodeType, FunctionType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from engine import checks
from engine.arrays import Floats, Ints
from engine.errors import InputError

_READINGS: WeakKeyDictionary[CodeType, tuple[Any, tuple[Any, ...]]] = WeakKeyDictionary()
AtPoint = Callable[[Floats], Floats]


def _numbers(result: Any, who: str) -> Floats:
    """A complex result means that the function has left its domain."""
    try:
        array = np.asarray(result)
        if result is None or array.dtype.kind in "US":
            raise TypeError
        if array.dtype.kind == "c":
            array = np.where(array.imag == 0, array.real, np.nan)
        return np.asarray(array, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{who} must return numbers, not {checks.shown(result)}.", topic="model") from None


def _is_domain_error(error: Exception) -> bool:
    """The `math` module raises where NumPy gives inf or NaN. Other errors are the caller's to see."""
    return (
        isinstance(error, ArithmeticError)
        or "math domain" in str(error)
        or str(error).startswith("expected a ")
    )


def _guarded(call: Callable[[Floats], Any], point: Floats) -> Any:
    try:
        return call(point)
    except (ArithmeticError, ValueError) as error:
        if _is_domain_error(error):
            return np.nan
        raise


def _as_values(found: Any, size: int) -> Floats:
    """(n,), or one number that stands for every row."""
    found = _numbers(found, "The function")
    if found.ndim and found.size != size:
        raise InputError(
            f"The function returned {checks.counted(found.size, 'value')} where {size:,} were expected. "
            "It must return one for each row, every time.",
            topic="model",
        )
    return found.ravel()


def _values(call: Callable[[Floats], Any], size: int, point: Floats) -> Floats:
    return _as_values(_guarded(call, point), size)


def _gradient(call: Callable[[Floats], Any], size: int, point: Floats) -> Floats:
    """(n, p)."""
    count = len(point)
    found = _numbers(_guarded(call, point), "The Jacobian")
    if (found.ndim < 2 and min(size, count) == 1 and found.size == size * count) or (
        found.ndim == 0 and np.isnan(found)
    ):
        found = np.resize(found, (size, count))
    if found.shape != (size, count):
        remedy = "Transpose it." if found.shape == (count, size) else "Correct it or leave it out."
        raise InputError(
            f"The Jacobian has the wrong shape: {found.shape} where {(size, count)} is needed, "
            f"a row for each residual and a column for each parameter. {remedy}",
            topic="model",
        )
    return found


def _selected(function: Callable[[Floats], Any], rows: Ints, point: Floats) -> Floats:
    return np.asarray(function(point))[rows]


@dataclass(frozen=True, eq=False)
class ResidualFunction:
    """r(θ) given outright. It is fitted as the model f = −r to observations of zero."""

    function: Callable[..., Any]
    jacobian: Callable[..., Any] | None
    parameters: tuple[str, ...]

    @np.errstate(all="ignore")
    def size_at(self, point: Floats) -> int:
        size = _numbers(_guarded(self.function, point.copy()), "The function").size
        if not size:
            raise InputError(
                "The function returned no residuals. It must return at least one.", topic="model"
            )
        return size

    def on_rows(self, rows: Ints) -> "ResidualFunction":
        jacobian = partial(_selected, self.jacobian, rows) if self.jacobian else None
        return ResidualFunction(partial(_selected, self.function, rows), jacobian, self.parameters)

    def bound_to(self, columns: Mapping[str, Floats], size: int) -> tuple[AtPoint, AtPoint | None]:
        def negated(read: Callable[..., Floats], function: Callable[..., Any]) -> AtPoint:
            return lambda point: -read(function, size, point.copy())

        return negated(_values, self.function), negated(_gradient, self.jacobian) if self.jacobian else None


@dataclass(frozen=True, eq=False)
class CurveFunction:
    """f(x, a, b, …). An argument named after a column is data, and any other is a parameter."""

    function: Callable[..., Any]
    jacobian: Callable[..., Any] | None
    arguments: tuple[str, ...]
    keyword_only: int  # how many of the last arguments go by name
    column_of: Mapping[str, str]  # for the arguments that are data
    response: str
    defaults: Mapping[str, float]

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for name in self.arguments if name not in self.column_of)

    @property
    def predictors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.column_of.values()))

    def _on_columns(
        self, function: Callable[..., Any], columns: Mapping[str, Floats]
    ) -> Callable[[Floats], Any]:
        data = [
            (at, columns[self.column_of[name]])
            for at, name in enumerate(self.arguments)
            if name in self.column_of
        ]
        keywords = self.arguments[len(self.arguments) - self.keyword_only :]

        def call(point: Floats) -> Any:
            values: list[Any] = list(point.flat)
            for at, column in data:
                values.insert(at, column.copy())  # the function may write in its arguments
            if not keywords:
                return function(*values)
            return function(
                *values[: -len(keywords)], **dict(zip(keywords, values[-len(keywords) :], strict=True))
            )

        return call

    def bound_to(self, columns: Mapping[str, Floats], size: int) -> tuple[AtPoint, AtPoint | None]:
        values = partial(_values, self._on_columns(self.function, columns), size)
        return values, partial(
            _gradient, self._on_columns(self.jacobian, columns), size
        ) if self.jacobian else None

    @property
    def is_usual(self) -> bool:
        """Whether it is f(x, a, b, …), with one column and then two parameters or more."""
        plain = not self.keyword_only and len(self.column_of) == 1 and self.arguments[0] in self.column_of
        return plain and len(self.arguments) > 2

    def writer(self, x: Floats, point: Floats, out: Any) -> Callable[[], None]:
        """For a usual function, the quickest way to put its values at `point` in `out`."""
        function = partial(self.function, x)
        parameters = itemgetter(*range(len(point)))
        view = out.data

        def write() -> None:
            try:
                found = function(*parameters(point))
            except (ArithmeticError, ValueError) as error:
                if not _is_domain_error(error):
                    raise
                found = np.nan
            try:
                view[:] = found  # refuses all but doubles of the right shape
            except (TypeError, ValueError, BufferError, NotImplementedError):
                out[...] = _as_values(found, len(out))

        return write


def read_function(
    function: Any,
    jacobian: Callable[..., Any] | None,
    columns: tuple[str, ...],
    x: str | None,
    y: str | None,
    started: tuple[str, ...],
) -> CurveFunction:
    """Reading a signature takes as long as a small fit, so the last reading of a plain function is kept."""
    if (
        type(function) is not FunctionType
        or function.__defaults__
        or function.__kwdefaults__
        or function.__dict__
    ):
        return CurveFunction(function, jacobian, *_sorted_arguments(function, columns, x, y, started))
    question = columns, x, y, started
    asked, answer = _READINGS.get(function.__code__, (None, ()))
    if asked != question:
        answer = _sorted_arguments(function, *question)
        _READINGS[function.__code__] = question, answer
    return CurveFunction(function, jacobian, *answer)


def _sorted_arguments(
    function: Callable[..., Any], columns: Sequence[str], x: str | None, y: str | None, started: Sequence[str]
) -> tuple[Any, ...]:
    """Sort a function's arguments into data and parameters. `started` names those of a `*parameters`."""
    try:
        signature = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        signature = []
    named = [item for item in signature if item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD)]
    defaults = {item.name: item.default for item in named if item.default is not item.empty}
    # An optional argument that is not a number is a setting of the function, and ends the parameters.
    settings = [at for at, item in enumerate(named) if type(defaults.get(item.name, 0.0)) not in (int, float)]
    named = named[: min(settings, default=len(named))]
    arguments = [item.name for item in named]
    keyword_only = sum(item.kind is item.KEYWORD_ONLY for item in named)
    if open_ended := [item for item in signature if item.kind in (item.VAR_POSITIONAL, item.VAR_KEYWORD)]:
        more = [name for name in started if name not in arguments]
        arguments += more
        keyword_only += len(more) if keyword_only or open_ended[0].kind is open_ended[0].VAR_KEYWORD else 0

    column_of = {name: name for name in arguments if name in columns}
    if arguments and not column_of:
        others = [column for column in columns if column != (y or "y")]
        first = x or ("x" if "x" in columns else None)
        if not first and len(columns) == 2:
            first = others[0]
        if first:
            column_of[arguments[0]] = first
    if not column_of or len(column_of) == len(arguments):
        raise InputError(
            "The function must take the data and then each parameter, as in f(x, a, b). Name its first "
            f"argument after a column ({checks.listed(columns)}), or choose one with x=.",
            topic="model",
        )
    spare = [column for column in columns if column not in column_of.values()]
    response = y or ("y" if "y" in spare else None)
    if response is None and len(spare) == 1:
        response = spare[0]
    if response is None:
        raise InputError(
            f"Say which column to fit, with y=. Choose from {checks.listed(spare)}.", topic="data"
        )
    starts = {name: float(defaults[name]) for name in arguments if name in defaults and name not in column_of}
    return tuple(arguments), keyword_only, column_of, response, starts
