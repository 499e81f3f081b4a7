"""The state of an integration of differential equations. `engine.kernel.ode` works in it."""

from engine.jit import IndexMatrix, Indices, Matrix, Record, Vector, record
from engine.kernel.polling import Polling


@record
class Integration(Record):
    """There are n states and k parameters. A layer is n numbers: first y, then s for each parameter."""

    # The system. These hold the numbers of registers; see `engine.formula.ode_tape`.
    tape: IndexMatrix
    stage_starts: Indices
    rates: Indices  # f, (n,)
    switches: Indices
    landmarks: Indices  # steps end at these too, but the rates are smooth there
    saturating: Indices  # states whose rates may change abruptly near zero
    sizes: Indices  # of the terms of f
    jacobian: IndexMatrix  # ∂f/∂y, (n, n)
    forcing: IndexMatrix  # ∂f/∂θ, (k, n)
    initial: IndexMatrix  # (1 + k, n)
    outputs: IndexMatrix  # each one's value, and its sensitivities in θ and in y
    registers: Matrix
    start_time: float
    is_forced: bool

    # The rows. Those on one solution are a trajectory. They are listed by trajectory and then by time.
    trajectory_starts: Indices
    constants: Matrix  # (trajectories, columns)
    rows: Indices
    times: Vector  # since the start
    shown: Indices  # which output
    trajectory_of_row: Indices  # −1 for a row that no solution reaches
    results: Matrix  # by row: the values at each of the remembered points, and then the k sensitivities
    remembered_at: Matrix  # for each trajectory, those points and then that of the sensitivities
    newest: Indices  # the place among them that each trajectory filled last
    chosen: int  # the row of `results` that the values go in
    wanted: Indices  # 1 for each parameter whose sensitivities are needed
    max_steps: int

    # Where it stands.
    layers: int  # 1, or 1 + k
    elapsed: float
    step: float  # h
    last_step: float  # 0 where the last polynomial says nothing of the next
    next_row: int
    steps: int
    polling: Polling
    present: Vector  # all layers
    peaks: Vector  # the greatest size of each so far
    floors: Vector  # the share of its peak below which a state's error is no longer relative, (n,)
    lost: Indices  # 1 for each that has fallen far below that
    positions: Vector  # of the switches
    sides: Vector  # of the landmarks
    increments: Matrix  # Z: each stage less the present value, ((1 + k)n, 8)
    last_increments: Matrix

    # Working space.
    method: Matrix  # see radau.py
    basis: Matrix  # (8, 8)
    stage_rates: Matrix  # (n, 8)
    real: Matrix  # (n, 8)
    imaginary: Matrix
    factor_real: Matrix  # (n², 8)
    factor_imaginary: Matrix
    memories: Vector  # how long an error in each rate goes on adding up, (n,)
    allowances: Vector  # the error allowed in each of the present layer, (n,)
    slack: Vector  # the part of that which does not hang on the step's result
    places: Vector  # (8,)
