"""The state of one run, shared by Python and the compiled code. The notation is that of `engine.methods`.

There are p parameters, of which q are independent, and k in the model of any one group. There are n rows
and m constraints. Each part names the module that owns it, and others only read it
unless it says otherwise.
"""

from engine.jit import IndexMatrix, Indices, Matrix, Part, Record, Routine, Vector, record
from engine.kernel.integration import Integration
from engine.kernel.polling import Polling


@record
class TrialState(Part):
    """The point that is being tried (stepping/trials.py). Once accepted, it changes places with the run's."""

    point: Vector
    sse: float
    sse_remainder: float
    factor: Matrix
    column_norms: Vector
    is_linearised: bool
    is_finite: bool
    is_open: bool  # made, and not yet recorded and tested
    accepted: bool
    drop: float
    predicted_drop: float
    sse_before: float
    promised_before: float


@record
class MethodState(Part):
    """The method's loop, what the driver must know of it, and what it keeps from step to step."""

    loop: Routine
    descends: bool
    polishes: bool
    suspects_saddles: bool
    normalizes: bool
    normalize: Routine
    is_scaled: bool  # whether the trace shows D
    largest_norms: Vector  # of J's columns so far, (q,)
    vectors: Matrix  # the loop's alone, (4, q)
    matrix: Matrix  # likewise, (q, q + 1)


@record
class StopSettings(Part):
    """Set by `engine.solver.runs`, for stepping/stop_tests.py."""

    interruption: int  # a reason to stop that has come from Python, or RUNNING
    max_iterations: int
    max_evaluations: int
    sse_tolerance: float
    gradient_tolerance: float
    step_tolerance: float
    absolute_step: bool


@record
class TraceBuffer(Part):
    """A row for each trial, which stepping/trials.py writes and `engine.solver.trace` collects."""

    is_on: bool
    rows: Matrix
    count: int
    limit: int
    flush: Routine  # called at that limit


@record
class RunData(Part):
    """Set by bridge/workspace.py. Rows are taken in blocks, each within one group."""

    rows: int
    columns: Matrix  # (predictors, n)
    responses: Matrix  # (1, n), or a row for each of many runs
    response: int  # which of those
    precision: Vector  # what multiplies y − f inside the loss; empty for ones
    repeats: Vector  # what multiplies the result; likewise
    order: Indices  # the rows, group by group; empty if they are in that order already
    blocks: IndexMatrix  # the first row, the number of rows and the group of each
    parameter_index: IndexMatrix  # (groups, k)
    size: float  # ‖√w·y‖
    loss: int
    loss_scale: float
    has_counts: bool
    x_ratios: Vector  # σx/σy; empty if x is exact
    uncertain_column: int


@record
class BlockState(Part):
    """The present block of rows (residuals/). It is padded to whole lanes with rows of weight zero."""

    index: int  # −1 if none is loaded
    first: int
    count: int
    group: int
    width: int  # with the padding
    observed: Vector
    precision: Vector
    repeats: Vector
    sensitivities: Vector  # ∂r/∂f
    system: Matrix  # J's columns and then r, (q + 1, width)
    second_directional: Vector  # vᵀ∇²f v, which the model writes
    shifts: Matrix  # see orthogonal_distance.py
    shift_jacobian: Matrix  # (k, width)


@record
class ModelState(Part):
    """The model (models/). Each routine works on the present block, after the one above it."""

    values: Routine  # puts f at `arguments` in row 0 of `registers`
    jacobian: Routine  # ∂f/∂θ, in rows 1 to k
    second_directional: Routine  # vᵀ∇²f v for v = `direction`, in the block
    hessian_product: Routine  # ∇²f v for the unit vector v in `direction`, in rows k + 1 to 2k
    arguments: Vector  # (k,), set by the caller
    direction: Vector  # likewise
    registers: Matrix
    spare_rows: Matrix  # scratch for one call of a routine, (k + 3, width)
    x_derivative_row: int  # with errors in x, `values` puts f′ in this row and f″ in the next
    accuracy: float  # of the values, as a share
    rank_tolerance: float
    work_per_row: int
    is_straight_in_x: bool
    has_kinks: bool
    is_smooth: bool  # a formula with no kinks; a Python function may be noisy
    has_exact_jacobian: bool
    # Of a formula:
    tape: IndexMatrix
    stage_starts: Indices
    first_uniform: int
    # Of differential equations:
    integration: Integration
    # Of those, and of a Python function:
    fresh_jacobian: Routine  # `jacobian` calls it for a point that it does not remember
    call_function: Routine


@record
class FiniteDifferences(Part):
    """What models/finite_differences.py remembers."""

    remembered_jacobian: Matrix  # (k, n)
    remembered_at: Matrix  # (groups, k)
    steps: Vector  # (k,)
    curvatures: Vector  # (k,)


@record
class FeasibleSet(Part):
    """A step d moves the point by Zd, and constraints are Cθ ≤ limits (stepping/feasible_steps.py)."""

    lower: Vector
    upper: Vector
    movable: Indices
    independent: Indices
    dependent: Indices
    column_of: Indices  # each parameter's place among the independent ones, or −1
    basis: Matrix  # Z, (p, q)
    metric: Matrix  # the Cholesky factor of ZᵀZ
    equalities: Matrix
    targets: Vector
    equality_solver: Matrix
    rows: Matrix  # C, (m, p)
    limits: Vector
    normals: Matrix  # CZ, (m, q)
    bounded: Indices  # the parameter of each of the first rows, which are bounds
    room: Vector  # limits − Cθ at the run's point
    ignores_limits: bool


@record
class ActiveSet(Part):
    """The working space of linalg/active_set.py. Only `reached` means anything afterwards."""

    factor: Matrix
    directions: Matrix
    vectors: Matrix
    rows: Indices
    reached: Indices  # 1 for each constraint that held the last step back


@record
class Scratch(Part):
    """Any function may overwrite these, so none lasts over a call unless that call says what it leaves."""

    factor: Matrix  # (q, q + 1)
    matrix: Matrix  # (q, q + 1)
    vector: Vector  # (q,)
    point: Vector  # (p,)
    extra_rows: Matrix  # rows to add to a QR factor, held by column as a block's `system` is
    curvature: Matrix  # Σ rᵢ∇²rᵢ, as `measure_curvature` leaves it, (q, q)
    whole_curvature: Matrix  # the same before the constraints, (p, p)


@record
class Run(Record):
    """One run of a method from one start. A method needs only the fields that come before the parts.

    Attributes
    ----------
    point : array
        θ, the present parameters.
    sse : float
        The sum of squares there.
    factor : array
        [R z], where ‖r + Jd‖² = ‖z + Rd‖² + a constant.
    step : array
        d, the next step to try, with an entry for each free parameter. A method may set it.
    scales : array
        D, which begins as ones. A method may set it.
    damping, step_length, radius : float
        μ, α and Δ, which a method may set for the trace.
    """

    # Where the run stands, and the linear model there: ‖r + Jd‖² = ‖z + Rd‖² + a constant.
    point: Vector  # θ, (p,)
    sse: float
    sse_remainder: float  # what rounding took from a long table's sum, and a last small drop may lie in
    factor: Matrix  # [R z], from the QR factorisation of [J r], (q, q + 1)
    column_norms: Vector  # the lengths of J's columns, (q,)
    is_finite: bool
    singular: bool
    repaired_factor: Matrix  # where J is singular, a factor that is safe to solve with
    full_step: Vector  # the Gauss-Newton step, within the constraints, (q,)
    holding: Indices  # 1 for each constraint that holds that step back
    promised_drop: float  # ‖Jd‖² for that step, which is zero where the first-order conditions hold
    rounding_error: float  # of the residuals, as a norm

    # What the method sets for its next trial.
    step: Vector  # d, (q,)
    scales: Vector  # D, (q,)
    damping: float  # μ
    step_length: float  # α
    radius: float  # Δ
    remark: int  # a position in the method's `remarks`

    # Progress.
    start: Vector
    start_sse: float
    stop: int
    iterations: int
    evaluations: int
    rejections: int  # in a row

    # Between the driver and Python.
    settings: Vector  # the further arguments of the method's loop
    linear_run: "Run"  # for variable projection: the same problem in its linear parameters alone
    snapshot: Matrix
    plain_errors: Vector

    trial: TrialState
    method: MethodState
    stopping: StopSettings
    polling: Polling
    trace: TraceBuffer
    data: RunData
    block: BlockState
    model: ModelState
    differences: FiniteDifferences
    feasible: FeasibleSet
    active_set: ActiveSet
    scratch: Scratch

    def __init__(self) -> None:
        raise TypeError("A fit makes its own run, and gives it to the method.")

    @classmethod
    def blank(cls) -> "Run":
        """Compiled code must not see it until bridge/workspace.py has filled it."""
        run = cls.__new__(cls)
        Record.__init__(run)
        return run
