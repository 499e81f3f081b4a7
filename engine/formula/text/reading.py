"""The steps that formulas, derived quantities and constraints share on the way from text to a tree."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from engine.formula.text.syntax import Token, split_tokens
from engine.formula.tree.nodes import CONDITIONS, Node, mistake, number


def read_tokens(text: str, phrases: Iterable[str], example: str) -> list[Token]:
    tokens = split_tokens(text, phrases)
    if not tokens:
        raise mistake(f"Nothing is typed. Write something like {example}")
    return tokens


def pi_at(start: int) -> Node:
    return Node("number", text="π", value=math.pi, start=start)


def resolve(node: Node, meaning: Callable[[Node], Node], *, as_condition: bool = False) -> Node:
    """Replace each name by its meaning. In arithmetic a condition is 1 or 0; as a condition, 0 is false."""
    if node.kind == "name":
        node = meaning(node)
    elif node.children:
        children = []
        for index, child in enumerate(node.children):
            is_condition = node.kind in ("and", "or", "not") or (node.kind == "where" and index == 0)
            children.append(resolve(child, meaning, as_condition=is_condition))
        node = replace(node, children=tuple(children))
    if as_condition and node.kind not in CONDITIONS:
        return Node("ne", (node, number(0)), start=node.start)
    if not as_condition and node.kind in CONDITIONS:
        return Node("where", (node, number(1), number(0)), start=node.start)
    return node
