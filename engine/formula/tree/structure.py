"""What can be read from the shape of a typed tree."""

import math
from collections.abc import Sequence
from typing import Any

from engine.formula.tree.erfc_rewrite import with_scaled_tail
from engine.formula.tree.nodes import Node


def _conflicts(root: Node, candidates: Sequence[str]) -> dict[str, set[str]]:
    """For each candidate, those that cannot be linear together with it: itself, if it is nonlinear."""
    conflicts: dict[str, set[str]] = {name: set() for name in candidates}

    def visit(node: Node) -> set[str]:
        if node.kind == "parameter":
            return {node.text} & conflicts.keys()
        seen: set[str] = set()
        for index, names in enumerate(map(visit, node.children)):
            if node.kind == "mul":
                for name in names:
                    conflicts[name] |= seen
                if names:
                    for name in seen:
                        conflicts[name] |= names
            elif not _passes_linearly(node, index):
                for name in names:
                    conflicts[name].add(name)
            seen |= names
        return seen

    visit(root)
    return conflicts


def _passes_linearly(node: Node, index: int) -> bool:
    return node.kind in ("add", "neg") or (node.kind == "where" and index > 0)


def linear_parameters(root: Node, candidates: Sequence[str]) -> tuple[str, ...]:
    """Chosen greedily: each time, the candidate that rules out the fewest others."""
    conflicts = _conflicts(root, candidates)
    remaining = [name for name in candidates if name not in conflicts[name]]
    chosen = set()
    while remaining:
        best = min(remaining, key=lambda name: len(conflicts[name].intersection(remaining)))
        chosen.add(best)
        remaining = [name for name in remaining if name != best and name not in conflicts[best]]
    return tuple(name for name in candidates if name in chosen)


def as_lists(node: Node, parameters: Sequence[str]) -> list[Any]:
    """The tree as [kind, operands…], without "neg", "inv", "log10" and "log2"."""
    if node.kind == "mul":
        node = with_scaled_tail(node)
    operands = [as_lists(child, parameters) for child in node.children]
    match node.kind:
        case "number":
            return ["number", node.value]
        case "parameter" | "state":
            return ["parameter", parameters.index(node.text)]
        case "column":
            return ["column", node.text]
        case "neg":
            return ["mul", ["number", -1.0], *operands]
        case "inv":
            return ["pow", *operands, ["number", -1.0]]
        case "log10" | "log2":
            return ["mul", ["log", *operands], ["number", 1 / math.log(int(node.kind[3:]))]]
    return [node.kind, *operands]
