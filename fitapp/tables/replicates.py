"""Which columns look like replicates of one condition, to judge by their names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fitapp.table import Table

_WORD = (
    r"(?:(?:bio|tech)[a-z]*[ ._-]*)?"
    r"(?:rep(?:l|licate?|licata?|lika?t|eat|etition)?|trial|run|exp(?:t|eriment)?|dup(?:licate)?|wdh)"
)
_EDGE = " _-–.:,/#|"
_MARK = r"(\d{1,3}|(?<![a-z])(?:[ivx]{1,4}|[a-l]))"
# Tried in this order. The first says in a word that it is a replicate, anywhere in the name.
_WORDED = re.compile(rf"[(\[]?(?<![^\W\d_]){_WORD}[ ._#-]*{_MARK}(?![^\W_])[)\]]?", re.IGNORECASE)
_REPEATED = re.compile(r"(.+?)(?:_|\.| ?\()(\d{1,3})\)?")  # what programs make of a name that repeats
_NUMBERED = re.compile(
    rf"(?:(?<![^\W\d_])[rny])?[(\[#]?{_MARK}[)\]]?(?=(?: ?[(\[][^()\[\]]+[)\]])?$)", re.IGNORECASE
)
_LEADING = re.compile(r"^(?:[rn#])?(\d{1,2})(?=[ _.:-]+[^\W\d])", re.IGNORECASE)
# Names that a number turns into different quantities, and not into repeats of one.
_DISTINCT = re.compile(r"x|col(umn)?|ch(an(nel)?)?|var|v|t|z|pc|unnamed", re.IGNORECASE)
_SERIES = (
    [str(number) for number in range(1, 100)],
    "abcdefghijkl",
    ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"],
)
UNNAMED_CONDITION = "response"


@dataclass(frozen=True)
class ReplicateProposal:
    """`sure` if the names leave little doubt, so that the grouping may be made unasked."""

    conditions: dict[str, tuple[str, ...]]
    sure: bool


def propose_conditions(table: Table, taken: Sequence[str | None]) -> ReplicateProposal | None:
    """`taken` are the columns that have another role, such as x."""
    names = [name for name in table.numeric_columns if name not in taken]
    conditions: dict[str, tuple[str, ...]] = {}
    explicit = table.name.lower().endswith(".pzfx")
    for find in (_worded, _repeated, _numbered):
        for stem, columns in list(find(names)):
            label = stem or UNNAMED_CONDITION
            units = {table.units[name] for name in columns if table.units.get(name)}
            if label not in conditions and len(units) < 2 and set(columns) <= set(names):
                conditions[label] = columns
                explicit |= find is not _numbered
                names = [name for name in names if name not in columns]
    if not conditions:
        return None
    place = {name: at for at, name in enumerate(table.columns)}
    ordered = dict(sorted(conditions.items(), key=lambda item: place[item[1][0]]))
    sizes = [len(columns) for columns in ordered.values()]
    one_quantity = len({table.units.get(columns[0], "") for columns in ordered.values()}) == 1
    return ReplicateProposal(ordered, one_quantity and (explicit or (len(sizes) > 1 and min(sizes) > 2)))


def _worded(names: list[str]) -> Iterator[tuple[str, tuple[str, ...]]]:
    for stem, marked in _by_stem(names, _WORDED).items():
        if len(marked) > 1:
            yield stem, tuple(marked)


def _repeated(names: list[str]) -> Iterator[tuple[str, tuple[str, ...]]]:
    copies: dict[str, dict[str, int]] = {name: {} for name in names}
    for name in names:
        if (match := _REPEATED.fullmatch(name)) and match[1] in copies:
            copies[match[1]][name] = int(match[2])
    for name, own in copies.items():
        numbers = list(own.values())
        if numbers and numbers[0] in (1, 2) and numbers == list(range(numbers[0], numbers[0] + len(own))):
            yield name, (name, *own)


def _numbered(names: list[str]) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Counted from the start, since A260 and A280, or 10 nM and 30 nM, are not replicates."""
    for pattern in (_NUMBERED, _LEADING):
        for stem, marked in _by_stem(names, pattern).items():
            marks = [mark.lower().lstrip("0") for mark in marked.values()]
            counted = any(marks == list(series[: len(marks)]) for series in _SERIES)
            bare = any(name.lower() == mark for name, mark in zip(marked, marks, strict=True))
            if len(marks) > 1 and counted and not bare and not _DISTINCT.fullmatch(stem):
                yield stem, tuple(marked)


def _by_stem(names: list[str], pattern: re.Pattern[str]) -> dict[str, dict[str, str]]:
    """For what is left of the names without their marks, each column and its mark."""
    stems: dict[str, dict[str, str]] = {}
    for name in names:
        if match := pattern.search(name):
            sides = (name[: match.start()].strip(_EDGE), name[match.end() :].strip(_EDGE))
            stem = " ".join(filter(None, sides))
            alike = next((seen for seen in stems if seen.casefold() == stem.casefold()), stem)
            stems.setdefault(alike if pattern is _WORDED else stem, {})[name] = match[1]
    return stems
