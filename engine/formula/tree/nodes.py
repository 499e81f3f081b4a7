"""The tree of a formula, as it was typed: nothing is reordered, expanded or cancelled."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from engine.errors import InputError

COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne")
WAVES = ("sin", "cos", "tan")
CONDITIONS = (*COMPARISONS, "and", "or", "not")


@dataclass(frozen=True, slots=True)
class Node:
    """`kind` is an operator, a function or a leaf.

    The leaves are "number", "name", "parameter", "column", "intermediate" and "state".
    "add" and "mul" take any number of children; a subtracted term is wrapped in "neg" and a divisor
    in "inv". A leaf's `text` is its name or its digits. `start` is an offset into the typed text.
    """

    kind: str
    children: tuple["Node", ...] = ()
    text: str = ""
    value: float = 0.0
    start: int = field(default=0, compare=False)

    def walk(self) -> Iterator["Node"]:
        """This node and all below it, in reading order."""
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.children))

    def names(self, kind: str) -> tuple[str, ...]:
        """The distinct leaves of one kind, in order of first appearance."""
        return tuple(dict.fromkeys(node.text for node in self.walk() if node.kind == kind))

    def depth(self) -> int:
        level = [self]
        depth = 0
        while level:
            level = [child for node in level for child in node.children]
            depth = depth + 1
        return depth


def number(value: int) -> Node:
    return Node("number", text=str(value), value=float(value))


def located(error: InputError, lines_before: list[str]) -> str:
    """The message with its line. `lines_before` are those of the text up to the mistake."""
    place = f"At line {len(lines_before)}, character {len(lines_before[-1]) + 1}:"
    return re.sub(r"^At character \d+:", place, str(error))


def mistake(problem: str, position: int | None = None, suggestion: str | None = None) -> InputError:
    """The error for a mistake in typed text. `problem` is one or more whole sentences."""
    if position is not None:
        problem = f"At character {position + 1}: {problem}"
    return InputError(problem, topic="model", position=position, suggestion=suggestion)
