"""The state of one run, shared by Python and the compiled code. The notation is that of `engine.methods`."""

from engine.kernel.machine import IndexMatrix, Indices, Matrix, Record, Routine, Vector, record
from engine.kernel.systems.integration import Integration


@record
class Run(Record):
    """There are p parameters, of which q are independent, and k in the model of any one group."""

    # Where the run stands, and the linear model there: ‖r + Jd‖² = ‖z + Rd‖² + a constant.
    point: Vector  # θ, (p,)
    sse: float
    sse_remainder: float  # what rounding took from a long table's sum, and a last small drop may lie in
    factor: Matrix  # [R z], (q, q + 1)
    column_norms: Vector  # the lengths of J's columns, (q,)
    is_finite: bool
    singular: bool
    repaired_factor: Matrix  # where J is singular, a factor that is safe to solve with
    full_step: Vector  # the Gauss-Newton step, within the constraints, (q,)
    holding: Indices  # 1 for each constraint that holds that step back
    promised_drop: float  # ‖Jd‖² for that step, which is zero where the first-order conditions hold
    rounding_error: float  # of the residuals, as a norm

    # The trial. Once it is accepted, it changes places with the above.
    step: Vector  # d, (q,)
    trial_point: Vector
    trial_sse: float
    trial_sse_remainder: float
    trial_factor: Matrix
    trial_norms: Vector
    trial_is_linearised: bool
    trial_is_finite: bool
    trial_is_open: bool  # made, and not yet recorded and tested
    accepted: bool
    drop: float
    predicted_drop: float
    sse_before: float
    promised_before: float

    # The method, and what it tells the trace.
    method: Routine
    settings: Vector
    descends: bool
    polishes: bool
    suspects_saddles: bool
    scales: Vector  # D, (q,)
    is_scaled: bool
    largest_norms: Vector
    damping: float  # μ
    step_length: float  # α
    radius: float  # Δ
    remark: int  # a position in the method's `remarks`
    method_vectors: Matrix  # its own to use, (4, q)
    method_matrix: Matrix  # likewise, (q, q + 1)
    linear_run: "Run"  # for variable projection: the same problem in its linear parameters alone

    # Progress, and when to stop.
    start: Vector
    start_sse: float
    stop: int
    interruption: int
    iterations: int
    evaluations: int
    rejections: int  # in a row
    max_iterations: int
    max_evaluations: int
    sse_tolerance: float
    gradient_tolerance: float
    step_tolerance: float
    absolute_step: bool
    work: int  # roughly, the arithmetic done since Python was last polled
    work_per_row: int
    work_between_polls: int
    poll: Routine
    normalizes: bool
    normalize: Routine
    records: bool
    record: Matrix  # a row for each trial
    recorded: int
    record_limit: int
    empty_record: Routine  # called at that limit

    # The data. Rows are taken in blocks, each within one group.
    columns: Matrix  # (predictors, n)
    responses: Matrix  # (1, n), or a row for each of many runs
    response: int
    precision: Vector  # what multiplies y − f inside the loss; empty for ones
    repeats: Vector  # what multiplies the result; likewise
    order: Indices  # the rows, group by group; empty if they are in that order already
    blocks: IndexMatrix  # the first row, the number of rows and the group of each
    parameter_index: IndexMatrix  # (groups, k)
    rows: int
    data_size: float
    rank_tolerance: float
    accuracy: float  # of the model's values, as a share
    loss: int
    loss_scale: float
    has_counts: bool
    x_ratios: Vector  # σx/σy; empty if x is exact
    uncertain_column: int

    # The present block. It is padded to whole lanes with rows of weight zero.
    block: int
    group: int
    width: int
    block_observed: Vector
    block_precision: Vector
    block_repeats: Vector
    sensitivities: Vector  # ∂r/∂f
    shifts: Matrix  # see nearest.py
    shift_slopes: Matrix  # (k, width)
    system: Matrix  # J's columns and then r, (q + 1, width)

    # The model. Each routine fills its rows of `registers` for the present block, after the one above it.
    values: Routine  # f at `arguments`, in row 0
    slopes: Routine  # ∂f/∂θ, in rows 1 to k
    bends: Routine  # vᵀ∇²f v for v = `direction`, in `block_bends`
    slope_changes: Routine  # ∇²f v for the unit vector v in `direction`, in rows k + 1 to 2k
    arguments: Vector  # (k,)
    direction: Vector  # (k,)
    registers: Matrix
    block_bends: Vector
    spare_rows: Matrix  # (k + 3, width)
    x_slopes: int  # with errors in x, `values` puts f′ in this row and f″ in the next
    is_straight_in_x: bool
    has_kinks: bool
    is_smooth: bool  # a formula with no kinks; a Python function may be noisy
    # Of a formula:
    tape: IndexMatrix
    stage_starts: Indices
    first_uniform: int
    has_exact_slopes: bool
    # Of a system of differential equations, which also uses what follows:
    integration: Integration
    # Of a model that is known only by its values, and perhaps its slopes:
    call_function: Routine
    fresh_slopes: Routine
    remembered_slopes: Matrix  # (k, n)
    remembered_at: Matrix  # (groups, k)
    difference_steps: Vector
    difference_bends: Vector

    # The feasible set. A step d moves the point by Zd, and constraints are rows of Cθ ≤ limits.
    lower: Vector
    upper: Vector
    movable: Indices
    independent: Indices
    dependent: Indices
    column_of: Indices  # each parameter's place among the independent ones, or −1
    basis: Matrix  # Z, (p, q)
    metric: Matrix  # the triangular root of ZᵀZ
    equalities: Matrix
    targets: Vector
    equality_solver: Matrix
    constraint_rows: Matrix  # C, (m, p)
    limits: Vector
    normals: Matrix  # CZ, (m, q)
    bounded: Indices  # the parameter of each of the first rows, which are bounds
    ignores_limits: bool

    # What a single run hands back.
    snapshot: Matrix
    plain_errors: Vector

    # Working space.
    curvature: Matrix  # Σ rᵢ∇²rᵢ, (q, q)
    whole_curvature: Matrix  # (p, p)
    work_factor: Matrix  # (q, q + 1)
    work_matrix: Matrix  # (q, q + 1)
    work_vector: Vector  # (q,)
    work_point: Vector  # (p,)
    extra_rows: Matrix  # rows to fold into a factor, held by column as `system` is
    active_factor: Matrix
    active_directions: Matrix
    active_vectors: Matrix
    active_rows: Indices
    room: Vector
    reached: Indices
