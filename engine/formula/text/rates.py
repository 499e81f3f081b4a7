"""Tells the lines of a system of differential equations by their left sides: dX/dt and X(0)."""

from collections.abc import Sequence
from typing import NamedTuple

from engine.formula.text.lines import Line
from engine.formula.text.names import Scope, canonical, is_name
from engine.formula.text.syntax import Token, value_tokens
from engine.formula.tree.functions import SPELLINGS

TIME = "t"


class Rate(NamedTuple):
    """The two names of dX/dt, each without its d."""

    state: Token
    time: Token


def rate_of(line: Line) -> Rate | None:
    left = line.left
    if len(left) != 3 or left[1].text != "/":
        return None
    if not all(
        token.kind == "NAME" and token.text[0] == "d" and is_name(token.text[1:]) for token in left[::2]
    ):
        return None
    return Rate(*(Token("NAME", token.text[1:], token.start + 1) for token in left[::2]))


def initial_state(line: Line) -> str | None:
    """The X of X(0) or X(-2.5)."""
    kinds = [token.kind for token in line.left if token.kind != "SIGN"]
    is_initial = kinds == ["NAME", "OPEN", "NUMBER", "CLOSE"] and line.left[1].kind == "OPEN"
    return canonical(line.left[0].text) if is_initial else None


def declares_system(lines: Sequence[Line], scope: Scope) -> bool:
    """Where dX and dt are both columns, dX/dt is their ratio, unless X has an initial value."""
    if len(lines) > 1 and any(state and state not in SPELLINGS for state in map(initial_state, lines)):
        return True
    for line in lines:
        rate = rate_of(line)
        is_ratio = all(scope.column(token.text) for token in line.left[::2])
        if rate and not is_ratio and (rate.time.text == TIME or scope.column(rate.time.text)):
            return True
    return False


def names_in_system(lines: Sequence[Line]) -> tuple[list[Token], list[Token]]:
    """With no table to go by: the responses, and then the time, the parameters and the other columns."""
    rates = [rate for line in lines if (rate := rate_of(line))]
    states = {canonical(rate.state.text) for rate in rates}
    others = [line for line in lines if not rate_of(line) and not initial_state(line)]
    right = [
        token for line in lines for token in value_tokens(line.right) if canonical(token.text) not in states
    ]
    parts = {canonical(line.name) for line in others if line.name} & {
        canonical(token.text) for token in right
    }
    responses = [line for line in others if canonical(line.name or "") not in parts]
    left = (
        [token for line in responses for token in line.left] if responses else [rate.state for rate in rates]
    )
    times = [rate.time for rate in rates[:1]]
    return left, [*times, *(token for token in right if canonical(token.text) not in parts)]
