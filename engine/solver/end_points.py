"""What a doubtful end is: a minimum, a saddle, a plateau, or a stage on the way to infinity.

It is judged by J's rank, and then by the whole Hessian.
"""

import numpy as np

from engine.kernel.stops import CONVERGED_PRECISION, DIVERGED, ROUNDING, SINGULAR
from engine.linalg import nonzero_or_one
from engine.solver.degeneracy import by_curvature, rank_was_lost, spectrum
from engine.solver.final_states import FinalStates
from engine.solver.verdict import GREAT_GROWTH, UNMOVED
from engine.stopping import LAST_CONVERGED

# A parameter is involved in the null directions if they hold this share of its square.
_INVOLVED = 1e-6
# A fit is exact if its residuals are within this many rounding errors.
_EXACT = 8.0
# Terms cancel if they are this many times the data.
_CANCELLING = 1e4


@np.errstate(all="ignore")
def classify_end_points(ends: FinalStates, suspect_saddles: bool) -> None:
    """Replace the stop codes by what the points turn out to be."""
    local = ends.local
    problem = ends.problem
    passed = ends.stop < LAST_CONVERGED
    journeys = np.abs(local.points - ends.starts)[ends.space.independent] * local.norms
    on_ridge = suspect_saddles | (journeys <= UNMOVED * np.sqrt(local.sse)).any(axis=0)
    values, components, right = spectrum(local, local.active, nonzero_or_one(local.norms))
    null = values <= problem.null_tolerance
    promised = np.where(null, 0.0, components**2).sum(axis=1)
    stationary = (passed & ~local.held_from_afar) | ((promised <= local.negligible_drop) & local.resolved)
    involved = (np.where(null[:, :, None], right**2, 0.0).sum(axis=1) > _INVOLVED).T
    lost = rank_was_lost(ends, involved, np.where(stationary, null.sum(axis=1), 0))

    success = np.where(passed, ends.stop, CONVERGED_PRECISION)
    codes = np.where(stationary, success, np.where(passed, ROUNDING, ends.stop))
    precision = _EXACT if problem.data_size else problem.null_tolerance / problem.accuracy
    exact = (np.sqrt(local.sse) <= precision * local.rounding_error) & local.resolved
    exact &= stationary | (local.sse <= problem.accuracy**2 * ends.start_sse)
    cancelling = local.rounding_error > _CANCELLING * problem.accuracy * (problem.data_size or np.inf)
    running_off = (lost & (involved & ends.grown(GREAT_GROWTH)).any(axis=0)) | (null.any(axis=1) & cancelling)
    codes = np.where(exact, np.where(running_off, DIVERGED, success), codes)

    unclear = np.flatnonzero(~exact & (~stationary | lost | on_ridge))
    if unclear.size:
        sound = (stationary & ~lost)[unclear]
        codes[unclear] = by_curvature(ends.take(unclear), sound, np.where(lost, SINGULAR, codes)[unclear])
    # Where huge terms cancel in a model that is sound elsewhere, the run has slid along a valley to infinity.
    ends.stop[:] = np.where(lost & cancelling, DIVERGED, codes)
