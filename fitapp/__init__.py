"""The application: everything that a person touches. Data flows file → table → problem → trace → views.

The numerics are in `engine`. Each package here imports only from those before it in that flow.
"""

from importlib import import_module
from typing import Any

__all__ = ["app", "plots"]


def __getattr__(name: str) -> Any:
    """Imported on first use, so that the command line waits for neither Panel nor NumPy."""
    if name == "__version__":
        return import_module("engine").__version__
    if name == "app":
        return import_module("fitapp.embedding").app
    if name == "plots":
        return import_module("fitapp.plots")
    raise AttributeError(f"module 'fitapp' has no attribute {name!r}")
