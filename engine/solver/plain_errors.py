"""Standard errors at an ordinary minimum, which would cost more than the fit if NumPy found them.

`engine.inference.covariance` deals with every other kind, and agrees with these.
"""

import numpy as np

from engine.jit import Vector, compiled
from engine.kernel import Run
from engine.kernel.linalg.qr import forward_substitute
from engine.kernel.residuals.losses import NO_LOSS
from engine.kernel.stepping.stop_tests import negligible_drop
from engine.kernel.vectors import dot, fill

# A scaled J whose inverse is smaller than this share of what the rank test allows is clearly of full rank.
_CLEARLY = 1e-4


@compiled
def plain_errors(run: Run, out: Vector) -> None:
    """The square roots of the diagonal of (JᵀJ)⁻¹, with NaN for a fixed parameter; or else all NaN."""
    fill(np.nan, out)
    if not _is_ordinary(run):
        return
    row_of_inverse = run.scratch.vector
    for j in range(len(run.factor)):
        fill(0.0, row_of_inverse)
        row_of_inverse[j] = run.column_norms[j]
        forward_substitute(run.factor, row_of_inverse)
        scaled = np.sqrt(dot(row_of_inverse, row_of_inverse))
        if not scaled * run.model.rank_tolerance < _CLEARLY:
            fill(np.nan, out)
            return
        out[run.feasible.independent[j]] = scaled / run.column_norms[j]


@compiled
def _is_ordinary(run: Run) -> bool:
    """A minimum of a plain sum of squares, with no constraint at work."""
    if run.data.loss != NO_LOSS or run.data.has_counts or len(run.feasible.dependent):
        return False
    for row in range(len(run.holding)):
        if run.holding[row]:
            return False
    return run.promised_drop <= negligible_drop(run)
