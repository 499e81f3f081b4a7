"""Standard errors at an ordinary minimum, which would cost more than the fit if NumPy found them.

`engine.inference.covariance` deals with every other kind, and agrees with these.
"""

import numpy as np

from engine.kernel import Run
from engine.kernel.losses import NO_LOSS
from engine.kernel.machine import Vector, compiled
from engine.kernel.stop_tests import negligible_drop
from engine.kernel.triangles import forward_substitute
from engine.kernel.vectors import dot, fill

# A scaled J whose inverse is smaller than this share of what the rank test allows is clearly of full rank.
_CLEARLY = 1e-4


@compiled
def plain_errors(run: Run, out: Vector) -> None:
    """The square roots of the diagonal of (JᵀJ)⁻¹, with NaN for a fixed parameter; or else all NaN."""
    fill(np.nan, out)
    plain = run.loss == NO_LOSS and not len(run.dependent) and run.promised_drop <= negligible_drop(run)
    plain &= not run.has_counts
    for row in range(len(run.holding)):
        plain &= not run.holding[row]
    row_of_inverse = run.work_vector
    for j in range(len(run.factor) if plain else 0):
        fill(0.0, row_of_inverse)
        row_of_inverse[j] = run.column_norms[j]
        forward_substitute(run.factor, row_of_inverse)
        scaled = np.sqrt(dot(row_of_inverse, row_of_inverse))
        if not scaled * run.rank_tolerance < _CLEARLY:
            fill(np.nan, out)
            return
        out[run.independent[j]] = scaled / run.column_norms[j]
