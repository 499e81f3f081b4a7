"""What an app needs to know of this computer: its cores, and whether the solver is compiled for it."""

from engine.jit import library
from engine.jit.library import COMPILING_NOTICE, usable_cores

__all__ = ["COMPILING_NOTICE", "is_solver_ready", "prepare_solver", "usable_cores"]


def is_solver_ready() -> bool:
    """Whether a fit can begin without waiting for the compiler."""
    return library.is_ready()


def prepare_solver() -> str:
    """Compile and load the solver, if that is still to do. Returns why it could not be compiled, or ""."""
    return library.load().failure
