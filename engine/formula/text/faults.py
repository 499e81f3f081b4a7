"""A fault in typed text, its mending, and the one gate that every suggestion passes."""

import difflib
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from engine.errors import InputError
from engine.formula.text.lines import LINE_BREAK, on_one_line
from engine.formula.tree.nodes import located, mistake

Parsed = TypeVar("Parsed")
# Mending one kind of mistake can bring another to light.
_MAX_MENDINGS = 5
_MAX_SHOWN = 300


class Fault(NamedTuple):
    """The text from `start` to `end` should be `replacement`; None where the meaning is in doubt."""

    problem: str
    start: int
    end: int
    replacement: str | None = None


def with_corrections(text: str, faults: list[Fault]) -> str:
    pieces = []
    done = 0
    for fault in sorted(faults, key=lambda fault: (fault.start, fault.end)):
        if fault.replacement is not None and fault.start >= done:
            pieces += [text[done : fault.start], fault.replacement]
            done = fault.end
    return "".join(pieces) + text[done:]


def report(text: str, faults: list[Fault], also: Iterable[Fault] = ()) -> InputError:
    """Name the first fault, and suggest the text with all of them mended, and those in `also`."""
    first = min(faults, key=lambda fault: (fault.replacement is not None, fault.start))
    every = [*faults, *also]
    is_certain = all(fault.replacement is not None for fault in every)
    return mistake(first.problem, first.start, with_corrections(text, every) if is_certain else None)


def parse_or_suggest(parse: Callable[[str], Parsed], text: str) -> Parsed:
    """`parse(text)`, whose refusal carries a suggestion only if `parse` accepts that."""
    try:
        return parse(text)
    except InputError as error:
        message = placed(error, text)
        suggestion = _accepted(parse, error.suggestion)
        if suggestion is not None and len(suggestion) <= _MAX_SHOWN:
            message += f" Did you mean: {on_one_line(suggestion)}"
        raise InputError(message, topic=error.topic, position=error.position, suggestion=suggestion) from None


def placed(error: InputError, text: str) -> str:
    """The message, with its line if the text has several."""
    has_lines = LINE_BREAK.search(text.strip())
    return located(error, LINE_BREAK.split(text[: error.position])) if has_lines else str(error)


def _accepted(parse: Callable[[str], object], suggestion: str | None) -> str | None:
    for _ in range(_MAX_MENDINGS):
        if suggestion is None:
            break
        try:
            parse(suggestion)
        except InputError as error:
            suggestion = error.suggestion
        else:
            return suggestion
    return None


def misspelling_of(name: str, choices: Iterable[str], likeness: float) -> str | None:
    """The choice that `name` is a slip for. tau3 is no slip for tau1, nor lnrate for rate."""
    name, digits = name[:100], re.findall(r"\d+", name)
    possible = [
        choice
        for choice in choices
        if (not digits or re.findall(r"\d+", choice) == digits) and not name[2:].endswith(choice)
    ]
    return next(iter(difflib.get_close_matches(name, possible, 1, likeness)), None)
