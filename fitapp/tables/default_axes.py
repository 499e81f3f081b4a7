"""First choices for a table that has just been opened: its x and y, and whether a model suits them."""

import re
from collections.abc import Callable

import numpy as np

import engine
from engine.arrays import Floats
from engine.errors import InputError
from engine.formula import NamedModel, parse_formula
from engine.formula.text.names import without_unit
from fitapp.table import Table

COLUMNS_WEIGHED = 60
ROWS_WEIGHED = 5000
ROWS_FITTED = 300
COUNTER = (
    r"|index|idx|id|i|n|n[or°º]|num\w*|row\w*|line|obs\w*|point\w*|record|sample\w*|run|unnamed\w*|\w+_id"
)
UNNAMED = r"col\d+"
SCATTER = r"(\w+_)?(s[de]m?|sigma|σ|st_?d_?(dev|err)?|err(or)?|unc\w*|noise)(_\w+)?|d[xy]|[xy]err|w|weights"
LABEL = r"rep(licate)?|group|batch|subject|trial|well|plate"
CLOCK = r"t|time\w*|date\w*|datum|zeit|temps|tiempo|elapsed\w*"
FLAG = r"(\w+_)?(flags?|status|state|mode|valid|ok|quality|overload|code|cycle|step|segment)(_\w+)?"
TEMPERATURE = r"(\w+_)?temp(eratur\w*|érature)?(_\w+|\d*)"
SETTING = rf"{CLOCK}|x\d*|conc\w*|dose|substrate|wavelength|λ"


def default_axes(table: Table) -> tuple[str, str]:
    numeric = table.numeric_columns
    if len(numeric) < 2:
        raise InputError(
            f"A fit needs two columns of numbers, and this table has {'one' if numeric else 'none'}.",
            topic="data",
        )
    x, y = (next((name for name in numeric if _called(name, axis)), None) for axis in "xy")
    if x and y:
        return x, y
    step = len(table.frame) // ROWS_WEIGHED + 1
    whole = {name: table.frame[name].to_numpy() for name in numeric[:COLUMNS_WEIGHED]}
    seen = {name: values[::step][np.isfinite(values[::step])] for name, values in whole.items()}

    names = _without(list(seen), lambda name: not seen[name].size, keep=2)
    names = _without(names, lambda name: not seen[name].size or np.ptp(seen[name]) == 0, keep=2)
    names = _without(names, lambda name: _called(name, f"{SCATTER}|{LABEL}"), keep=2)
    counters = [name for name in names if _called(name, COUNTER) and _counts(whole[name])]
    # Without a name, 1, 2, 3… may be a time. It is an index if the next column could be x instead.
    if _called(names[0], UNNAMED) and _counts(whole[names[0]]) and _ordered(seen[names[1]]):
        counters.append(names[0])
    names = _without(names, counters.__contains__, keep=2)

    x = x or _likeliest_x([name for name in names if name != y], seen)
    others = [name for name in names if name != x]
    # What an instrument logs beside its measurement, from the least likely to be wanted.
    for incidental in (
        lambda name: _called(name, FLAG) or _is_switch(seen[name]),
        lambda name: _called(x, CLOCK) and _called(name, CLOCK),
        lambda name: (
            _called(name, TEMPERATURE) or "°" in name[:2] or table.units.get(name) in ("°C", "°F", "K")
        ),
    ):
        others = _without(others, incidental, keep=1)
    return x, y or others[0]


def _is_switch(values: Floats) -> bool:
    levels = np.unique(values)
    return len(values) > 4 and len(levels) <= 2 and bool((levels == levels.round()).all())


def _likeliest_x(names: list[str], seen: dict[str, Floats]) -> str:
    named = next((name for name in names if _called(name, SETTING)), names[0])
    if not _called(named, CLOCK):
        return named
    if named != names[0] and _ordered(seen[names[0]]):  # a time that was measured, such as a pendulum's
        return names[0]
    # Of a date and a time, the one with more distinct values.
    return max((name for name in names if _called(name, CLOCK)), key=lambda name: len(np.unique(seen[name])))


def beats_a_line(model: NamedModel, table: Table, x: str, y: str) -> bool:
    pairs = table.frame[[x, y]].iloc[:: len(table.frame) // ROWS_FITTED + 1].to_numpy()
    columns = dict(zip("xy", pairs[np.isfinite(pairs).all(axis=1)].T, strict=True))
    formula = model.formula_for("x", "y", list(columns))
    try:
        line = engine.fit("y = a + b*x", columns, method="gn", max_iterations=3)
        names = parse_formula(formula, list(columns)).parameters
        start = dict(zip(names, model.estimate_start(*columns.values()), strict=True))
        return engine.fit(formula, columns, start=start, method="lm", max_iterations=30).sse <= line.sse
    except InputError:
        return False


def _called(column: str, pattern: str) -> bool:
    return re.fullmatch(pattern, without_unit(column)[:40], re.IGNORECASE) is not None


def _without(names: list[str], unwanted: Callable[[str], bool], keep: int) -> list[str]:
    """The names that are wanted, made up to `keep` with the first of the rest, in their order."""
    dropped = list(filter(unwanted, names))
    spared = max(keep - len(names) + len(dropped), 0)
    return [name for name in names if name not in dropped[spared:]]


def _counts(values: Floats) -> bool:
    head = values[:ROWS_WEIGHED]
    return bool(np.isfinite(head).all() and (head == head.round()).all() and (np.diff(head) > 0).all())


def _ordered(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())
