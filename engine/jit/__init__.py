"""How Python functions marked `@compiled` become machine code, and how Python calls it.

CONTRIBUTING.md says which subset of Python they may use, and why plain `numba.njit` does not serve.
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
