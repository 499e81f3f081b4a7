"""Where a further peak would do most good.

A bell g lowers SSE by about (g·r)²/‖g⊥‖², where g⊥ is what the present parameters cannot imitate of it.
Leaving that part out lets a shoulder show, although its neighbour has taken up most of it.
"""

import numpy as np

from engine.arrays import Floats

_BINS_TO_A_WIDTH = 4
_BELL = np.exp(-4 * np.log(2) * (np.arange(-8, 9) / _BINS_TO_A_WIDTH) ** 2)
_WIDTH_RATIO = 1.6
_MAX_WIDTHS_ACROSS = 2000
_PLACES = 40
# Keeps a bell that the model all but holds already from seeming to promise anything.
_LEAST_NEW = 0.01
_LEAST_SIZE = 1e-13  # beside the largest, a smaller eigenvalue is mostly rounding


def promising_places(
    x: Floats, gaps: Floats, partials: Floats, weights: Floats | None, widest: float
) -> Floats:
    """Rows of centres, full widths and signs, the best first. `partials` is (p, n)."""
    weights = np.ones(len(x)) if weights is None else weights / weights.max()
    columns = np.nan_to_num(partials * weights, posinf=0.0, neginf=0.0)
    columns = columns[columns.any(axis=1)]
    basis = _orthonormal(columns / np.abs(columns).max(axis=1, keepdims=True))
    residuals = gaps * weights / (np.abs(gaps).max() or 1.0)
    residuals -= residuals @ basis.T @ basis
    span = np.ptp(x)
    narrowest = max(2 * np.median(np.diff(np.unique(x))), span / _MAX_WIDTHS_ACROSS)
    count = max(int(np.log(min(widest, span / 2) / narrowest) / np.log(_WIDTH_RATIO)) + 1, 1)
    found = []
    for width in narrowest * _WIDTH_RATIO ** np.arange(count):
        step = width / _BINS_TO_A_WIDTH
        bins = np.round((x - x.min()) / step).astype(int)
        overlap = _under_bells(bins, residuals * weights, _BELL)
        size = _under_bells(bins, weights**2, _BELL**2)
        held = sum(_under_bells(bins, row * weights, _BELL) ** 2 for row in basis)
        gain = np.nan_to_num(overlap**2 / np.maximum(size - held, _LEAST_NEW * size))
        padded = np.pad(gain, 1)
        tops = np.flatnonzero((gain >= padded[:-2]) & (gain >= padded[2:]))
        found.append([gain[tops], x.min() + tops * step, np.full(len(tops), width), np.sign(overlap[tops])])
    gains, *rest = np.hstack(found)
    return _apart(np.array(rest)[:, np.argsort(-gains)])


def _orthonormal(rows: Floats) -> Floats:
    """A rough basis. QR's many small calls to a threaded BLAS take half a second on a busy machine."""
    sizes, directions = np.linalg.eigh(np.einsum("in,jn->ij", rows, rows))
    kept = sizes > _LEAST_SIZE * sizes.max(initial=0.0)
    return np.einsum("ik,in->kn", directions[:, kept] / np.sqrt(sizes[kept]), rows)


def _under_bells(bins: np.ndarray, values: Floats, bell: Floats) -> Floats:
    half = len(bell) // 2
    return np.convolve(np.bincount(bins, values), bell)[half:-half]


def _apart(places: Floats) -> Floats:
    """Without those that a better one of much the same place and width stands for."""
    kept: list[Floats] = []
    while places.shape[1] and len(kept) < _PLACES:
        kept.append(places[:, 0])
        (centre, width, sign) = kept[-1]
        (centres, widths, signs) = places
        alike = (np.abs(centres - centre) < np.maximum(width, widths) / 2) & (signs == sign)
        places = places[:, ~(alike & (np.abs(np.log(widths / width)) < 1.1))]
    return np.array(kept).T
