"""What the names on each side of a line mean, in a plain formula and in a system alike."""

from collections.abc import Mapping

from engine.checks import listed
from engine.errors import InputError
from engine.formula.text.faults import Fault, misspelling_of, report, with_corrections
from engine.formula.text.intermediates import Expansion, last_unused
from engine.formula.text.lines import Line
from engine.formula.text.names import PI, Scope, canonical, loosely, unquote
from engine.formula.text.reading import pi_at
from engine.formula.text.syntax import Token
from engine.formula.tree.nodes import Node, mistake

MAX_PARAMETERS = 200


def _unknown_column(node: Node, text: str, scope: Scope, problem: str) -> InputError:
    spellings = {loosely(name): column for name, column in scope.spellings.items()}
    close = misspelling_of(loosely(unquote(node.text) or node.text), spellings, 0.7)
    problem = f"{problem} The columns are {listed(map(scope.reference, scope.columns))}."
    meant = scope.reference(spellings[close]) if close else None
    return report(text, [Fault(problem, node.start, node.start + len(node.text), meant)])


def on_right(node: Node, text: str, scope: Scope) -> Node:
    if (column := scope.column(node.text)) is not None:
        return Node("column", text=column, start=node.start)
    if unquote(node.text) is not None:
        raise _unknown_column(node, text, scope, f"there is no column {node.text}.")
    if node.text in PI:
        return pi_at(node.start)
    return Node("parameter", text=canonical(node.text), start=node.start)


def on_left(node: Node, text: str, scope: Scope) -> Node:
    meaning = on_right(node, text, scope)
    if meaning.kind == "parameter":
        problem = f"{node.text} is not a column, and the left side can hold only data."
        raise _unknown_column(node, text, scope, problem)
    return meaning


def spelled_out(text: str, tokens: list[Token], scope: Scope) -> str:
    """The left side with each column under its real name."""
    edits = [Fault("", token.start, token.end, column_of(token, scope)) for token in tokens]
    return with_corrections(text[: tokens[-1].end], edits)[tokens[0].start :]


def column_of(token: Token, scope: Scope) -> str | None:
    return scope.column(token.text) if token.kind in ("NAME", "QUOTED") else None


def check_parameters(root: Node) -> None:
    parameters = root.names("parameter")
    predictors = root.names("column")
    if len(parameters) > MAX_PARAMETERS:
        raise mistake(f"The formula has {len(parameters)} parameters and the limit is {MAX_PARAMETERS}.")
    if not parameters:
        because = f", because every name in it is a column ({listed(predictors)})" if predictors else ""
        if root.kind == "system":
            because = ""
        raise mistake(f"The formula has no parameter to fit{because}. Give each unknown a name of its own.")


def refuse_unused(expansion: Expansion, lines: Mapping[str, Line], root: Node) -> None:
    """A part that nothing uses is refused, because a slip in its name has become a parameter."""
    if unused := expansion.unused():
        line = last_unused([lines[name] for name in unused])
        close = misspelling_of(line.name or "", root.names("parameter"), 0.7)
        remedy = f"Is {close} meant to be the same name?" if close else "Use it, or remove this line."
        raise mistake(f"{line.name} is neither a column nor used by the model. {remedy}", line.start)
