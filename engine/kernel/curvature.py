"""Second derivatives of the residuals, for Newton's method, geodesic acceleration and doubtful end points."""

from engine.kernel.blocks import block_jacobian, block_residuals
from engine.kernel.feasible_steps import expand
from engine.kernel.losses import NO_LOSS, transform
from engine.kernel.machine import Vector, call, compiled
from engine.kernel.machine.lanes import LANES, load, store, weighted
from engine.kernel.run import Run
from engine.kernel.triangles import row_dot
from engine.kernel.vectors import add_multiple, clear, fill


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
        if run.loss != NO_LOSS:
            _add_bending_of_loss(run)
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
def _add_bending_of_loss(run: Run) -> None:
    """Σ r·∂²r/∂f²·∇f∇fᵀ."""
    used, registers = run.parameter_index[run.group], run.registers
    for i in range(run.blocks[run.block, 1]):
        precision = run.block_precision[i]
        bend = transform(run.loss, run.loss_scale, precision * (run.block_observed[i] - registers[0, i]))[2]
        weight = run.system[len(run.factor), i] * bend * precision**2 * run.block_repeats[i]
        for j in range(len(used)):
            for other in range(len(used)):
                if run.movable[used[j]] and run.movable[used[other]]:
                    run.whole_curvature[used[j], used[other]] += (
                        weight * registers[1 + j, i] * registers[1 + other, i]
                    )
