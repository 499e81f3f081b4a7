"""The steps that methods are made of. Each is within the constraints, and is left in `run.step`."""

import numpy as np

from engine.jit import Matrix, Vector, compiled
from engine.kernel.linalg.qr import add_diagonal, drop_along, forward_substitute, gradient_of, squared_change
from engine.kernel.run import Run
from engine.kernel.stepping.feasible_steps import solve
from engine.kernel.stepping.linear_model import solvable_factor
from engine.kernel.vectors import clear, copy_matrix, fill, nonzero_or_one, scale, scaled_dot

SCALINGS = ("running-max", "columns", "identity")
RUNNING_MAX, COLUMNS, IDENTITY = range(3)


@compiled
def update_scales(run: Run, scaling: int) -> None:
    """D: the greatest length that each column of J has had, its present length, or 1."""
    largest = run.method.largest_norms
    run.method.is_scaled = True
    for j in range(len(largest)):
        largest[j] = max(largest[j], run.column_norms[j]) if scaling == RUNNING_MAX else run.column_norms[j]
        run.scales[j] = 1.0 if scaling == IDENTITY else nonzero_or_one(largest[j])


@compiled
def gauss_newton_step(run: Run, fraction: float) -> None:
    """Find a share of the d that minimises ‖r + Jd‖. Where J is singular, d is the shortest such.

    Parameters
    ----------
    run : Run
        The run that the method was given.
    fraction : float
        α, the share.

    Returns
    -------
    None
        The step is left in `run.step`.

    Examples
    --------
    >>> import engine
    >>> from engine.kernel import accept, gauss_newton_step, running, try_step
    >>> def method(run):
    ...     while running(run):
    ...         gauss_newton_step(run, 0.5)
    ...         try_step(run)
    ...         accept(run)
    >>> result = engine.fit("y = a*x", {"x": [1, 2], "y": [2, 4]}, {"a": 1}, method, max_iterations=1)
    >>> round(result.params["a"], 6)
    1.5
    """
    scale(fraction, run.full_step, run.step)
    run.step_length = fraction


@compiled
def damped_step(run: Run, damping: float) -> None:
    """Find the d that minimises ‖r + Jd‖² + μ‖Dd‖², where D is `run.scales`.

    Parameters
    ----------
    run : Run
        The run that the method was given.
    damping : float
        μ.

    Returns
    -------
    None
        The step is left in `run.step`, and the QR factor of that sum in `run.scratch.factor`.

    Examples
    --------
    >>> import engine
    >>> from engine.kernel import accept, damped_step, running, try_step
    >>> def method(run):
    ...     while running(run):
    ...         damped_step(run, 5.0)
    ...         try_step(run)
    ...         accept(run)
    >>> result = engine.fit("y = a*x", {"x": [1, 2], "y": [2, 4]}, {"a": 1}, method, max_iterations=1)
    >>> round(result.params["a"], 6)
    1.5
    """
    copy_matrix(run.factor, run.scratch.factor)
    add_diagonal(run, np.sqrt(damping), run.scales, run.scratch.factor)
    solve(run, run.scratch.factor, run.step)
    run.damping = damping


@compiled
def quadratic_step(run: Run, root: Matrix, multiple: float) -> None:
    """d minimises multiple·∇SSEᵀd + ½‖Ud‖², for an upper triangle U."""
    factor = run.scratch.factor
    target = run.scratch.vector
    gradient_of(run.factor, target)
    forward_substitute(root, target)
    for i in range(len(factor)):
        for j in range(len(factor)):
            factor[i, j] = root[i, j]
        factor[i, len(factor)] = multiple * target[i]
    solve(run, factor, run.step)


@compiled
def downhill_step(run: Run, length: float) -> None:
    """Find the feasible step nearest to −α∇SSE, so that a path turns along a constraint.

    Parameters
    ----------
    run : Run
        The run that the method was given.
    length : float
        α.

    Returns
    -------
    None
        The step is left in `run.step`.

    Examples
    --------
    >>> import engine
    >>> from engine.kernel import accept, downhill_step, running, try_step
    >>> def method(run):
    ...     while running(run):
    ...         downhill_step(run, 0.01)
    ...         try_step(run)
    ...         accept(run)
    >>> result = engine.fit("y = a*x", {"x": [1, 2], "y": [2, 4]}, {"a": 1}, method, max_iterations=1)
    >>> round(result.params["a"], 6)
    1.1
    """
    quadratic_step(run, run.feasible.metric, length)
    run.step_length = length


@compiled
def gradient(run: Run, out: Vector) -> None:
    """∇SSE = 2Jᵀr."""
    gradient_of(run.factor, out)


@compiled
def cauchy_step(run: Run) -> None:
    """Straight downhill in the scaled parameters Dθ, as far as the linear model says that SSE falls."""
    step = run.step
    root = run.scratch.matrix
    gradient_of(run.factor, step)
    clear(root)
    for j in range(len(step)):
        root[j, j] = run.scales[j]
        step[j] /= run.scales[j] * run.scales[j]
    quadratic_step(
        run, root, scaled_dot(run.scales, step, step) / nonzero_or_one(2 * squared_change(run.factor, step))
    )
    # A constraint may have turned the step, and SSE may then bottom out sooner.
    change = squared_change(run.factor, step)
    share = (drop_along(run.factor, step) + change) / (2 * change)
    if share < 1:
        scale(share, step, step)


@compiled
def solve_again(run: Run) -> None:
    """The Gauss-Newton step afresh, for when `ignores_limits` has changed."""
    solve(run, solvable_factor(run), run.step)


@compiled
def ridge_step(run: Run, ridge: float, fraction: float) -> None:
    """A fraction α of the d that minimises ‖r + Jd‖² + λ‖d‖²."""
    fill(1.0, run.scratch.vector)
    copy_matrix(run.factor, run.scratch.factor)
    add_diagonal(run, np.sqrt(ridge), run.scratch.vector, run.scratch.factor)
    solve(run, run.scratch.factor, run.step)
    scale(fraction, run.step, run.step)
    run.step_length = fraction
