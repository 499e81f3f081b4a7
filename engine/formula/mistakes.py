"""Finds mistakes in the words of a formula before it is parsed, and mends them all in one suggestion."""

import difflib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from engine.checks import listed
from engine.errors import InputError
from engine.formula.functions import ARGUMENT_COUNTS, SPELLINGS
from engine.formula.latex import GREEK
from engine.formula.nodes import mistake
from engine.formula.syntax import MAX_BRACKETS, Word

CLOSERS = {"(": ")", "[": "]", "{": "}"}
ENDS_OPERAND = ("NAME", "QUOTED", "NUMBER", "CLOSE", "SUPERSCRIPT")
BEGINS_OPERAND = ("NAME", "QUOTED", "NUMBER", "OPEN", "ROOT")
FOREIGN_SPELLINGS = {"lg": "log10", "tg": "tan", "arctg": "atan", "sgn": "sign", "fabs": "abs"}
FOREIGN_SPELLINGS |= {"pmin": "min", "pmax": "max", "ceiling": "ceil", "LOG": "log10"}
# These also make natural names for parameters, as in min + (max - min)/(1 + x).
ALSO_NAMES = ("min", "max", "minimum", "maximum", "sign", "floor", "ceil", "power", "pow", "abs")
USAGE = {"where": "where(x < c, a, b)", "min": "min(a, b)", "max": "max(a, b)", "pow": "pow(x, n)"}
USAGE |= {"atan2": "atan2(y, x)", "log": "log(x), or log(x)/log(b) for the base b"}


class Fault(NamedTuple):
    """The text from `start` to `end` should be `replacement`; None where no mending is known."""

    problem: str
    start: int
    end: int
    replacement: str | None = None


def mended(text: str, faults: list[Fault]) -> str:
    pieces, done = [], 0
    for fault in sorted(faults, key=lambda fault: (fault.start, fault.end)):
        if fault.replacement is not None and fault.start >= done:
            pieces += [text[done : fault.start], fault.replacement]
            done = fault.end
    return "".join(pieces) + text[done:]


def report(text: str, faults: list[Fault], also: list[Fault] | None = None) -> InputError:
    """Name the first fault, and suggest the text with all of them mended, and those in `also`."""
    first = min(faults, key=lambda fault: (fault.replacement is not None, fault.start))
    suggestion = None if first.replacement is None else mended(text, faults + (also or []))
    return mistake(first.problem, first.start, suggestion)


@dataclass
class _Bracket:
    opener: Word
    function: Word | None
    commas: list[int] = field(default_factory=list)


def word_faults(words: list[Word], is_known: Callable[[str], bool]) -> list[Fault]:
    """`is_known` says whether a name is certainly a value: a column, or a parameter already fitted."""
    faults = [*_bracket_faults(words), *_stray_faults(words)]
    for word, following in pairwise([*words, Word("END", "", words[-1].end)]):
        if word.kind == "NAME" and following.kind == "OPEN":
            faults += _call_faults(word, following, is_known)
        elif word.text in SPELLINGS and word.text not in ALSO_NAMES and not is_known(word.text):
            faults.append(_bare_function(word, following))
        elif word.kind in ENDS_OPERAND and following.kind in BEGINS_OPERAND:
            faults.append(_missing_operator(word, following))
    return faults


def _bare_function(word: Word, following: Word) -> Fault:
    problem = f"{word.text} is a function, so its argument goes in brackets right after it: {word.text}(x)."
    simple = following.kind in ("NAME", "QUOTED") and following.text not in SPELLINGS
    return Fault(problem, word.start, following.end, f"{word.text}({following.text})" if simple else None)


def _missing_operator(word: Word, following: Word) -> Fault:
    if word.kind == following.kind == "NUMBER":
        problem = "two numbers stand side by side. Join them or put an operator between them."
        return Fault(problem, following.start, following.start)
    problem = f"an operator is missing between {word.text} and {following.text}. Write * to multiply."
    return Fault(problem, word.end, following.start, "*")


def _call_faults(word: Word, opener: Word, is_known: Callable[[str], bool]) -> list[Fault]:
    name = word.text
    if name in SPELLINGS:
        return []
    problem = f"{name} is not a function. To multiply by a bracket, write *."
    product = Fault(problem, word.end, opener.start, "*")
    if is_known(name):
        return [product]
    meant = FOREIGN_SPELLINGS.get(name) or (name.lower() if name.lower() in SPELLINGS else None)
    glued = re.fullmatch(r"(\w{1,4}?)(exp|ln|log|log10|sqrt|sinh?|cosh?|tanh?|erfc?)", name)
    if not meant and glued:
        problem = f"{name} is not a function. Write * between {glued[1]} and {glued[2]}."
        return [Fault(problem, word.start, word.end, f"{glued[1]}*{glued[2]}")]
    if not meant and name != "gamma" and (name in GREEK or not re.fullmatch("[a-z]{3,}[0-9]*", name)):
        return [product]
    if not meant:
        shuffled = [known for known in SPELLINGS if sorted(known) == sorted(name)]
        meant = next(iter(shuffled + difflib.get_close_matches(name, SPELLINGS, 1, 0.75)), None)
    if meant:
        return [Fault(f"there is no function {name}, but there is {meant}.", word.start, word.end, meant)]
    problem = (
        f"there is no function {name}. The functions are ln, {listed(ARGUMENT_COUNTS, None)}. "
        f"To multiply by a parameter, write {name}*(…)."
    )
    return [Fault(problem, word.start, word.end)]


def _stray_faults(words: list[Word]) -> Iterator[Fault]:
    for index, word in enumerate(words):
        if word.kind != "STRAY":
            continue
        before = words[index - 1] if index else word
        if word.text == "." and before.text in ("np", "numpy", "math", "Math"):
            yield Fault(f"functions and pi need no {before.text} before them.", before.start, word.end, "")
        elif word.text == ";":
            replacement = "" if word is words[-1] else ","
            yield Fault(
                "; is not used in formulas. Commas separate arguments.", word.start, word.end, replacement
            )
        elif word.text in '`"“':
            yield Fault("this quotation mark is not closed around a column's name.", word.start, word.end)
        else:
            shown = word.text if word.text.isprintable() else f"the character U+{ord(word.text):04X}"
            problem = (
                f"{shown} has no meaning in a formula. If it is in a column's name, put the name in `…`."
            )
            yield Fault(problem, word.start, word.end)


def _bracket_faults(words: list[Word]) -> Iterator[Fault]:
    stack: list[_Bracket] = []
    for index, word in enumerate(words):
        if word.kind == "OPEN":
            called = index > 0 and words[index - 1].kind == "NAME"
            stack.append(_Bracket(word, words[index - 1] if called else None))
            if len(stack) > MAX_BRACKETS:
                raise mistake(f"brackets nest more than {MAX_BRACKETS} deep. Remove some.", word.start)
        elif word.kind == "COMMA" or (word.text == ";" and stack):
            if stack:
                stack[-1].commas.append(index)
            else:
                yield _comma_fault(words, index)
        elif word.kind == "EQUALS" and stack and stack[-1].function and ")" in _texts(words[index:]):
            yield Fault("to compare two values, write ==.", word.start, word.end, "==")
        elif word.kind == "CLOSE" and not stack:
            yield Fault(f"this {word.text} closes no bracket.", word.start, word.end, "")
        elif word.kind == "CLOSE":
            bracket = stack.pop()
            closer = CLOSERS[bracket.opener.text]
            if word.text != closer:
                yield Fault(f"{bracket.opener.text} is closed by {word.text}.", word.start, word.end, closer)
            yield from _argument_faults(words, bracket)
    if stack:
        opener, end = stack[0].opener, words[-1].end
        yield Fault(f"this {opener.text} is never closed.", opener.start, opener.start, "")
        yield Fault("", end, end, "".join(CLOSERS[bracket.opener.text] for bracket in reversed(stack)))


def _texts(words: list[Word]) -> Iterator[str]:
    return (word.text for word in words)


def _comma_fault(words: list[Word], index: int) -> Fault:
    comma = words[index]
    if 0 < index < len(words) - 1:
        before, after = words[index - 1], words[index + 1]
        touching = before.end == comma.start and comma.end == after.start
        if touching and before.text.isdigit() and after.kind == "NUMBER" and "." not in after.text:
            problem = "numbers in a formula take a decimal point, and no thousands separator."
            return Fault(problem, comma.start, comma.end, ".")
    return Fault("a comma can only separate the arguments of a function. Remove it.", comma.start, comma.end)


def _argument_faults(words: list[Word], bracket: _Bracket) -> list[Fault]:
    commas = [_comma_fault(words, index) for index in bracket.commas]
    decimal = [fault for fault in commas if fault.replacement]
    if bracket.function is None:
        return commas
    if bracket.function.text not in SPELLINGS:
        return decimal
    name = bracket.function.text
    kind, given = SPELLINGS[name], len(commas) + 1
    wanted = ARGUMENT_COUNTS[kind]
    if 0 < given - wanted <= len(decimal):
        return decimal[wanted - given :]
    if given == wanted or (given > wanted and kind in ("min", "max")):
        return []
    count = "1 argument" if wanted == 1 else f"{wanted} arguments"
    problem = f"{name} takes {count}, not {given}. Write {USAGE.get(kind, f'{name}(x)')}."
    return [Fault(problem, bracket.function.start, bracket.function.end)]
