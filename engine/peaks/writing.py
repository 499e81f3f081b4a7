"""Adds a peak to the text of a formula, or takes one out. The rest stays as it was typed."""

import re
from collections.abc import Sequence
from itertools import chain, count

from engine.formula import Formula
from engine.formula.text.intermediates import last_unused
from engine.formula.text.lines import Line, split_lines
from engine.formula.text.names import Scope, canonical, loosely
from engine.formula.text.syntax import split_tokens

# Each # becomes the peak's number. Tailed is a Gaussian convolved with a decay towards higher x.
SHAPES = {
    "Gaussian": "h#*exp(-({x} - c#)^2/(2*s#^2))",
    "Lorentzian": "h#/(1 + (({x} - c#)/g#)^2)",
    "Voigt": "A#*voigt({x} - c#, s#, g#)",
    "Tailed": "A#/(2*tau#)*exp(s#^2/(2*tau#^2) - ({x} - c#)/tau#)*erfc((s#/tau# - ({x} - c#)/s#)/sqrt(2))",
}


def _lines(text: str, scope: Scope) -> list[Line]:
    return split_lines(text, split_tokens(text, scope.phrases(text)))


def polynomial_instead(text: str, columns: Sequence[str], x: str, degree: int) -> str:
    """A baseline for the same left side. Its parameters come in the order of the powers of x."""
    scope = Scope(tuple(columns))
    taken = set(map(loosely, scope.spellings))
    variable = scope.reference(x)
    stems = chain(["b", "base"], (f"base{number}_" for number in count(2)))
    stem = next(one for one in stems if all(f"{one}{power}" not in taken for power in range(3)))
    terms = [f"{stem}0", f"{stem}1*{variable}", f"{stem}2*{variable}^2"][: degree + 1]
    left = last_unused(_lines(text, scope)).left
    return (f"{text[left[0].start : left[-1].end]} = " if left else "") + " + ".join(terms)


def with_peak(text: str, columns: Sequence[str], x: str, shape: str) -> str:
    """The peak gets a line of its own, and is the last term of the sum."""
    scope = Scope(tuple(columns))
    lines = _lines(text, scope)
    taken = {
        *map(loosely, scope.spellings),
        *(loosely(token.text) for line in lines for token in line.tokens),
    }
    template = f"peak# = {SHAPES[shape]}"
    stems = re.findall(r"(\w+)#", template)
    number = next(n for n in count(1) if not any(loosely(f"{stem}{n}") in taken for stem in stems))
    line = template.replace("#", str(number)).format(x=scope.reference(x))
    response = last_unused(lines)
    start = response.start
    end = response.tokens[-1].end
    return f"{text[:start]}{line}\n{text[start:end]} + peak{number}{text[end:]}"


def without_line(formula: Formula, columns: Sequence[str], name: str) -> str | None:
    """Without a named part, or None unless that is used just once, as a later term of the sum."""
    text = formula.text
    lines = _lines(text, Scope(tuple(columns)))
    uses = [token for line in lines for token in line.right if canonical(token.text) == name]
    own = [line for line in lines if canonical(line.name or "") == name]
    tokens = last_unused(lines).right
    if len(own) != 1 or len(uses) != 1 or uses[0] not in tokens[2:]:
        return None
    at = tokens.index(uses[0])
    kinds = [token.kind for token in tokens[:at]]
    depth = kinds.count("OPEN") - kinds.count("CLOSE")
    if depth or any(token.kind != "SIGN" for token in (tokens[at - 1], *tokens[at + 1 : at + 2])):
        return None
    if tokens[at - 2].kind in ("SIGN", "TIMES", "POWER"):
        return None
    after = min((line.start for line in lines if line.start > own[0].start), default=len(text))
    for start, end in sorted([(own[0].start, after), (tokens[at - 2].end, uses[0].end)], reverse=True):
        text = text[:start] + text[end:]
    return text.strip().rstrip(";")
