"""Carries the text of a formula over to other columns, keeping its spacing."""

from collections.abc import Mapping, Sequence
from itertools import count

from engine.formula.faults import Fault, mended
from engine.formula.names import PI, Scope, loosely
from engine.formula.syntax import split_words, value_words


def replace_columns(text: str, columns: Sequence[str], mapping: Mapping[str, str]) -> str:
    """The same formula on other columns.

    `columns` are those that the text was written for; the values of `mapping` need not be among them.
    A parameter that a new column would capture is renamed.
    """
    names = tuple(map(str, columns))
    source = Scope(tuple(dict.fromkeys([*mapping, *names])))
    target = Scope(tuple(dict.fromkeys([*names, *mapping.values()])))
    return rewrite(text, source, target, mapping, keep_lookalikes=True)


def rewrite(
    text: str, source: Scope, target: Scope, mapping: Mapping[str, str], *, keep_lookalikes: bool
) -> str:
    """`keep_lookalikes` lets a parameter T stay beside a column t that the formula uses."""
    words = split_words(text, source.phrases(text))
    names = value_words(words)
    meant = filter(None, (source.column(word.text) for word in names))
    used = {mapping.get(column, column) for column in meant} if keep_lookalikes else set()
    clashing = {loosely(name) for name, column in target.spellings.items() if column not in used}
    taken = {loosely(name) for name in [*target.spellings, *(word.text for word in names)]}
    edits = []
    for word in names:
        column = source.column(word.text)
        if column is not None and column in mapping:
            edits.append(Fault("", word.start, word.end, target.reference(mapping[column])))
        elif (
            column is None
            and word.kind == "NAME"
            and word.text not in PI
            and (target.column(word.text) or loosely(word.text) in clashing)
        ):
            fresh = (f"{word.text}_{number}" for number in count(1))
            renamed = next(name for name in fresh if loosely(name) not in taken)
            edits.append(Fault("", word.start, word.end, renamed))
    return mended(text, edits)
