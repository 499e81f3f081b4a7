"""The constraints that hold a fit in place, and what each costs."""

import numpy as np

from engine.arrays import Bools, Floats
from engine.constraints.space import Space
from engine.linalg import nonzero_or_one


def row_texts(space: Space, names: tuple[str, ...]) -> list[str]:
    feasible = space.feasible
    return [
        *(f"{names[at]} >= {feasible.lower[at]:.12g}" for at in space.floored),
        *(f"{names[at]} <= {feasible.upper[at]:.12g}" for at in space.capped),
        *feasible.rows(equalities=False)[2],
    ]


def multipliers(
    space: Space, names: tuple[str, ...], active: Bools, residuals: Floats, jacobian: Floats
) -> dict[str, float]:
    """λ in ∇SSE + Σ λᵢcᵢ = 0: the fall in SSE per unit that a constraint is relaxed.

    For an equality, that is per unit added to its right side. `jacobian` is (p, n).
    """
    texts = [text for text, used in zip(row_texts(space, names), active, strict=True) if used]
    texts += space.feasible.rows(equalities=True)[2]
    if not texts or not np.isfinite(jacobian[space.movable]).all():
        return {}
    jacobian = jacobian[space.movable]
    scales = nonzero_or_one(np.linalg.norm(jacobian, axis=1))
    rows = np.vstack([space.rows[active], space.equalities])[:, space.movable] / scales
    sizes = nonzero_or_one(np.linalg.norm(rows, axis=1))
    values = np.linalg.lstsq(rows.T / sizes, -2 * (jacobian @ residuals) / scales, rcond=1e-13)[0] / sizes
    return dict(zip(texts, (values + 0.0).tolist(), strict=True))
