"""Lines that name a part of the model, and the putting of each part in the place of its name."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from engine.formula.text.lines import Line
from engine.formula.text.names import PI, Scope, canonical
from engine.formula.text.syntax import MAX_DEPTH, value_tokens
from engine.formula.tree.nodes import Node, mistake

# A part that is used twice on each of many lines doubles the tree at each.
MAX_NODES = 20_000


def sort_lines(lines: Sequence[Line], scope: Scope) -> tuple[dict[str, Line], list[Line]]:
    """The intermediates by name, and the other lines, of which there is at least one."""
    named = [line for line in lines if line.name and scope.column(line.name) is None]
    if len(named) == len(lines):  # the name of the column to fit is mistyped
        named.remove(last_unused(lines))
    return by_name(named), [line for line in lines if line not in named]


def by_name(named: Sequence[Line], taken: Collection[str] = ()) -> dict[str, Line]:
    intermediates: dict[str, Line] = {}
    for line in named:
        name = canonical(line.name or "")
        if name in intermediates or name in PI or name in taken:
            raise mistake(f"{line.name} is already defined. Give this line another name.", line.start)
        intermediates[name] = line
    return intermediates


def last_unused(lines: Sequence[Line]) -> Line:
    """The line that gives the response, as far as that can be told without a table."""
    used = {canonical(token.text) for line in lines for token in value_tokens(line.right)}
    return next((line for line in reversed(lines) if canonical(line.name or "") not in used), lines[-1])


class Expansion:
    """Writes trees out in full. `parts` may use each other, whatever their order."""

    def __init__(self, parts: Mapping[str, Node]) -> None:
        self._parts = parts
        self._done: dict[str, tuple[Node, int, int]] = {}
        self._open: list[str] = []

    def of(self, tree: Node) -> Node:
        return self._expanded(tree, 1)[0]

    def unused(self) -> list[str]:
        return [name for name in self._parts if name not in self._done]

    def _expanded(self, node: Node, level: int) -> tuple[Node, int, int]:
        """The tree, with its size and its depth."""
        if not self._parts:
            return node, 0, 0
        if level > MAX_DEPTH:
            raise self._too_large(node)
        if node.kind == "intermediate":
            return self._part(node, level)
        if not node.children:
            return node, 1, 1
        children, sizes, depths = zip(
            *[self._expanded(child, level + 1) for child in node.children], strict=True
        )
        if sum(sizes) >= MAX_NODES or level + max(depths) > MAX_DEPTH:
            raise self._too_large(node)
        return replace(node, children=children), 1 + sum(sizes), 1 + max(depths)

    def _part(self, use: Node, level: int) -> tuple[Node, int, int]:
        name = use.text
        if name in self._open:
            circle = " → ".join([*self._open[self._open.index(name) :], name])
            raise mistake(
                f"{name} is defined by itself ({circle}). Give one of them another name.", use.start
            )
        if name not in self._done:
            self._open.append(name)
            self._done[name] = self._expanded(self._parts[name], level + 1)
            self._open.pop()
        return self._done[name]

    @staticmethod
    def _too_large(node: Node) -> Exception:
        return mistake(
            f"with its named parts written out, the formula has more than {MAX_NODES:,} operations, "
            f"or more than {MAX_DEPTH} inside one another. Simplify it.",
            node.start,
        )
