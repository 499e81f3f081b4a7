"""The stop tests that are applied after every trial.

Each one asks the Gauss-Newton model as well, so that a method which merely creeps does not pass.
`Batch.gain`, the drop in SSE that the model still promises, is free of the parameters' units.
"""

import numpy as np

from engine.arrays import Bools, Floats
from engine.linalg import EPSILON, some
from engine.methods.batch import Batch, Site
from engine.stopping import CODE, Stop, Stopping


def mark_converged(batch: Batch, stopping: Stopping, accepted: Bools, before: Site) -> None:
    """Where several tests pass at once, the one that says most is reported."""
    site = batch.site
    if stopping.step_tolerance:
        allowed = stopping.step_tolerance * (1.0 if stopping.absolute_step else np.abs(site.points))
        short = np.abs(site.points - before.points) <= allowed
        if some(short) and some(still := accepted & short.all(axis=0)):
            still &= (np.abs(batch.space.expand(batch.full_step())) <= allowed).all(axis=0)
            batch.stop[still] = CODE[Stop.CONVERGED_STEP]
    least = stopping.sse_tolerance * site.sse
    if some(flat := batch.gain < least):
        batch.stop[flat & accepted & (np.abs(before.sse - site.sse) < least)] = CODE[Stop.CONVERGED_SSE]
    mark_stationary(batch, stopping)


def mark_stationary(batch: Batch, stopping: Stopping) -> None:
    """The tests that need no step: on the gradient, and on having reached the rounding level."""
    if some(blurred := batch.gain <= batch.blur * batch.blur):
        batch.stop[blurred & is_resolved(batch)] = CODE[Stop.CONVERGED_PRECISION]
    if some(level := batch.gain <= stopping.gradient_tolerance**2 * batch.site.sse):
        batch.stop[level] = CODE[Stop.CONVERGED_GRADIENT]


def sse_noise(batch: Batch) -> Floats:
    """The change in SSE that rounding alone typically makes."""
    sse = batch.site.sse
    return EPSILON * sse + batch.blur * np.sqrt(sse / len(batch.problem.observed))


def negligible_gain(batch: Batch) -> Floats:
    """A gain that SSE cannot show, or that is a step of under a thousandth of a standard error."""
    sse = batch.site.sse
    return 1e-6 * sse / len(batch.problem.observed) + 4 * batch.blur * (np.sqrt(sse) + 4 * batch.blur)


def is_resolved(batch: Batch) -> Bools:
    """False where the model's terms have grown so large that rounding swamps the data."""
    size, sse = batch.problem.data_size, batch.site.sse
    beside_data = batch.blur <= 1e-6 * size if size else sse <= batch.start_sse
    return beside_data | (batch.blur <= 1e-3 * np.sqrt(sse))
