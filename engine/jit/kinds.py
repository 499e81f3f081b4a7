"""The types that compiled functions may name in their annotations, besides numbers and records."""

import ctypes
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class ArrayKind(NamedTuple):
    """Machine code sees a C-contiguous array as its address and its shape."""

    dtype: type
    dimensions: int


Vector = Annotated[NDArray[np.float64], ArrayKind(np.float64, 1)]
Matrix = Annotated[NDArray[np.float64], ArrayKind(np.float64, 2)]
Indices = Annotated[NDArray[np.int64], ArrayKind(np.int64, 1)]
IndexMatrix = Annotated[NDArray[np.int64], ArrayKind(np.int64, 2)]
# A few neighbouring numbers that the processor handles in one instruction. See lanes.py.
Lanes = Annotated[Any, "lanes"]
# A field that holds a compiled function of the record alone, or a Python function of no arguments.
Routine = Annotated[Any, "routine"]

SCALARS: dict[type, Any] = {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_bool}


def array_kind(annotation: Any) -> ArrayKind | None:
    mark = getattr(annotation, "__metadata__", (None,))[0]
    return mark if isinstance(mark, ArrayKind) else None


def address_of(array: Any, kind: ArrayKind) -> int:
    if array.dtype.type is not kind.dtype or array.ndim != kind.dimensions or not array.flags.c_contiguous:
        raise TypeError(f"Expected a C-contiguous {kind.dimensions}-D array of {kind.dtype.__name__}.")
    try:  # several times quicker than the usual way, but only for an array that is writable and not empty
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    except (TypeError, ValueError):
        return array.ctypes.data
