"""Formulas with nothing to fit: a weight or sigma in the columns, and a variance in the fitted value."""

from collections.abc import Sequence
from functools import lru_cache

from engine.checks import listed
from engine.errors import InputError
from engine.formula.evaluation.expression import Expression
from engine.formula.hints.mistakes import token_faults
from engine.formula.text.faults import Fault, misspelling_of, parse_or_suggest, report
from engine.formula.text.lines import split_lines
from engine.formula.text.names import PI, Scope, loosely, unquote
from engine.formula.text.reading import pi_at, read_tokens, resolve
from engine.formula.text.syntax import build_tree, split_tokens
from engine.formula.tree.graph import Graph
from engine.formula.tree.nodes import Node, mistake

FITTED = "fitted"


def parse_row_formula(
    text: str, what: str, columns: tuple[str, ...], x: str | None = None, y: str | None = None
) -> Expression:
    """`what` is the option that was given this text. x and y stand for those columns."""
    try:
        return parse_or_suggest(lambda typed: _parse(typed, columns, x, y), text)
    except InputError as error:
        raise InputError(
            f"{what} “{text[:80]}”. {error}",
            topic="weights",
            position=error.position,
            suggestion=error.suggestion,
        ) from None


@lru_cache(maxsize=64)
def _parse(text: str, columns: tuple[str, ...], x: str | None, y: str | None) -> Expression:
    scope = Scope(columns, x, y)
    is_variance = columns == (FITTED,)
    tokens = read_tokens(text, scope.phrases(text), "fitted^2." if is_variance else "1/y^2.")
    if faults := token_faults(tokens, set(scope.spellings)):
        raise report(text, faults)
    left, right = build_tree(tokens)
    if left is not None:
        raise mistake("write only what stands after the =.", left.start)

    def meaning(node: Node) -> Node:
        if (column := scope.column(node.text)) is not None:
            return Node("column", text=column, start=node.start)
        if node.text in PI:
            return pi_at(node.start)
        name = unquote(node.text) or node.text
        if is_variance:
            problem = f"it may hold only numbers and {FITTED}, the curve's value, not {name}."
            close = FITTED
        elif name == FITTED:
            raise mistake("the fitted curve is not a column. For scatter that follows it, give variance.")
        else:
            loose = {loosely(column): column for column in columns}
            problem = f"there is no column {name}. The columns are {listed(columns)}."
            close = loose.get(misspelling_of(loosely(name), loose, 0.6) or "", "")
        meant = scope.reference(close) if close else None
        raise report(text, [Fault(problem, node.start, node.start + len(node.text), meant)])

    root = resolve(right, meaning)
    Graph().include(root)  # refuses a constant part that is not finite
    return Expression(text, (), root.names("column"), (), root, (_parse, (text, columns, x, y)))


def by_response(text: str, columns: Sequence[str]) -> dict[str, str] | None:
    """What `a = 1/y; b = 2` gives each column. None for any other text."""
    scope = Scope(tuple(columns))
    if "=" not in text or text in columns:
        return None
    lines = split_lines(text, split_tokens(text, scope.phrases(text)))
    if not lines or not all(len(line.left) == 1 and line.right for line in lines):
        return None
    return {
        scope.column(line.left[0].text) or line.left[0].text: text[line.right[0].start : line.right[-1].end]
        for line in lines
    }
