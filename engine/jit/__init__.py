"""How Python functions marked `@compiled` become machine code, and how Python calls it.

Numba compiles them all, once, into one object file in the user's cache folder. Later processes load
that file without importing Numba. Compiled code allocates nothing and lets go of the GIL. With
`NUMBA_DISABLE_JIT=1` the same functions run as plain Python, for a debugger.
"""

from engine.jit.functions import compiled
from engine.jit.kinds import IndexMatrix, Indices, Lanes, Matrix, Routine, Vector
from engine.jit.records import Part, Record, call, record

__all__ = [
    "IndexMatrix",
    "Indices",
    "Lanes",
    "Matrix",
    "Part",
    "Record",
    "Routine",
    "Vector",
    "call",
    "compiled",
    "record",
]
