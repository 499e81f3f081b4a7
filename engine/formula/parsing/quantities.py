"""Text over fitted parameters alone: derived quantities and linear constraints."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.arrays import Floats
from engine.checks import listed
from engine.errors import InputError
from engine.formula.evaluation.expression import Expression
from engine.formula.hints.mistakes import token_faults
from engine.formula.text.faults import Fault, misspelling_of, parse_or_suggest, report
from engine.formula.text.names import PI, canonical, is_name, loosely, quote, unquote
from engine.formula.text.reading import pi_at, read_tokens, resolve
from engine.formula.text.syntax import Statement, build_tree
from engine.formula.tree.graph import Graph
from engine.formula.tree.nodes import COMPARISONS, Node, mistake


@dataclass(frozen=True, eq=False)
class LinearConstraint:
    """A constraint on the parameters θ: coefficients·θ <= bound, or == bound."""

    text: str
    coefficients: Floats
    bound: float
    is_equality: bool


def _statement(text: str, parameters: tuple[str, ...], example: str) -> Statement:
    phrases = [name for name in parameters if name and not is_name(name)]
    tokens = read_tokens(text, phrases, example)
    for token, following in itertools.pairwise(tokens):
        if following.text == "[" and any(name.startswith(f"{token.text}[") for name in phrases):
            raise mistake(
                f"there is no such group. The parameters are {listed(parameters)}.", following.start
            )
    if faults := token_faults(tokens, parameters):
        raise report(text, faults)
    return build_tree(tokens)


def _resolved(tree: Node, text: str, parameters: tuple[str, ...]) -> Node:
    def meaning(node: Node) -> Node:
        name = unquote(node.text) or node.text
        for known in (name, canonical(name)):
            if known in parameters:
                return Node("parameter", text=known, start=node.start)
        if name in PI:
            return pi_at(node.start)
        loose = {loosely(known): known for known in parameters}
        close = loose.get(misspelling_of(loosely(name), loose, 0.6) or "")
        meant = close and (close if is_name(close) or "[" in close else quote(close))
        problem = f"{name} is not a parameter. The parameters are {listed(parameters)}."
        raise report(text, [Fault(problem, node.start, node.start + len(node.text), meant)])

    root = resolve(tree, meaning)
    Graph().include(root)  # refuses a constant part that is not finite
    return root


def parse_expression(text: str, parameters: Sequence[str]) -> Expression:
    """Read a quantity that is worked out from parameters.

    Parameters
    ----------
    text : str
        Such as ``"ln(2)/k"`` or ``"half_life = ln(2)/k"``.
    parameters : list of str
        The names that it may use.

    Returns
    -------
    Expression
        Its points hold all of `parameters`.

    Examples
    --------
    >>> import numpy as np
    >>> parse_expression("2*k", ["A", "k"]).values(np.array([[5.0], [3.0]]), {}).item()
    6.0
    """
    return parse_or_suggest(lambda typed: _parse_expression(typed, tuple(parameters)), text)


@lru_cache(maxsize=256)
def _parse_expression(text: str, parameters: tuple[str, ...]) -> Expression:
    label, right = _statement(text, parameters, "ln(2)/k.")
    if label is not None and label.kind != "name":
        raise mistake("only a name can stand before =, as in half_life = ln(2)/k.", label.start)
    origin = (_parse_expression, (text, parameters))
    return Expression(text, parameters, (), (), _resolved(right, text, parameters), origin)


def parse_constraint(text: str, parameters: Sequence[str]) -> LinearConstraint:
    """Read a linear constraint. A strict inequality is read as the one that allows equality.

    Parameters
    ----------
    text : str
        Such as ``"a + 2*b <= 1"`` or ``"a = b"``.
    parameters : list of str
        The names that it may use.

    Returns
    -------
    LinearConstraint
        Its coefficients and its bound.

    Examples
    --------
    >>> float(parse_constraint("a + 2*b <= 1", ["a", "b"]).bound)
    1.0
    """
    try:
        if not isinstance(text, str):
            raise mistake("A constraint is text such as 'a + 2*b <= 1'.")
        return parse_or_suggest(lambda typed: _parse_constraint(typed, tuple(parameters)), text)
    except InputError as error:
        message = f"Constraint “{str(text)[:80]}”. {error}"
        raise InputError(
            message, topic="constraints", position=error.position, suggestion=error.suggestion
        ) from None


def _parse_constraint(text: str, parameters: tuple[str, ...]) -> LinearConstraint:
    left, right = _statement(text, parameters, "a + 2*b <= 1.")
    relation = right if left is None else Node("eq", (left, right))
    if relation.kind not in COMPARISONS or relation.kind == "ne":
        raise mistake("It needs exactly one of <=, >= and =. Write a range as two constraints.")
    lesser, greater = relation.children[:: -1 if relation.kind in ("gt", "ge") else 1]
    root = _resolved(Node("add", (lesser, Node("neg", (greater,)))), text, parameters)
    excess = Expression(text, parameters, (), (), root, (_parse_constraint, (text, parameters)))
    if excess.linear_parameters() != parameters:
        raise mistake("It is not linear. Use sums of parameters times numbers, such as a + 2*b <= 1.")
    offset, gradient = excess.values_and_gradient(np.zeros((len(parameters), 1)), {})
    if not (np.isfinite(offset).all() and np.isfinite(gradient).all()):
        raise mistake("Its numbers are too large to compute with. Rescale it.")
    if not gradient.any():
        raise mistake("It does not depend on any parameter. Remove it.")
    return LinearConstraint(text, gradient[:, 0, 0] + 0.0, 0.0 - float(offset[0, 0]), relation.kind == "eq")
