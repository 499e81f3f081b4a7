"""The caller's `normalize` function, which may treat the parameters as an array or as a mapping."""

from collections.abc import Callable
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.errors import InputError
from engine.problem.parameters import read_start


class NamedPoint(np.ndarray):
    """A 1-D array that can also be indexed by parameter name."""

    names: tuple[str, ...]

    def __array_finalize__(self, source: Any) -> None:
        self.names = getattr(source, "names", ())

    def _position(self, key: Any) -> Any:
        return {name: at for at, name in enumerate(self.names)}[key] if isinstance(key, str) else key

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(self._position(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(self._position(key), value)

    def keys(self) -> tuple[str, ...]:
        return self.names

    def items(self) -> list[tuple[str, float]]:
        return list(zip(self.names, self.tolist(), strict=True))


def normalized(function: Callable[..., Any], names: tuple[str, ...], point: Floats) -> Floats:
    """The function returns all the values in order, or some by name, or changes its argument."""
    given = point.copy().view(NamedPoint)
    given.names = names
    answer = function(given)
    if answer is None:
        return np.array(given)
    if hasattr(answer, "items") and not isinstance(answer, np.ndarray):
        changed = read_start(answer, names)
        return np.where(np.isnan(changed), point, changed)
    try:
        return np.array(answer, dtype=float).reshape(len(names))
    except (TypeError, ValueError):
        raise InputError(
            f"normalize must return a value for each of {checks.listed(names)}, not {checks.shown(answer)}.",
            topic="method",
        ) from None
