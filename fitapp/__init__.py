"""The application: everything that a person touches. Data flows file → table → problem → trace → views.

The numerics are in `engine`. Each package here imports only from those before it in that flow.
"""

from importlib import import_module
from typing import Any

__all__ = ["app", "plots"]
__version__ = "1.0.0"


def __getattr__(name: str) -> Any:
    """Imported on first use, so that the command line does not wait for Panel."""
    if name == "app":
        return import_module("fitapp.embedding").app
    if name == "plots":
        return import_module("fitapp.plots")
    raise AttributeError(f"module 'fitapp' has no attribute {name!r}")
