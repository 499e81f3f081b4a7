"""The columns that weights, sigma and errors in x read, whether they are named or stand in a formula."""

from collections.abc import Sequence

from engine.errors import InputError
from engine.formula.parsing.row_formulas import by_response, parse_row_formula
from fitapp.setups.fit import FitChoices

ROW_OPTIONS = ("weights", "sigma", "frequencies", "sigma_x", "relative_sigma_x")


def columns_of(option: str, columns: Sequence[str], setup: FitChoices) -> tuple[str, ...] | None:
    """None if the option cannot be worked out from these columns."""
    text = getattr(setup, option)
    if not isinstance(text, str) or text in columns:
        return (text,) if isinstance(text, str) else ()
    try:
        parts = by_response(text, columns) or {}
        read = (
            parse_row_formula(each, option, tuple(columns), setup.x, setup.y)
            for each in parts.values() or [text]
        )
        return (*parts, *(name for formula in read for name in formula.predictors))
    except InputError:
        return None


def scatter_columns(columns: Sequence[str], setup: FitChoices) -> list[str]:
    found = (name for option in ROW_OPTIONS for name in columns_of(option, columns, setup) or ())
    return list(dict.fromkeys(found))


def reserved_columns(columns: Sequence[str], setup: FitChoices) -> list[str | None]:
    """The columns that cannot also be responses."""
    scatter = (name for name in scatter_columns(columns, setup) if name not in setup.responses)
    return [setup.x, setup.by, *scatter]
