"""Notation that is read one way here and another way elsewhere."""

import re
from collections.abc import Iterator

from engine.formula.hints.calls import SYMBOL
from engine.formula.hints.indices import bracketed_numbers
from engine.formula.text.syntax import Token
from engine.formula.text.token_stream import TokenStream
from engine.formula.tree.functions import SPECIAL
from engine.formula.tree.nodes import Node


def notation_notes(tokens: list[Token], left: Node, right: Node) -> list[str]:
    nodes = [*left.walk(), *right.walk()]
    notes = [*_base_of_log(nodes), *_constants_fitted(nodes), *_functions_that_are_values(nodes)]
    notes += [
        f"{tokens[at].text}{number}{tokens[at + 2].text} is read as the number {number}. "
        "If it is a parameter, give it a name."
        for at, number in bracketed_numbers(TokenStream(tokens, ())).items()
        if at == 0 or tokens[at - 1].kind != "POWER"
    ]
    return list(dict.fromkeys(notes))


def _is_ten(node: Node) -> bool:
    return node.kind == "number" and node.value == 10


def _varies(node: Node) -> bool:
    return any(each.kind in ("parameter", "column") for each in node.walk())


def _base_of_log(nodes: list[Node]) -> Iterator[str]:
    """Whoever writes log(10) knows what log means, and 10^-3 is only a number."""
    logs = [node for node in nodes if node.kind == "log" and node.text == "log"]
    knows = any(_is_ten(node.children[0]) for node in logs)
    powers = (node.children for node in nodes if node.kind == "pow")
    if logs and not knows and any(_is_ten(base) and _varies(exponent) for base, exponent in powers):
        yield (
            "log is the natural logarithm, but the formula also raises 10 to a power. "
            "Write log10 for base 10, or ln if the natural one is meant."
        )


def _functions_that_are_values(nodes: list[Node]) -> Iterator[str]:
    values = {node.text for node in nodes if node.kind in ("parameter", "column")}
    for name in sorted(values & SPECIAL & {node.kind for node in nodes}):
        yield f"{name}(…) is read as the function. To multiply by {name}, write {name}*(…)."


def _constants_fitted(nodes: list[Node]) -> Iterator[str]:
    for node in nodes:
        if node.kind == "parameter" and node.text in ("Pi", "PI"):
            yield f"{node.text} is fitted as a parameter. For the number π, write pi."
        if node.kind != "pow" or node.children[0].kind != "parameter":
            continue
        name = node.children[0].text
        exponent = node.children[1]
        glued = re.fullmatch(f"({SYMBOL})e", name)
        if (name == "e" and exponent.kind != "number") or (
            (glued or name == "E") and exponent.names("column")
        ):
            meant = f"{glued[1]}*exp" if glued else "exp"
            yield (
                f"{name} is fitted as a parameter. "
                f"For the exponential function, write {meant}(…) and not {name}^(…)."
            )
