"""Carries the text of a formula over to other columns, keeping its spacing."""

from collections.abc import Mapping, Sequence
from itertools import count

from engine.formula.text.faults import Fault, with_corrections
from engine.formula.text.lines import Line, split_lines
from engine.formula.text.names import PI, Scope, is_name, loosely
from engine.formula.text.rates import TIME, declares_system, initial_state, rate_of
from engine.formula.text.syntax import Token, split_tokens, value_tokens


def replace_columns(text: str, columns: Sequence[str], mapping: Mapping[str, str]) -> str:
    """Carry a formula over to other columns. A parameter that a new column would capture is renamed.

    Parameters
    ----------
    text : str
        The formula.
    columns : list of str
        Those that it was written for.
    mapping : mapping
        The new name for each column that changes.

    Returns
    -------
    str
        The formula, with its spacing kept.

    Examples
    --------
    >>> replace_columns("y = a*x", ["x", "y"], {"x": "dose"})
    'y = a*dose'
    """
    names = tuple(map(str, columns))
    source = Scope(tuple(dict.fromkeys([*mapping, *names])))
    target = Scope(tuple(dict.fromkeys([*names, *mapping.values()])))
    return rewrite(text, source, target, mapping, keep_lookalikes=True)


def rewrite(
    text: str, source: Scope, target: Scope, mapping: Mapping[str, str], *, keep_lookalikes: bool
) -> str:
    """`keep_lookalikes` lets a parameter T stay beside a column t that the formula uses."""
    tokens = split_tokens(text, source.phrases(text))
    names = value_tokens(tokens)
    lines = split_lines(text, tokens)
    kept: set[Token] = set()  # tokens that mean no column, whatever their names
    times: list[Token] = []
    if declares_system(lines, source):
        names, kept, times = _names_in_system(lines, source)
    meant = filter(None, (source.column(token.text) for token in names))
    used = {mapping.get(column, column) for column in meant} if keep_lookalikes else set()
    clashing = {loosely(name) for name, column in target.spellings.items() if column not in used}
    taken = {loosely(name) for name in [*target.spellings, *(token.text for token in names)]}
    edits = []
    for token in names:
        column = None if token in kept else source.column(token.text)
        if column is not None and column in mapping:
            reference = target.reference(mapping[column])
            is_unspellable = token in times and not is_name(reference)  # no quoted name can follow a d
            edits.append(Fault("", token.start, token.end, TIME if is_unspellable else reference))
        elif (
            column is None
            and token.kind == "NAME"
            and token.text not in PI
            and not (token in kept and source.column(token.text))
            and (target.column(token.text) or loosely(token.text) in clashing)
        ):
            fresh = (f"{token.text}_{number}" for number in count(1))
            renamed = next(name for name in fresh if loosely(name) not in taken)
            edits.append(Fault("", token.start, token.end, renamed))
    return with_corrections(text, edits)


def _names_in_system(lines: list[Line], source: Scope) -> tuple[list[Token], set[Token], list[Token]]:
    """The names to look at, those of them that are states, and those that are the time of a rate.

    A state that is fitted by its name alone goes wherever its column does.
    """
    rates = [rate for line in lines if (rate := rate_of(line))]
    others = [line for line in lines if not rate_of(line) and not initial_state(line)]
    left = [token for line in others for token in value_tokens(line.left)]
    right = [token for line in lines for token in value_tokens(line.right)]
    right += [
        *(token for rate in rates for token in rate),
        *(line.left[0] for line in lines if initial_state(line)),
    ]
    states = (
        {rate.state.text for rate in rates} if any(source.column(token.text) for token in left) else set()
    )
    unnamed_time = {rate.time.text for rate in rates if source.column(rate.time.text) is None}
    names = [token for token in (*left, *right) if token.text not in unnamed_time]
    return names, {token for token in right if token.text in states}, [rate.time for rate in rates]
