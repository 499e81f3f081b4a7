"""A system's values and derivatives for Python. `points` is (k, B), and `columns` are as for a formula."""

from typing import Any

import numpy as np

from engine.arrays import Floats, Ints
from engine.cancelling import check_cancelled
from engine.formula.evaluation.expression import Columns
from engine.formula.ode_system import OUTPUT, OdeSystem
from engine.formula.ode_tape import system_tape
from engine.jit import Matrix, compiled
from engine.jit.lanes import LANES
from engine.kernel.integration import Integration
from engine.kernel.ode.radau import method_table
from engine.kernel.ode.stepping import FINISHED, OUT_OF_STEPS, REMEMBERED, integrate
from engine.kernel.vectors import copy

# Steps tried in one integration. An oscillation takes about ten for each period.
MAX_STEPS = 10_000
_DIFFERENCE_STEP = 1e-5


def lay_out_rows(system: OdeSystem, columns: Columns, owners: Ints | None = None) -> dict[str, Any]:
    """The arrays of an `Integration` that describe the rows. Those of one owner have the same parameters."""
    times = np.asarray(columns[system.time], dtype=float) - system.start_time
    keys = [np.zeros(len(times)) if owners is None else owners]
    table = np.column_stack([*keys, *(columns[name] for name in system.predictors[1:])]).astype(float)
    rows = np.flatnonzero((times >= 0) & (times < np.inf) & np.isfinite(table).all(axis=1))
    rows = rows[np.lexsort((times[rows], *table[rows].T))]
    begins = np.diff(table[rows], axis=0, prepend=np.nan).any(axis=1)
    trajectory_of_row = np.full(len(times), -1, dtype=np.int64)
    trajectory_of_row[rows] = np.cumsum(begins) - 1
    return {
        "trajectory_starts": np.append(np.flatnonzero(begins), len(rows)).astype(np.int64),
        "constants": np.ascontiguousarray(table[rows[begins], 1:]),
        "rows": rows.astype(np.int64),
        "times": times[rows],
        "shown": np.asarray(columns.get(OUTPUT, np.zeros(len(times))))[rows].astype(np.int64),
        "trajectory_of_row": trajectory_of_row,
    }


def new_integration(system: OdeSystem, layout: dict[str, Any]) -> Integration:
    ode = Integration()
    tape = system_tape(system)
    n = len(system.states)
    k = len(system.parameters)
    trajectories = len(layout["constants"])
    ode.attach(**tape.places, **layout, method=method_table())
    ode.allocate(
        **dict.fromkeys(("present", "peaks"), ((1 + k) * n,)),
        **dict.fromkeys(("increments", "last_increments"), ((1 + k) * n, LANES)),
        **dict.fromkeys(("floors", "lost", "memories", "allowances", "slack"), (n,)),
        **dict.fromkeys(("stage_rates", "real", "imaginary"), (n, LANES)),
        **dict.fromkeys(("factor_real", "factor_imaginary"), (n * n, LANES)),
        registers=(len(tape.numbers), LANES),
        results=(REMEMBERED + k, len(layout["trajectory_of_row"])),
        remembered_at=(trajectories * (REMEMBERED + 1), k),
        newest=(trajectories,),
        wanted=(k,),
        positions=(len(ode.switches),),
        sides=(len(ode.landmarks),),
        basis=(LANES, LANES),
        places=(LANES,),
    )
    ode.registers[:] = tape.numbers[:, None]
    ode.wanted[:] = 1
    ode.results[:] = ode.remembered_at[:] = np.nan
    ode.start_time = system.start_time
    ode.is_forced = tape.is_forced
    ode.max_steps = MAX_STEPS
    ode.polling.restart()
    ode.polling.ask_scopes()
    return ode


@compiled
def _solve_each(ode: Integration, points: Matrix, with_sensitivities: bool, out: Matrix) -> None:
    height = len(ode.forcing) if with_sensitivities else 1
    for member in range(len(points)):
        for trajectory in range(len(ode.constants)):
            integrate(ode, trajectory, points[member], with_sensitivities)
        for j in range(height):
            copy(ode.results[REMEMBERED + j if with_sensitivities else 0], out[member * height + j])


def _solved(system: OdeSystem, points: Floats, columns: Columns, with_sensitivities: bool) -> Floats:
    """(1 or k, n, B)."""
    check_cancelled()
    ode = new_integration(system, lay_out_rows(system, columns))
    out = np.empty((points.shape[1], len(points) if with_sensitivities else 1, len(ode.trajectory_of_row)))
    if out.size:
        _solve_each(ode, np.array(points.T, order="C"), with_sensitivities, out.reshape(-1, out.shape[2]))
    return out.transpose(1, 2, 0)


class CompiledIntegrator:
    def values(self, system: OdeSystem, points: Floats, columns: Columns) -> Floats:
        return _solved(system, points, columns, False)[0]

    @np.errstate(all="ignore")
    def gradient(self, system: OdeSystem, points: Floats, columns: Columns) -> Floats:
        if not system.has_moving_jumps:
            return _solved(system, points, columns, True)
        steps = _DIFFERENCE_STEP * np.where(points == 0, 1.0, np.abs(points))
        moves = np.eye(len(points))[:, :, None] * steps
        rises = [
            self.values(system, points + move, columns) - self.values(system, points - move, columns)
            for move in moves
        ]
        return np.array(rises) / (2 * steps[:, None])

    def why_unfinished(self, system: OdeSystem, point: Floats, columns: Columns) -> str | None:
        ode = new_integration(system, lay_out_rows(system, columns))
        for trajectory in range(len(ode.constants)):
            outcome = integrate(ode, trajectory, np.array(point, dtype=float), False)
            place = f"{system.time} = {system.start_time + ode.elapsed:.4g}"
            if outcome == OUT_OF_STEPS:
                return f"changes so often that {MAX_STEPS:,} steps, the limit, only reach {place}"
            if outcome != FINISHED:
                return f"blows up, or its rates cease to be defined, at {place}"
        return None


OdeSystem.integrator = CompiledIntegrator()
