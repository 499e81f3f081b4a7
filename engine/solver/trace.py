"""The record of a single run: every trial, the rejected ones too."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.methods.base import Proposal
from engine.methods.batch import Batch, Site

if TYPE_CHECKING:
    import pandas as pd

_NUMBERS = ("predicted_drop", "gain_ratio", "damping", "step_length", "gradient_norm")


@dataclass(frozen=True, eq=False)
class Trial:
    """What a callback sees. A number that the method does not have is NaN."""

    iteration: int
    params: dict[str, float]
    sse: float
    accepted: bool
    outcome: str
    predicted_drop: float
    gain_ratio: float
    damping: float
    step_length: float
    gradient_norm: float


@dataclass(frozen=True, eq=False)
class Trace:
    """One row for each trial, the start first. A rejected trial has the iteration that it sought."""

    names: tuple[str, ...]
    points: Floats  # (trials, p)
    sse: Floats
    accepted: Bools
    iteration: Ints
    outcome: tuple[str, ...]
    predicted_drop: Floats
    gain_ratio: Floats
    damping: Floats  # μ
    step_length: Floats  # α
    gradient_norm: Floats  # of SSE, at the trial's point if it was accepted
    scales: Floats  # (trials, p): D, for the methods that have one

    def __len__(self) -> int:
        return len(self.sse)

    @property
    def path(self) -> Floats:
        """The accepted points, the start first."""
        return self.points[self.accepted]

    def to_frame(self) -> "pd.DataFrame":
        """A parameter that shares its name with another column is called `name (parameter)`."""
        import pandas as pd

        rest = {name: getattr(self, name) for name in ("sse", "accepted", *_NUMBERS)}
        rest["outcome"] = list(self.outcome)
        labels = [f"{name} (parameter)" if name in (*rest, "iteration") else name for name in self.names]
        return pd.DataFrame(
            {"iteration": self.iteration, **dict(zip(labels, self.points.T, strict=True)), **rest}
        )


class Recorder:
    """Follows a batch of one, and shows each trial to the callback, which returns True to stop the run."""

    def __init__(
        self, names: tuple[str, ...], remarks: tuple[str, ...], callback: Callable[[Trial], Any] | None = None
    ) -> None:
        self._names, self._remarks, self._callback = names, remarks, callback
        self._rows: list[tuple[Any, ...]] = []
        self._unscaled = np.full(len(names), np.nan)
        self._iterations_before = 0
        self.stopped = False

    def start(self, batch: Batch) -> None:
        """A second start continues the record, as the step that a search took."""
        again = bool(self._rows)
        self._iterations_before = self.iterations + 1 if again else 0
        outcome = "restart from the search's best point" if again else "start"
        numbers = (np.nan,) * 4
        self._add(batch.site, True, self._iterations_before, outcome, numbers, self._unscaled)

    @property
    def iterations(self) -> int:
        return int(self._rows[-1][3] - (not self._rows[-1][2]))

    def trial(self, batch: Batch, proposal: Proposal, site: Site, accepted: bool, remark: str = "") -> None:
        drop, predicted = batch.site.sse[0] - site.sse[0], proposal.predicted_drop[0]
        if proposal.remark is not None:
            remark = self._remarks[proposal.remark[0]]
        if not accepted and not remark:
            fault = "SSE did not fall enough" if drop > 0 and site.finite[0] else "SSE did not fall"
            remark = fault if site.finite[0] else "not finite"
        elif not remark and drop < -1e-9 * site.sse[0]:
            remark = "SSE rose"
        outcome = ("accepted" if accepted else "rejected") + (f": {remark}" if remark else "")
        scales = self._unscaled
        if proposal.scales is not None and batch.space.whole:
            scales = proposal.scales[:, 0]
        elif proposal.scales is not None:
            scales = scales.copy()
            scales[batch.space.independent] = proposal.scales[:, 0]
        damping, length = (
            np.nan if each is None else each[0] for each in (proposal.damping, proposal.step_length)
        )
        iteration = self._iterations_before + int(batch.iterations[0]) + (not accepted)
        self._add(site, accepted, iteration, outcome, (predicted, drop / predicted, damping, length), scales)
        if self._callback:
            point, sse, _, _, _, *numbers, _ = self._rows[-1]
            params = dict(zip(self._names, point.tolist(), strict=True))
            answer = self._callback(
                Trial(iteration, params, float(sse), accepted, outcome, *map(float, numbers))
            )
            self.stopped = self.stopped or (isinstance(answer, (bool, np.bool_)) and bool(answer))

    def _add(
        self,
        site: Site,
        accepted: bool,
        iteration: int,
        outcome: str,
        numbers: tuple[Any, ...],
        scales: Floats,
    ) -> None:
        factor = site.factor[:, :, 0]
        size = 2 * math.hypot(*factor[:, -1].dot(factor[:, :-1]).tolist()) if accepted else np.nan
        self._rows.append(
            (site.points[:, 0].copy(), site.sse[0], accepted, iteration, outcome, *numbers, size, scales)
        )

    def trace(self) -> Trace:
        names = [field.name for field in fields(Trace)][1:]
        columns = zip(names, zip(*self._rows, strict=True), strict=True)
        arrays: dict[str, Any] = {
            name: each if name == "outcome" else np.array(each) for name, each in columns
        }
        return Trace(self._names, **arrays)
