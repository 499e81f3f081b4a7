"""Second derivatives of the residuals, for Newton's method, geodesic acceleration and doubtful end points."""

import math

import numpy as np

from engine.kernel.blocks import block_jacobian, block_residuals
from engine.kernel.counts import half_bend_of_deviance
from engine.kernel.feasible_steps import expand
from engine.kernel.losses import NO_LOSS, transform
from engine.kernel.machine import Vector, call, compiled
from engine.kernel.machine.lanes import LANES, load, store, weighted
from engine.kernel.nearest import CURVATURE, GAP, SHIFT, SLOPE, STEP, evaluate_shifted
from engine.kernel.run import Run
from engine.kernel.triangles import row_dot
from engine.kernel.vectors import add_multiple, clear, fill

_SHIFT_DIFFERENCE = 1e-4


@compiled
def pull_of_bends(run: Run, step: Vector, out: Vector) -> None:
    """Jᵀr″, where r″ is the part of r's second derivative along a step that is due to the model."""
    expand(run, step, run.work_point)
    fill(0.0, out)
    bends = run.block_bends
    for block in range(len(run.blocks)):
        block_residuals(run, block, run.point)
        block_jacobian(run)
        for j in range(len(run.direction)):
            run.direction[j] = run.work_point[run.parameter_index[run.group, j]]
        call(run.bends, run)
        for i in range(0, run.width, LANES):
            store(bends, i, weighted(load(run.sensitivities, i), load(bends, i)))
        for column in range(len(out)):
            out[column] += row_dot(run.system[column], bends, run.width)


@compiled
def measure_curvature(run: Run) -> None:
    """Σ rᵢ∇²rᵢ, which JᵀJ lacks of half the Hessian of SSE. It goes in `run.curvature`."""
    clear(run.whole_curvature)
    for block in range(len(run.blocks)):
        block_residuals(run, block, run.point)
        block_jacobian(run)
        if run.loss != NO_LOSS or run.has_counts:
            _add_bending_of_transform(run)
        if len(run.x_ratios):
            _add_bending_of_shifts(run)
        _add_bending_of_model(run)
    clear(run.curvature)
    whole, basis, reduced = run.whole_curvature, run.basis, run.work_vector
    for a in range(len(whole)):
        fill(0.0, reduced)
        for b in range(len(whole)):
            if whole[a, b] + whole[b, a] != 0:
                add_multiple((whole[a, b] + whole[b, a]) / 2, basis[b], reduced)
        for column in range(len(reduced)):
            if basis[a, column] != 0:
                add_multiple(basis[a, column], reduced, run.curvature[column])


@compiled
def _add_bending_of_model(run: Run) -> None:
    """Σ r·∂r/∂f·∇²f."""
    used, residuals = run.parameter_index[run.group], run.system[len(run.factor)]
    for j in range(len(used)):
        if not run.movable[used[j]]:
            continue
        fill(0.0, run.direction)
        run.direction[j] = 1.0
        call(run.slope_changes, run)
        for other in range(len(used)):
            changes = run.registers[1 + len(used) + other]
            for i in range(run.blocks[run.block, 1] if run.movable[used[other]] else 0):
                run.whole_curvature[used[j], used[other]] += residuals[i] * run.sensitivities[i] * changes[i]


@compiled
def _add_bending_of_transform(run: Run) -> None:
    """Σ r·∂²r/∂f²·∇f∇fᵀ, for a loss or for counts."""
    used, registers = run.parameter_index[run.group], run.registers
    for i in range(run.blocks[run.block, 1]):
        precision, observed, value = run.block_precision[i], run.block_observed[i], registers[0, i]
        if run.has_counts:
            weight = precision**2 * half_bend_of_deviance(observed, value) - run.sensitivities[i] ** 2
        else:
            bend = transform(run.loss, run.loss_scale, precision * (observed - value))[2]
            weight = run.system[len(run.factor), i] * bend * precision**2 * run.block_repeats[i]
        for j in range(len(used)):
            for other in range(len(used)):
                if run.movable[used[j]] and run.movable[used[other]]:
                    run.whole_curvature[used[j], used[other]] += (
                        weight * registers[1 + j, i] * registers[1 + other, i]
                    )


@compiled
def _add_bending_of_shifts(run: Run) -> None:
    """What δ's moving with θ adds to Σ r∇²r: (1 − (e/d)²)∇f∇fᵀ − vvᵀ/κ, where v = ρ(f′∇f − e∇f′).

    κ is d²'s curvature in u. ∇f′ is a central difference, over a step in proportion to e.
    """
    rows, used, registers, mixed = run.shifts, run.parameter_index[run.group], run.registers, run.shift_slopes
    count = len(used)
    for i in range(run.width):
        rows[STEP, i] = rows[GAP, i] / np.sqrt(1 + rows[SLOPE, i] ** 2)
        for j in range(count):
            mixed[j, i] = rows[SLOPE, i] * registers[1 + j, i]
    for visit in range(3):
        turn = 1 - 2 * visit if visit < 2 else 0  # ahead, behind, and last the point itself
        evaluate_shifted(run, rows[SHIFT], turn * _SHIFT_DIFFERENCE, rows[STEP])
        call(run.slopes if run.has_exact_slopes else run.fresh_slopes, run)
        for i in range(run.width if turn else 0):
            scale = turn * np.sqrt(1 + rows[SLOPE, i] ** 2) / (2 * _SHIFT_DIFFERENCE)
            for j in range(count):
                mixed[j, i] -= scale * registers[1 + j, i]
    for i in range(run.blocks[run.block, 1]):
        weight = -run.system[len(run.factor), i] * run.sensitivities[i] / rows[GAP, i]
        steepness = rows[SLOPE, i] ** 2 / (1 + rows[SLOPE, i] ** 2)
        for j in range(count):
            for other in range(count):
                term = steepness * registers[1 + j, i] * registers[1 + other, i]
                term = weight * (term - mixed[j, i] * mixed[other, i] / rows[CURVATURE, i])
                if run.movable[used[j]] and run.movable[used[other]] and math.isfinite(term):
                    run.whole_curvature[used[j], used[other]] += term
