"""The choices that define a fit, in words."""

from collections.abc import Mapping

from engine.checks import listed, plural
from fitapp.setups import Setup
from fitapp.setups.fit import FitChoices, Wells


def choices_in_words(setup: FitChoices) -> dict[str, str]:
    """By label, for those that were made. The formula, the start and the method are not among them."""
    bounds = [
        " ≤ ".join(filter(None, [_typed(low), name, _typed(high)]))
        for name, (low, high) in setup.bounds.items()
        if (low, high) != (None, None)
    ]
    facts = {
        "Responses": ", ".join(setup.responses) if setup.more_y else "",
        "Conditions": "; ".join(
            f"{name} ({', '.join(columns)})" for name, columns in setup.conditions.items()
        ),
        "Control (100%)": setup.control is not None and f"the mean {wells_in_words(setup.control, setup.x)}",
        "Blank (0)": setup.blank is not None and f"the mean {wells_in_words(setup.blank, setup.x)}",
        "Groups by": setup.by,
        "Shared parameters": ", ".join(setup.shared) if setup.grouped else "",
        "Weights": setup.weights,
        "Known standard deviations": setup.sigma,
        "Variance": "that of Poisson counts" if setup.variance == "poisson" else setup.variance,
        "Known errors in x": _typed(setup.sigma_x),
        "Errors in x, relative to y": _typed(setup.relative_sigma_x),
        "Frequencies": setup.frequencies,
        "Loss": setup.loss,
        "Fixed": assignments(setup.fixed),
        "Bounds": ", ".join(bounds),
        "Constraints": "; ".join(setup.constraints),
    }
    return {name: fact for name, fact in facts.items() if fact}


def exclusions_in_words(setup: Setup, limit: int = 50) -> str:
    cells = (f"{name} in row {row + 1}" for row, name in setup.cells_left_out)
    return "; ".join(filter(None, [_rows(setup.excluded), listed(cells, limit)]))


def wells_in_words(wells: Wells, x: str | None) -> str:
    if isinstance(wells, str):
        return f"of {wells}"
    return f"in {_rows(wells)}" if isinstance(wells, tuple) else f"at {x or 'x'} = {wells:.12g}"


def assignments(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {_typed(value)}" for name, value in values.items() if value is not None)


def _rows(positions: tuple[int, ...]) -> str:
    return f"{plural('row', len(positions))} {listed(row + 1 for row in positions)}" if positions else ""


def _typed(value: object) -> str:
    if value is None:
        return ""
    return f"{value:.12g}" if isinstance(value, float) else str(value)
