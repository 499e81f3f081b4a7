"""The `@compiled` decorator, and calls between Python and machine code."""

import ctypes
import inspect
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from engine.jit import library
from engine.jit.kinds import SCALARS, address_of, array_kind

Function = TypeVar("Function", bound=Callable[..., Any])

_Answer = ctypes.c_double * 4  # room for a result, and for Numba's note of an exception
_Callback = ctypes.CFUNCTYPE(ctypes.c_int)
_raised = threading.local()


class RecordView(ABC):
    """Stands for a record in a call from Python, and keeps its fields from code that is not ours."""

    __slots__ = ()

    @abstractmethod
    def unwrap(self) -> Any: ...


class Compiled:
    """Its annotations are its signature. Machine code returns a status, which is 0 unless it raised."""

    def __init__(self, source: Callable[..., Any]) -> None:
        update_wrapper(self, source)
        self.source = source
        self.symbol = f"{source.__module__}.{source.__name__}".replace(".", "__")
        self.parameters = [item.annotation for item in inspect.signature(source).parameters.values()]
        self.result = source.__annotations__["return"]
        self._kinds = [array_kind(annotation) for annotation in self.parameters]
        self._record = self.parameters[0] if hasattr(self.parameters[0], "arrays") else None
        library.declare(self)

    @cached_property
    def address(self) -> int:
        return library.address_of(self.symbol)

    @cached_property
    def address_with_settings(self) -> int:
        """A function of the record alone, which takes the other arguments from its `settings`."""
        return library.address_of(self.symbol + library.WITH_SETTINGS)

    @cached_property
    def _native(self) -> Callable[..., int] | None:
        if library.is_interpreted():
            return None
        arguments: list[Any] = [ctypes.c_void_p] * 2
        for annotation, kind in zip(self.parameters, self._kinds, strict=True):
            if kind:
                arguments += [ctypes.c_void_p, *[ctypes.c_int64] * kind.dimensions]
            else:
                arguments.append(SCALARS.get(annotation, ctypes.c_void_p))
        return ctypes.CFUNCTYPE(ctypes.c_int, *arguments)(self.address)

    def __call__(self, *values: Any) -> Any:
        values = self._checked(values)
        if self._native is None:
            with np.errstate(all="ignore"):
                return self.source(*values)
        answer = _Answer()
        flat: list[Any] = [answer, ctypes.addressof(answer) + 24]
        for value, kind in zip(values, self._kinds, strict=True):
            flat += (address_of(value, kind), *value.shape) if kind else (value,)
        try:
            status = self._native(*flat)
        except ctypes.ArgumentError:
            raise self._misuse(values) from None
        if status:
            raise vars(_raised).pop("error", None) or IndexError(f"Out of bounds in {self.symbol}.")
        return None if self.result is None else self._decoded(answer)

    def _checked(self, values: tuple[Any, ...]) -> tuple[Any, ...]:
        """Machine code would take anything in a record's place for its address. A record comes first."""
        if len(values) != len(self.parameters):
            raise self._misuse(values)
        if self._record is None or isinstance(values[0], self._record):
            return values
        if isinstance(values[0], RecordView) and isinstance(record := values[0].unwrap(), self._record):
            return (record, *values[1:])
        raise self._misuse(values)

    def _misuse(self, values: tuple[Any, ...]) -> TypeError:
        wanted = ", ".join(inspect.signature(self.source).parameters)
        given = ", ".join(type(value).__name__ for value in values)
        return TypeError(f"{self.source.__name__} takes ({wanted}), but was given ({given}).")

    def _decoded(self, answer: Any) -> Any:
        """NumPy's floats, so that dividing by zero gives in Python what it gives in machine code."""
        if self.result is float:
            return np.float64(answer[0])
        if self.result in SCALARS:
            return SCALARS[self.result].from_buffer(answer).value
        return tuple(np.float64(answer[at]) for at in range(len(self.result.__args__)))

    def __reduce__(self) -> str:
        return self.source.__name__


def compiled(source: Function) -> Function:
    return cast(Function, Compiled(source))


def callback_to(functions: dict[str, Any], name: str) -> Any:
    """A C function that calls `functions[name]`, if set. What that raises comes out of the outer call."""
    statuses = _statuses(functions, name)
    next(statuses)
    return _Callback(statuses.__next__)


def _statuses(functions: dict[str, Any], name: str) -> Iterator[int]:
    """A generator resumes inside its `try`. A function would get Ctrl+C before it, and ctypes lose it."""
    status = 0
    while True:
        try:
            while True:
                yield status
                status = 0
                if function := functions.get(name):
                    function()
        except GeneratorExit:
            raise
        except BaseException as error:
            _raised.error = error
            status = 1
