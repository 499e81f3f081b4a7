"""The ways a run can end, with their names and colours. Failures are also hatched, and minima lettered."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Ints
from engine.stopping import LAST_CONVERGED, STOPS, Stop

BEST_COLOUR = "#0072b2"
MINIMUM_COLOURS = ("#e69f00", "#009e73", "#cc79a7", "#5d45b5", "#d9c400", "#7fb069", "#f08a5d")


@dataclass(frozen=True)
class OutcomeStyle:
    title: str
    colour: str
    meaning: str
    stops: tuple[Stop, ...] = ()


# An outcome is a place in this list, or past its end by the number of a minimum.
KINDS = (
    OutcomeStyle("Not computed", "#f4f5f7", "The map has not finished this run.", (Stop.STOPPED_BY_CALLER,)),
    OutcomeStyle("Another minimum", "#8fb8ad", "Converged, at one of too many minima to list."),
    OutcomeStyle("Diverged", "#c2361b", "The parameters or the model ran off to infinity.", (Stop.DIVERGED,)),
    OutcomeStyle("Singular", "#33303b", "The step is undefined: its matrix lost rank.", (Stop.SINGULAR,)),
    OutcomeStyle(
        "Out of iterations",
        "#a39b8b",
        "Still moving when a limit was reached.",
        (Stop.ITERATION_LIMIT, Stop.EVALUATION_LIMIT, Stop.TIME_LIMIT),
    ),
    OutcomeStyle(
        "Stalled",
        "#8c5a1e",
        "Stuck short of a minimum: on a plateau, or with no step that lowers SSE.",
        (Stop.ROUNDING, Stop.NO_DECREASE, Stop.PLATEAU),
    ),
    OutcomeStyle(
        "Saddle or maximum", "#882266", "The gradient is zero, but this is no minimum.", (Stop.SADDLE,)
    ),
    OutcomeStyle(
        "Cannot start",
        "#cfd3d8",
        "The model is not finite at the start, or no point meets the constraints.",
        (Stop.NOT_FINITE_AT_START, *(stop for stop in STOPS if stop.infeasible)),
    ),
)
NOT_COMPUTED = 0
ANOTHER_MINIMUM = 1
FIRST_FAILURE = 2
FIRST_MINIMUM = len(KINDS)

_PLACES = {stop: place for place, kind in enumerate(KINDS) for stop in kind.stops}
_BY_CODE = np.array([ANOTHER_MINIMUM if stop.converged else _PLACES[stop] for stop in STOPS])


def outcomes_of(stop: Ints, minimum: Ints) -> Ints:
    return np.where((stop <= LAST_CONVERGED) & (minimum >= 0), FIRST_MINIMUM + minimum, _BY_CODE[stop])


def stop_title(stop: Stop) -> str:
    special = {
        Stop.STOPPED_BY_CALLER: "Stopped",
        Stop.EVALUATION_LIMIT: "Out of evaluations",
        Stop.TIME_LIMIT: "Out of time",
    }
    return "Converged" if stop.converged else special.get(stop) or KINDS[_PLACES[stop]].title


def letters(number: int) -> str:
    """A to Z, then AA, as a spreadsheet names its columns."""
    rest, last = divmod(number, 26)
    return (letters(rest - 1) if rest else "") + chr(ord("A") + last)


def share_text(share: float) -> str:
    """Never 0% or 100% unless that is exact."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}" if 0 < share < 0.01 or 0.99 < share < 1 else f"{share:.0%}"
