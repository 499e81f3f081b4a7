"""Reads the text of a model over a table's columns."""

import difflib
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from engine.checks import listed
from engine.errors import InputError
from engine.formula.formula import Formula
from engine.formula.hints.mistakes import token_faults
from engine.formula.hints.notation import notation_notes
from engine.formula.hints.pasted_latex import latex_fault
from engine.formula.hints.suspect_names import SuspectNames
from engine.formula.parsing.system_parser import SystemParser
from engine.formula.text.faults import Fault, parse_or_suggest, report
from engine.formula.text.intermediates import Expansion, last_unused, sort_lines
from engine.formula.text.lines import Line, split_lines, with_left_side
from engine.formula.text.names import PI, Scope, canonical, unquote
from engine.formula.text.rates import declares_system, names_in_system
from engine.formula.text.reading import read_tokens, resolve
from engine.formula.text.sides import (
    check_parameters,
    column_of,
    on_left,
    on_right,
    refuse_unused,
    spelled_out,
)
from engine.formula.text.syntax import NAME, Statement, Token, build_tree, split_tokens, value_tokens
from engine.formula.tree.functions import SPELLINGS
from engine.formula.tree.graph import Graph
from engine.formula.tree.nodes import Node, mistake


def parse_formula(
    text: str, columns: Sequence[str], *, x: str | None = None, y: str | None = None
) -> Formula:
    """Read a formula over a table's columns. Any name that is not a column or pi is a parameter.

    Parameters
    ----------
    text : str
        The formula.
    columns : list of str
        The names of the table's columns.
    x, y : str, optional
        The columns that the names x and y stand for. A right side alone fits `y`. Without `y` it fits the
        column called y, or else the only column that it does not use.

    Returns
    -------
    Formula
        The model.

    Raises
    ------
    InputError
        For a mistake, with its `position` and often a `suggestion`.

    Examples
    --------
    >>> parse_formula("rate = Vmax*S/(Km + S)", ["S", "rate"]).parameters
    ('Vmax', 'Km')
    """
    if not isinstance(text, str):
        raise mistake(f"A formula is text such as 'y = a*x + b', not {type(text).__name__}.")
    names = tuple(map(str, columns))
    return parse_or_suggest(lambda typed: _parse(typed, names, x, y), text)


@lru_cache(maxsize=256)
def _parse(text: str, columns: tuple[str, ...], x: str | None, y: str | None) -> Formula:
    scope = Scope(columns, x, y)
    for chosen in scope.stand_ins.values():
        if chosen not in columns:
            raise InputError(f"There is no column {chosen}. The columns are {listed(columns)}.", topic="data")
    tokens = read_tokens(text, scope.phrases(text), "y = a*exp(-k*x).")
    if pasted := latex_fault(text, tokens):
        raise report(text, [pasted])
    lines = split_lines(text, tokens) or [Line(tokens)]
    if declares_system(lines, scope):
        return SystemParser(text, lines, scope).system((_parse, (text, columns, x, y)))
    intermediates, others = sort_lines(lines, scope)
    response = others[-1]
    _refuse_function_notation(text, response.left, scope)
    named = [column for token in response.left if (column := column_of(token, scope))]
    suspects = SuspectNames(lines, scope, tuple(named or ([y] if y else [])), intermediates)
    known = {*scope.spellings, *intermediates}
    if faults := [fault for line in lines for fault in token_faults(line.tokens, known)]:
        raise report(text, faults, suspects.possible_faults())

    sides = {line.start: _sides(line, text, scope, intermediates) for line in lines}
    _refuse_further_responses(others, scope)
    left, right = sides[response.start]
    expansion = Expansion({name: sides[line.start].right for name, line in intermediates.items()})
    root = expansion.of(right)
    refuse_unused(expansion, intermediates, root)
    faults, notes = suspects.review(root)
    if faults:
        raise report(text, faults, suspects.exponentials())
    _check_right(root, text, scope)
    left = left or _implied_response(root, text, scope)
    _check_sides(left, root)
    return Formula(
        text=text,
        parameters=root.names("parameter"),
        predictors=root.names("column"),
        notes=(*notes, *notation_notes(tokens, left, root)),
        root=root,
        origin=(_parse, (text, columns, x, y)),
        left=left,
        response_text=left.text if left.kind == "column" else spelled_out(text, response.left, scope),
        statements=tuple(Statement(side.left or left, side.right) for side in sides.values()),
    )


def _sides(line: Line, text: str, scope: Scope, intermediates: Mapping[str, Line]) -> Statement:
    def meaning(node: Node) -> Node:
        if (name := canonical(node.text)) in intermediates:
            return Node("intermediate", text=name, start=node.start)
        return on_right(node, text, scope)

    left, right = build_tree(line.tokens)
    right = resolve(right, meaning)
    left_meaning = meaning if line in intermediates.values() else lambda node: on_left(node, text, scope)
    return Statement(left and resolve(left, left_meaning), right)


def _refuse_further_responses(lines: list[Line], scope: Scope) -> None:
    if len(lines) == 1:
        return
    if bare := [line for line in lines if not line.left]:
        problem = "this line has no left side. Give it a name and =, or join it to another with an operator."
        raise mistake(problem, bare[-1].start)
    extra = next(line for line in lines if line is not last_unused(lines))
    column = next(filter(None, (column_of(token, scope) for token in extra.left)), "its left side")
    raise mistake(
        f"{column} is a column, so this line would fit it, and only one line can fit a column. "
        "To name a part of the model, choose a name that no column has.",
        extra.start,
    )


def names_by_side(text: str, phrases: Sequence[str] = ()) -> tuple[list[str], list[str]]:
    """The names on the left and on the right, for when there is no table to say which are columns.

    Those of intermediates are on neither.
    """

    def names(tokens: list[Token]) -> list[str]:
        found = (
            unquote(token.text) or canonical(token.text)
            for token in value_tokens(tokens)
            if token.text not in PI
        )
        return list(dict.fromkeys(found))

    lines = split_lines(text, split_tokens(text, phrases)) or [Line([])]
    if declares_system(lines, Scope(tuple(phrases))):
        left, right_tokens = names_in_system(lines)
        return names(left), names(right_tokens)
    response = last_unused(lines)
    defined = {canonical(line.name) for line in lines if line.name and line is not response}
    right = dict.fromkeys(name for line in lines for name in names(line.right) if name not in defined)
    return names(response.left), list(right)


def _refuse_function_notation(text: str, left_tokens: list[Token], scope: Scope) -> None:
    shape = " ".join(token.kind for token in left_tokens)
    if re.fullmatch("NAME OPEN NAME( COMMA NAME)* CLOSE", shape):
        name = left_tokens[0].text
        is_column = scope.column(name) is not None
        if name not in SPELLINGS and (is_column or len(name) == 1):
            problem = "the left side names the column to fit, with no arguments."
            # g(y) = a*x transforms y, where f(x) = a*x only names the curve.
            is_curve = left_tokens[2].text in text[left_tokens[-1].end :]
            meant = None
            if is_column:
                meant = name
            elif is_curve:
                meant = "y"
            fault = Fault(problem, left_tokens[0].start, left_tokens[-1].end, meant)
            raise report(text, [fault])


def _check_right(root: Node, text: str, scope: Scope) -> None:
    Graph().include(root)  # refuses a constant part that is not finite
    check_parameters(root)
    # One parameter alone is the constant model, against which others are compared.
    if not root.names("column") and (root.kind != "parameter" or root.text == "x"):
        raise _no_predictor(root, text, scope)


def _no_predictor(root: Node, text: str, scope: Scope) -> InputError:
    problem = (
        "the right side uses no column, so it is the same on every row. "
        f"Write one of the columns in it: {listed(map(scope.reference, scope.columns))}."
    )
    written = {scope.column(name) for name in re.findall(NAME, text)} | {scope.column("y")}
    spare = [column for column in scope.columns if column not in written]
    meant = scope.stand_ins.get("x") or (spare[0] if len(spare) == 1 else None)
    parameters = root.names("parameter")
    close = difflib.get_close_matches(meant[:100], parameters, 1, 0.75) if meant else []
    variable = next((name for name in [*close, "x", "t", "X"] if name in parameters), None)
    replacement = meant and scope.reference(meant)
    faults = [
        Fault(problem, node.start, node.start + len(node.text), replacement)
        for node in root.walk()
        if node.kind == "parameter" and node.text == variable
    ]
    return report(text, faults) if faults else mistake(problem, root.start)


def _implied_response(root: Node, text: str, scope: Scope) -> Node:
    spare = [column for column in scope.columns if column not in root.names("column")]
    column = scope.stand_ins.get("y") or scope.column("y") or (spare[0] if len(spare) == 1 else None)
    if column is None:
        suggestion = with_left_side(text, scope.reference(spare[-1])) if spare else None
        problem = "The formula does not say which column to fit. Put its name and = in front."
        raise mistake(problem, suggestion=suggestion)
    return Node("column", text=column)


def _check_sides(left: Node, root: Node) -> None:
    Graph().include(left)
    responses = left.names("column")
    if not responses:
        raise mistake("the left side uses no column. Put the column to fit there.", left.start)
    # y/x = a + b*x is sound, as long as some column on the left is not also on the right.
    if set(responses) <= set(root.names("column")):
        repeated = next(node for node in root.walk() if node.kind == "column" and node.text in responses)
        raise mistake(
            f"{repeated.text} is the column being fitted, so it cannot also be on the right side. "
            "If a parameter was meant, give it another name.",
            repeated.start,
        )
