"""Outliers by successive deletion, in the manner of Rosner's test, on the model linearised at the fit.

Two outliers can hide each other by inflating the scatter. So the most extreme points are set aside one
after another, and all are flagged up to the last that is significant against the points that remain.
"""

import numpy as np

from engine.arrays import Floats, Ints
from engine.cancelling import check_cancelled

MAX_OUTLIERS = 50


def find_outliers(residuals: Floats, basis: Floats, alpha: float) -> tuple[Ints, float]:
    """The positions of the outliers, and the p-value of the strongest evidence for any.

    `residuals` (n,) are weighted, and the columns of `basis` (n, k) are orthonormal and span the Jacobian.
    """
    from scipy.special import stdtr

    size, rank = basis.shape
    rounds = min(max((size - rank) // 4, 1), MAX_OUTLIERS)
    residuals = residuals - basis @ (basis.T @ residuals)
    leverage = np.einsum("ij,ij->i", basis, basis)
    floor = 1e-24 * float(residuals @ residuals)
    # Deleting a row is the same as giving it a parameter of its own, which adds a column to the basis.
    added: list[Floats] = []
    deleted = []
    p_values = []
    for done in range(rounds):
        check_cancelled()
        drops = np.where(leverage < 1 - 1e-8, residuals**2 / np.maximum(1 - leverage, 1e-8), 0.0)
        worst = int(drops.argmax())
        if drops[worst] <= floor:
            break
        column = -basis @ basis[worst] - sum(other * other[worst] for other in added)
        column[worst] += 1
        column /= np.linalg.norm(column)
        residuals = residuals - column * (column @ residuals)
        leverage = leverage + column**2
        dof = size - rank - done - 1
        t = np.sqrt(drops[worst] / max(residuals @ residuals, floor) * dof)
        # The first round gets four fifths of the chance of a false alarm, and the later ones share the rest.
        if done:
            share = 0.2 / 2 ** min(done, 3)
        else:
            share = 1.0 if rounds == 1 else 0.8
        added.append(column)
        deleted.append(worst)
        p_values.append(2 * (size - done) * float(stdtr(dof, -t)) / share)
    found = max((count for count, p_value in enumerate(p_values, 1) if p_value < alpha), default=0)
    return np.array(deleted[:found], dtype=np.intp), min([1.0, *p_values])
