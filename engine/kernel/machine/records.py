"""Records: blocks of named fields that Python and machine code share. One is passed as its address."""

import ctypes
import math
from functools import cache, partial
from operator import attrgetter
from typing import Any, ClassVar, TypeVar

import numpy as np

from engine.kernel.machine import library
from engine.kernel.machine.functions import Compiled, callback_to
from engine.kernel.machine.kinds import SCALARS, ArrayKind, Routine, address_of, array_kind

_CACHE_LINE = 8  # numbers
_EMPTY = {dimensions: np.empty((0,) * dimensions) for dimensions in (1, 2)}
_EMPTY_LAYOUT = {dimensions: (ctypes.c_int64 * (1 + dimensions))() for dimensions in (1, 2)}


class Record(ctypes.Structure):
    """Assigning to an array field fills the array. `attach` puts another in its place."""

    # For each array: its kind, the field that machine code reads, and the attribute that keeps it alive.
    arrays: ClassVar[dict[str, tuple[ArrayKind, str, str]]]

    def __init__(self) -> None:
        self._as_parameter_ = ctypes.addressof(self)
        self._held: dict[str, Any] = {}
        self._borrowed: list[str] = []
        self._python: dict[str, Any] = {}
        self._callbacks: dict[str, Any] = {}
        self._is_interpreted = library.is_interpreted()
        if self._is_interpreted:
            _use_numpy_floats(type(self))

    def attach(self, **arrays: Any) -> None:
        for name, array in arrays.items():
            kind, layout, holder = self.arrays[name]
            getattr(self, layout)[:] = address_of(array, kind), *array.shape
            setattr(self, holder, array)

    def allocate(self, **shapes: tuple[int, ...]) -> None:
        """Zeros, each array on cache lines of its own so that threads do not contend for one."""
        sizes = [-(-math.prod(shape) // _CACHE_LINE) * _CACHE_LINE for shape in shapes.values()]
        memory = np.zeros(sum(sizes) + 2 * _CACHE_LINE)
        self.numbers = len(memory)
        first = -(memory.ctypes.data // 8) % _CACHE_LINE
        arrays: dict[str, Any] = {}
        for (name, shape), size in zip(shapes.items(), sizes, strict=True):
            arrays[name] = (
                memory[first : first + math.prod(shape)].view(self.arrays[name][0].dtype).reshape(shape)
            )
            first += size
        self.attach(**arrays)

    def borrow(self, **arrays: Any) -> None:
        self.attach(**arrays)
        self._borrowed += arrays

    def release(self) -> None:
        """Borrowed arrays become empty, and Python routines do nothing."""
        for name in self._borrowed:
            kind, layout, holder = self.arrays[name]
            setattr(self, layout, _EMPTY_LAYOUT[kind.dimensions])
            setattr(self, holder, _EMPTY[kind.dimensions])
        self._borrowed.clear()
        self._python.clear()

    def set_routine(self, name: str, function: Any, *, with_settings: bool = False) -> None:
        """`with_settings` is for a compiled function that takes further numbers, from `settings`."""
        if self._is_interpreted:
            self._held[name] = (
                function if isinstance(function, Compiled) else partial(_call_if_set, self._python, name)
            )
            self._python[name] = function
        elif isinstance(function, Compiled):
            setattr(self, f"{name}_", function.address_with_settings if with_settings else function.address)
        else:
            if name not in self._callbacks:
                callback = callback_to(self._python, name)
                self._callbacks[name] = callback, ctypes.cast(callback, ctypes.c_void_p).value
            self._python[name] = function
            setattr(self, f"{name}_", self._callbacks[name][1])


Kind = TypeVar("Kind", bound=type[Record])


def record(kind: Kind) -> Kind:
    """Lay out a subclass of `Record` by its annotations. A field may be another record."""
    fields: list[tuple[str, Any]] = []
    kind.arrays = {}
    for name, annotation in kind.__annotations__.items():
        if array := array_kind(annotation):
            kind.arrays[name] = array, f"{name}_", f"_{name}"
            fields.append((f"{name}_", ctypes.c_int64 * (1 + array.dimensions)))
            setattr(kind, f"_{name}", _EMPTY[array.dimensions])
            setattr(kind, name, _array_field(name))
        elif annotation is Routine:
            fields.append((f"{name}_", ctypes.c_void_p))
            setattr(kind, name, _routine_field(name))
        elif annotation == kind.__name__ or hasattr(annotation, "arrays"):
            fields.append((f"{name}_", ctypes.c_void_p))
            setattr(kind, name, _record_field(name))
        else:
            fields.append((name, SCALARS[annotation]))
    kind._fields_ = fields
    return kind


def _array_field(name: str) -> property:
    def fill(self: Record, values: Any) -> None:
        getattr(self, name)[...] = values

    return property(attrgetter(f"_{name}"), fill)


def _routine_field(name: str) -> property:
    return property(lambda self: self._held.get(name), lambda self, value: self.set_routine(name, value))


def _record_field(name: str) -> property:
    def point(self: Record, other: Record) -> None:
        self._held[name] = other
        setattr(self, f"{name}_", other._as_parameter_)

    return property(lambda self: self._held[name], point)


@cache
def _use_numpy_floats(kind: type) -> None:
    """Dividing one of Python's own by zero would raise, where machine code gives infinity."""
    for name, annotation in kind.__annotations__.items():
        if annotation is float:
            setattr(kind, name, _numpy_float_field(name))


def _numpy_float_field(name: str) -> property:
    return property(
        lambda self: np.float64(self._held.get(name, 0.0)),
        lambda self, value: self._held.update({name: value}),
    )


def _call_if_set(functions: dict[str, Any], name: str) -> None:
    if function := functions.get(name):
        function()


def call(routine: Routine, owner: Any) -> None:
    """Run a routine that a field of `owner` holds."""
    if not isinstance(routine, Compiled):
        routine()
    elif len(routine.parameters) == 1:
        routine(owner)
    else:
        routine(
            owner, *(kind(value) for kind, value in zip(routine.parameters[1:], owner.settings, strict=False))
        )
