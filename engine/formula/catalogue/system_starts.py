"""Candidate starts, (p, B), for the named systems. Each takes the data's height from its own closed form."""

import numpy as np

from engine.arrays import Floats
from engine.formula.catalogue import start_rules as starts


def _every(*choices: Floats) -> list[Floats]:
    return [axis.ravel() for axis in np.meshgrid(*choices)]


def _rise_and_fall(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """The rate in, the slower rate out, and the amount at first."""
    slow, ratio = _every(starts.rates(x, y), np.geomspace(1.5, 100, 8))
    return slow * ratio, slow, y.max() * ratio ** (1 / (ratio - 1))


def consecutive(x: Floats, y: Floats) -> Floats:
    return np.array(_rise_and_fall(x, y))


def absorption(x: Floats, y: Floats) -> Floats:
    fast, slow, amount = _rise_and_fall(x, y)
    return np.array([fast, 1 / amount, slow])


def progress(x: Floats, y: Floats) -> Floats:
    rate, substrate, share = _every(
        starts.rates(x, y), y.max() * np.array([1, 1.3, 2]), np.geomspace(0.1, 3, 4)
    )
    return np.array([rate * substrate * (1 + share), share * substrate, substrate])


def epidemic(x: Floats, y: Floats) -> Floats:
    growths = np.geomspace(3, 100, 14) / np.abs(x).max()
    growth, number, first = _every(growths, np.geomspace(1.4, 12, 6), y.max() * np.geomspace(1e-4, 0.3, 8))
    recovery = growth / (number - 1)
    return np.array([number * recovery, y.max() / (1 - (1 + np.log(number)) / number), recovery, first])


def predator_and_prey(x: Floats, y: Floats) -> Floats:
    """Small cycles have the angular frequency √(ac), and large ones are slower."""
    tempos = np.outer(starts.frequencies(x, y)[2:], [1, 1.1, 1.25]).ravel()
    tempo, tilt, predators = _every(tempos, np.geomspace(0.5, 2, 3), np.geomspace(0.15, 3, 7))
    prey = np.ones(len(tempo))
    return np.array([tempo * tilt, tempo / tilt, y.mean() * prey, abs(y[0]) * prey, predators])
