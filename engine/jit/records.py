"""Records: blocks of named fields that Python and machine code share. One is passed as its address."""

import ctypes
import math
from functools import cache, cached_property, partial
from operator import attrgetter
from typing import Any, ClassVar, TypeVar

import numpy as np

from engine.jit import library
from engine.jit.functions import Compiled, callback_to
from engine.jit.kinds import SCALARS, ArrayKind, Routine, address_of, array_kind

_CACHE_LINE = 8  # numbers
_EMPTY = {dimensions: np.empty((0,) * dimensions) for dimensions in (1, 2)}
_EMPTY_LAYOUT = {dimensions: (ctypes.c_int64 * (1 + dimensions))() for dimensions in (1, 2)}


class Record(ctypes.Structure):
    """Assigning to an array field fills the array. `attach` puts another in its place."""

    # For each array: its kind, the field that machine code reads, and the attribute that keeps it alive.
    arrays: ClassVar[dict[str, tuple[ArrayKind, str, str]]]
    parts: ClassVar[dict[str, type["Part"]]]

    def __init__(self) -> None:
        self._as_parameter_ = address = ctypes.addressof(self)
        self._held: dict[str, Any] = {}
        # A record shares these two with its parts, so that it can release them without visiting each.
        self._borrowed: list[tuple[Record, str]] = []
        self._with_python: list[dict[str, Any]] = []
        self._python: dict[str, Any] = {}
        self._callbacks: dict[str, Any] = {}
        self._allocated = 0
        self._is_interpreted = library.is_interpreted()
        if self._is_interpreted:
            _use_numpy_floats(type(self))
        self._parts = []
        for name, kind in self.parts.items():
            part = kind.from_address(address + offset_of(type(self), name))
            Record.__init__(part)
            part._borrowed = self._borrowed
            part._with_python = self._with_python
            setattr(self, name, part)
            self._parts.append(part)

    @cached_property
    def allocated_numbers(self) -> int:
        return self._allocated + sum(part._allocated for part in self._parts)

    def attach(self, **arrays: Any) -> None:
        for name, array in arrays.items():
            kind, layout, holder = self.arrays[name]
            getattr(self, layout)[:] = address_of(array, kind), *array.shape
            setattr(self, holder, array)

    def allocate(self, **shapes: tuple[int, ...]) -> None:
        """Zeros, each array on cache lines of its own so that threads do not contend for one."""
        sizes = [math.prod(shape) for shape in shapes.values()]
        memory = np.zeros(sum(sizes) + (len(sizes) + 2) * _CACHE_LINE)
        self._allocated += len(memory)
        address = address_of(memory, ArrayKind(np.float64, 1))
        first = -(address // 8) % _CACHE_LINE
        for (name, shape), size in zip(shapes.items(), sizes, strict=True):
            kind, layout, holder = self.arrays[name]
            getattr(self, layout)[:] = address + 8 * first, *shape
            setattr(self, holder, np.ndarray(shape, kind.dtype, memory, 8 * first))
            first += math.ceil(size / _CACHE_LINE) * _CACHE_LINE

    def borrow(self, **arrays: Any) -> None:
        self.attach(**arrays)
        for name in arrays:
            self._borrowed.append((self, name))

    def release(self) -> None:
        """Borrowed arrays become empty, and Python routines do nothing."""
        for owner, name in self._borrowed:
            kind, layout, holder = owner.arrays[name]
            setattr(owner, layout, _EMPTY_LAYOUT[kind.dimensions])
            setattr(owner, holder, _EMPTY[kind.dimensions])
        self._borrowed.clear()
        for routines in self._with_python:
            routines.clear()
        self._with_python.clear()

    def set_routine(self, name: str, function: Any, *, with_settings: bool = False) -> None:
        """`with_settings` is for a compiled function that takes further numbers, from `settings`."""
        if self._is_interpreted:
            self._python[name] = function
            self._with_python.append(self._python)
            is_compiled = isinstance(function, Compiled)
            self._held[name] = function if is_compiled else partial(_call_if_set, self._python, name)
        elif isinstance(function, Compiled):
            setattr(self, f"{name}_", function.address_with_settings if with_settings else function.address)
        else:
            if name not in self._callbacks:
                callback = callback_to(self._python, name)
                self._callbacks[name] = callback, ctypes.cast(callback, ctypes.c_void_p).value
            self._python[name] = function
            self._with_python.append(self._python)
            setattr(self, f"{name}_", self._callbacks[name][1])


class Part(Record):
    """A group of fields that lies inside another record, and lives as long. Reaching it costs nothing."""


def offset_of(kind: type[Record], name: str) -> int:
    """In bytes. A field that Python sees through a property has an underscore after its name."""
    return int(getattr(kind, f"{name}_" if hasattr(kind, f"{name}_") else name).offset)


Kind = TypeVar("Kind", bound=type[Record])


def record(kind: Kind) -> Kind:
    """Lay out a subclass of `Record` by its annotations. A field may be a `Part`, or point to a record."""
    fields: list[tuple[str, Any]] = []
    kind.arrays = {}
    kind.parts = {}
    for name, annotation in kind.__annotations__.items():
        if array := array_kind(annotation):
            kind.arrays[name] = array, f"{name}_", f"_{name}"
            fields.append((f"{name}_", ctypes.c_int64 * (1 + array.dimensions)))
            setattr(kind, f"_{name}", _EMPTY[array.dimensions])
            setattr(kind, name, _array_field(name))
        elif annotation is Routine:
            fields.append((f"{name}_", ctypes.c_void_p))
            setattr(kind, name, _routine_field(name))
        elif isinstance(annotation, type) and issubclass(annotation, Part):
            kind.parts[name] = annotation
            fields.append((f"{name}_", annotation))
        elif annotation == kind.__name__ or hasattr(annotation, "arrays"):
            fields.append((f"{name}_", ctypes.c_void_p))
            setattr(kind, name, _record_field(name))
        else:
            fields.append((name, SCALARS[annotation]))
    kind._fields_ = fields
    library.RECORDS.append(kind)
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
        settings = zip(routine.parameters[1:], owner.settings, strict=False)
        routine(owner, *(kind(value) for kind, value in settings))
