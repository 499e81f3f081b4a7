"""The model and the runs as the browser's player takes them. Pure functions, run off the event loop."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from engine.arrays import Floats
from engine.problem.lazy import cached_property
from fitapp.fitting.runs import Prepared, RaceEntry
from fitapp.formatting.styles import INK, MUTED, START_COLOUR, group_colour
from fitapp.pictures.convergence import excess_sse
from fitapp.pictures.log_axis import placed
from fitapp.pictures.plane import free_names
from fitapp.pictures.points import excluded_points, layout_of, used_points, zero_break
from fitapp.pictures.solutions import RunCurves
from fitapp.views.stage.peak_moves import describe_peaks

_START_INVERTED = "#5c4300"  # the dark theme's filter turns this into a light yellow


@dataclass(frozen=True)
class SceneModel:
    """All that stays the same while the start moves."""

    prepared: Prepared
    against: str | None
    log_x: bool
    axes: tuple[int, ...]
    sticks: bool
    adds_peaks: bool
    shows_parameters: bool

    @cached_property
    def curves(self) -> RunCurves | None:
        """The browser cannot work out a system's curves for itself."""
        return RunCurves(self.prepared, self.log_x) if self.prepared.problem.is_system else None

    def describe(self) -> dict[str, Any]:
        prepared = self.prepared
        problem = self.prepared.problem
        assert problem.formula is not None
        mode, column = layout_of(prepared, self.against)
        indices = problem.groups.parameter_index if problem.groups else [range(len(problem.names))]
        groups = [
            {
                "indices": list(map(int, used)),
                "colour": group_colour(group) if problem.groups else None,
            }
            for group, used in enumerate(indices)
        ]
        used = used_points(prepared)
        excluded = excluded_points(prepared)
        zero = zero_break(prepared, column, self.log_x)
        return {
            "zero": zero and vars(zero),
            **({"times": self.curves.times} if self.curves else {"tree": problem.formula.tree()}),
            "peaks": describe_peaks(problem.formula, len(groups)),
            "mode": mode,
            "column": column,
            "groups": groups,
            "used": vars(used) | {"x": placed(used.x(column), zero)},
            "excluded": vars(excluded) | {"x": placed(excluded.x(column), zero)},
            "colours": {
                "ink": INK,
                "muted": MUTED,
                "startPlain": START_COLOUR,
                "startInverted": _START_INVERTED,
            },
            "axes": self.axes,
            "parameters": self._parameters() if self.shows_parameters else None,
            "sticks": self.sticks,
            "addsPeaks": self.adds_peaks,
        }

    def _parameters(self) -> list[dict[str, Any]]:
        problem = self.prepared.problem
        names = free_names(problem) or problem.names
        return [{"name": name, "index": problem.names.index(name)} for name in names]


def describe_runs(
    model: SceneModel,
    runs: Sequence[RaceEntry],
    best_sse: float,
    starts_only: bool,
    cancelled: Callable[[], bool],
) -> list[dict[str, Any]]:
    heights = [run.result.trace.sse for run in runs] if starts_only else excess_sse(runs, best_sse)
    described = []
    for run, own_heights in zip(runs, heights, strict=True):
        if cancelled():
            break
        last = 0 if starts_only else run.last_trial
        description = _describe_run(run, own_heights, last)
        if model.curves:
            trials, curves = model.curves.of(run.result.trace, last, len(runs))
            packed = base64.b64encode(curves.astype("<f8").tobytes()).decode()
            description["curves"] = {"trials": trials, "heights": packed}
        described.append(description)
    return described


def _describe_run(run: RaceEntry, heights: Floats, last: int) -> dict[str, Any]:
    trace = run.result.trace
    rows = slice(last + 1)
    return {
        "label": run.style.short,
        "colour": run.style.colour,
        "dash": run.style.dash,
        "converged": run.result.converged and last == run.last_trial,
        "startNumber": run.start_number,
        "points": trace.points[rows].tolist(),
        "sse": trace.sse[rows].tolist(),
        "excess": heights[rows].tolist(),
        "accepted": trace.accepted[rows].tolist(),
        "iteration": trace.iteration[rows].tolist(),
    }
