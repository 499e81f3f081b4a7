"""A visitor's data, set-up and results, and the changes that can be made to them. No widgets."""

from fitapp.state.state import State

__all__ = ["State"]
