"""A model formula: a response on the left, and parameters and predictors on the right."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from engine.arrays import Floats
from engine.checks import listed
from engine.errors import InputError
from engine.formula import latex
from engine.formula.expression import Columns, Expression
from engine.formula.faults import Fault, mended, misspelling_of, parse_or_suggest, report
from engine.formula.functions import SPELLINGS
from engine.formula.graph import Graph
from engine.formula.intermediates import Expansion, last_unused, sort_lines
from engine.formula.lines import Line, split_lines, with_left_side
from engine.formula.mistakes import word_faults
from engine.formula.names import PI, Scope, canonical, loosely, unquote
from engine.formula.nodes import Node, mistake
from engine.formula.notation import notation_notes
from engine.formula.pasted_latex import latex_fault
from engine.formula.program import Program
from engine.formula.reading import pi_at, read_words, resolve
from engine.formula.suspect_names import SuspectNames
from engine.formula.syntax import NAME, Statement, Word, build_tree, split_words, value_words

MAX_PARAMETERS = 200


@dataclass(frozen=True, eq=False)
class Formula(Expression):
    """Values and derivatives are those of the response's right side, with its intermediates written out.

    `statements` are the lines as they were typed, in which an intermediate is a leaf.
    """

    left: Node = field(repr=False)
    response_text: str
    statements: tuple[Statement, ...] = field(repr=False)

    @cached_property
    def response_columns(self) -> tuple[str, ...]:
        return self.left.names("column")

    @property
    def response_is_column(self) -> bool:
        return self.left.kind == "column"

    @cached_property
    def _response(self) -> Program:
        graph = Graph()
        return Program(graph, [graph.include(self.left)], (), self.response_columns)

    @np.errstate(all="ignore")
    def response(self, columns: Columns) -> Floats:
        """The left side on each row, (n,)."""
        return self._response.run(np.empty((0, 1)), columns)[0, :, 0]

    @cached_property
    def latex(self) -> str:
        return latex.stacked(
            [" = ".join(map(latex.typeset, filter(None, sides))) for sides in self.statements]
        )


def parse_formula(
    text: str, columns: Sequence[str], *, x: str | None = None, y: str | None = None
) -> Formula:
    """Read a formula over a table's columns. Any name that is not a column or pi is a parameter.

    The names x and y stand for the columns `x` and `y`. A right side alone fits the column `y`,
    else the column called y, else the only column that it does not use.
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
    words = read_words(text, scope.phrases(text), "y = a*exp(-k*x).")
    if pasted := latex_fault(text, words):
        raise report(text, [pasted])
    lines = split_lines(text, words) or [Line(words)]
    intermediates, others = sort_lines(lines, scope)
    response = others[-1]
    _refuse_function_notation(text, response.left, scope)
    named = [column for word in response.left if (column := _column_of(word, scope))]
    doubts = SuspectNames(lines, scope, tuple(named or ([y] if y else [])), intermediates)
    known = {*scope.spellings, *intermediates}
    if faults := [fault for line in lines for fault in word_faults(line.words, known)]:
        raise report(text, faults, doubts.possible_faults())

    sides = {line.start: _sides(line, text, scope, intermediates) for line in lines}
    _refuse_further_responses(others, scope)
    left, right = sides[response.start]
    root = _written_out(
        right, {name: sides[line.start].right for name, line in intermediates.items()}, intermediates
    )
    faults, notes = doubts.review(root)
    if faults:
        raise report(text, faults, doubts.exponentials())
    _check_right(root, text, scope)
    left = left or _implied_response(root, text, scope)
    _check_sides(left, root)
    return Formula(
        text=text,
        parameters=root.names("parameter"),
        predictors=root.names("column"),
        notes=(*notes, *notation_notes(words, left, root)),
        root=root,
        origin=(_parse, (text, columns, x, y)),
        left=left,
        response_text=left.text if left.kind == "column" else _spelled_out(text, response.left, scope),
        statements=tuple(Statement(side.left or left, side.right) for side in sides.values()),
    )


def _sides(line: Line, text: str, scope: Scope, intermediates: Mapping[str, Line]) -> Statement:
    def on_right(node: Node) -> Node:
        if (name := canonical(node.text)) in intermediates:
            return Node("intermediate", text=name, start=node.start)
        return _on_right(node, text, scope)

    left, right = build_tree(line.words)
    right = resolve(right, on_right)
    on_left = on_right if line in intermediates.values() else lambda node: _on_left(node, text, scope)
    return Statement(left and resolve(left, on_left), right)


def _refuse_further_responses(lines: list[Line], scope: Scope) -> None:
    if len(lines) == 1:
        return
    if bare := [line for line in lines if not line.left]:
        problem = "this line has no left side. Give it a name and =, or join it to another with an operator."
        raise mistake(problem, bare[-1].start)
    extra = next(line for line in lines if line is not last_unused(lines))
    column = next(filter(None, (_column_of(word, scope) for word in extra.left)), "its left side")
    raise mistake(
        f"{column} is a column, so this line would fit it, and only one line can fit a column. "
        "To name a part of the model, choose a name that no column has.",
        extra.start,
    )


def _written_out(right: Node, parts: Mapping[str, Node], lines: Mapping[str, Line]) -> Node:
    """A part that nothing uses is refused, because a slip in its name has become a parameter."""
    expansion = Expansion(parts)
    root = expansion.of(right)
    if unused := expansion.unused():
        line = last_unused([lines[name] for name in unused])
        close = misspelling_of(line.name or "", root.names("parameter"), 0.7)
        remedy = f"Is {close} meant to be the same name?" if close else "Use it, or remove this line."
        raise mistake(f"{line.name} is neither a column nor used by the model. {remedy}", line.start)
    return root


def names_by_side(text: str, phrases: Sequence[str] = ()) -> tuple[list[str], list[str]]:
    """The names on the left and on the right, for when there is no table to say which are columns.

    Those of intermediates are on neither.
    """

    def names(words: list[Word]) -> list[str]:
        found = (
            unquote(word.text) or canonical(word.text) for word in value_words(words) if word.text not in PI
        )
        return list(dict.fromkeys(found))

    lines = split_lines(text, split_words(text, phrases)) or [Line([])]
    response = last_unused(lines)
    defined = {canonical(line.name) for line in lines if line.name and line is not response}
    right = dict.fromkeys(name for line in lines for name in names(line.right) if name not in defined)
    return names(response.left), list(right)


def _refuse_function_notation(text: str, left_words: list[Word], scope: Scope) -> None:
    shape = " ".join(word.kind for word in left_words)
    if re.fullmatch("NAME OPEN NAME( COMMA NAME)* CLOSE", shape):
        name = left_words[0].text
        is_column = scope.column(name) is not None
        if name not in SPELLINGS and (is_column or len(name) == 1):
            problem = "the left side names the column to fit, with no arguments."
            # g(y) = a*x transforms y, where f(x) = a*x only names the curve.
            is_curve = left_words[2].text in text[left_words[-1].end :]
            meant = name if is_column else "y" if is_curve else None
            fault = Fault(problem, left_words[0].start, left_words[-1].end, meant)
            raise report(text, [fault])


def _unknown_column(node: Node, text: str, scope: Scope, problem: str) -> InputError:
    spellings = {loosely(name): column for name, column in scope.spellings.items()}
    close = misspelling_of(loosely(unquote(node.text) or node.text), spellings, 0.7)
    problem = f"{problem} The columns are {listed(map(scope.reference, scope.columns))}."
    meant = scope.reference(spellings[close]) if close else None
    return report(text, [Fault(problem, node.start, node.start + len(node.text), meant)])


def _on_right(node: Node, text: str, scope: Scope) -> Node:
    if (column := scope.column(node.text)) is not None:
        return Node("column", text=column, start=node.start)
    if unquote(node.text) is not None:
        raise _unknown_column(node, text, scope, f"there is no column {node.text}.")
    if node.text in PI:
        return pi_at(node.start)
    return Node("parameter", text=canonical(node.text), start=node.start)


def _on_left(node: Node, text: str, scope: Scope) -> Node:
    meaning = _on_right(node, text, scope)
    if meaning.kind == "parameter":
        problem = f"{node.text} is not a column, and the left side can hold only data."
        raise _unknown_column(node, text, scope, problem)
    return meaning


def _check_right(root: Node, text: str, scope: Scope) -> None:
    Graph().include(root)  # refuses a constant part that is not finite
    parameters, predictors = root.names("parameter"), root.names("column")
    if len(parameters) > MAX_PARAMETERS:
        raise mistake(f"The formula has {len(parameters)} parameters and the limit is {MAX_PARAMETERS}.")
    if not parameters:
        because = f", because every name in it is a column ({listed(predictors)})" if predictors else ""
        raise mistake(f"The formula has no parameter to fit{because}. Give each unknown a name of its own.")
    # One parameter alone is the constant model, against which others are compared.
    if not predictors and (root.kind != "parameter" or root.text == "x"):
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


def _spelled_out(text: str, words: list[Word], scope: Scope) -> str:
    """The left side with each column under its real name."""
    edits = [Fault("", word.start, word.end, _column_of(word, scope)) for word in words]
    return mended(text[: words[-1].end], edits)[words[0].start :]


def _column_of(word: Word, scope: Scope) -> str | None:
    return scope.column(word.text) if word.kind in ("NAME", "QUOTED") else None
