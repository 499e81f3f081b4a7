"""What a method of one's own sees of its run. Compiled code trusts a `Run`, so a slip must not reach it."""

from collections import Counter
from typing import Any

import numpy as np

from engine.jit.functions import RecordView
from engine.kernel import Run

# The step, D, and the figures that the trace shows of a trial.
_SETTABLE = ("step", "scales", "damping", "step_length", "radius")
_MAX_CALLS_PER_TRIAL = 100_000


class RunView(RecordView):
    """Every number and array of the run can be read, and those in `_SETTABLE` can be set."""

    __slots__ = ("_calls", "_run")
    _run: Run | None
    _calls: Counter[int]  # of the kernel's functions, by the number of evaluations made so far

    def __init__(self, run: Run) -> None:
        object.__setattr__(self, "_run", run)
        object.__setattr__(self, "_calls", Counter())

    def close(self) -> None:
        """The run is about to serve another fit."""
        object.__setattr__(self, "_run", None)

    def unwrap(self) -> Run:
        """For a call of the kernel. Without trials, no limit on iterations could end the method's loop."""
        run = self._open_run()
        self._calls[run.evaluations] += 1
        if self._calls[run.evaluations] > _MAX_CALLS_PER_TRIAL:
            raise RuntimeError("The method goes round without making a trial. Call try_step at every turn.")
        return run

    def _open_run(self) -> Run:
        if self._run is None:
            raise RuntimeError("This run has ended. Use it only inside the method that it was given to.")
        return self._run

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._open_run(), name) if name in Run.__annotations__ else None
        if not isinstance(value, (int, float, np.ndarray)):
            raise AttributeError(f"A run has no {name}.")
        if isinstance(value, np.ndarray) and name not in _SETTABLE:
            value = value.view()
            value.flags.writeable = False
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _SETTABLE:
            raise AttributeError(f"A method may set a run's {', '.join(_SETTABLE)}, but not its {name}.")
        setattr(self._open_run(), name, value)
