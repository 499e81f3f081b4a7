"""The SymPy form of a tree, used to show tidy derivatives. No value is ever computed from it."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import sympy
from sympy.codegen import cfunctions

from engine.formula.tree import latex
from engine.formula.tree.calculus import PIECEWISE_CONSTANT
from engine.formula.tree.functions import SPECIAL
from engine.formula.tree.nodes import Node

# SymPy's derivatives swell with nesting, and it works out towers of numbers exactly.
MOST_NODES = 400
MOST_NESTED_FUNCTIONS = 5
LARGEST_EXACT_EXPONENT = 8
ARITHMETIC = ("number", "add", "mul", "neg", "inv")
TOO_LONG = r"\text{(too long to show)}"


class _NamedFunction(sympy.Function):
    """One that SymPy lacks."""

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        name = type(self).__name__
        shown = latex.FUNCTIONS.get(name, rf"\operatorname{{{name}}}") + (f"^{{{exp}}}" if exp else "")
        return rf"{shown}\left({', '.join(map(printer.doprint, self.args))}\right)"


class erfcx(_NamedFunction):
    def fdiff(self, argindex: int = 1) -> Any:
        return 2 * self.args[0] * self - 2 / sympy.sqrt(sympy.pi)

    def _eval_evalf(self, prec: int) -> Any:
        return (sympy.exp(self.args[0] ** 2) * sympy.erfc(self.args[0]))._eval_evalf(prec)


class normcdf(_NamedFunction):
    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.exp(-(self.args[0] ** 2) / 2) / sympy.sqrt(2 * sympy.pi)

    def _eval_evalf(self, prec: int) -> Any:
        return (sympy.erfc(-self.args[0] / sympy.sqrt(2)) / 2)._eval_evalf(prec)


class voigt(_NamedFunction):
    """Its derivatives have no short form, so they are shown as voigt with the argument as a subscript."""

    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.Function("voigt_" + ("u", "sigma", "gamma")[argindex - 1])(*self.args)


BUILDERS: dict[str, Callable[..., Any]] = {
    "add": sympy.Add,
    "mul": sympy.Mul,
    "pow": sympy.Pow,
    "neg": lambda operand, evaluate: sympy.Mul(-1, operand, evaluate=evaluate),
    "inv": lambda operand, evaluate: sympy.Pow(operand, -1, evaluate=evaluate),
    "where": lambda condition, then, otherwise, evaluate: sympy.Piecewise(
        (then, condition), (otherwise, True), evaluate=evaluate
    ),
    "ceil": sympy.ceiling,
    "lgamma": sympy.loggamma,
    "lambertw": sympy.LambertW,
    "j0": partial(sympy.besselj, 0),
    "j1": partial(sympy.besselj, 1),
    **{function.__name__: function for function in (erfcx, normcdf, voigt)},
    **{name: getattr(cfunctions, name) for name in ("log10", "log2", "expm1", "log1p")},
    **{
        name: getattr(sympy, name.title())
        for name in ("abs", "min", "max", "lt", "le", "gt", "ge", "eq", "ne", "and", "or", "not")
    },
}


def symbol(name: str) -> Any:
    return sympy.Symbol(name, real=True)


def _build(node: Node, operands: list[Any], *, evaluate: bool) -> Any:
    if node.kind in ("parameter", "column"):
        return symbol(node.text)
    if node.kind != "number":
        return (BUILDERS.get(node.kind) or getattr(sympy, node.kind))(*operands, evaluate=evaluate)
    if node.value == math.pi:
        return sympy.pi
    is_whole = node.value.is_integer() and node.value < 1e6
    return sympy.Integer(int(node.value)) if is_whole else sympy.Float(node.value)


def as_typed(node: Node) -> Any:
    operands = list(map(as_typed, node.children))
    if node.kind == "where" and any(part.kind == "where" for part in node.children[0].walk()):
        return sympy.Function("where")(*operands)  # Piecewise would try to solve the inner condition
    return _build(node, operands, evaluate=False)


def _nesting(node: Node) -> int:
    own = len(node.children) - 1 if node.kind in ("min", "max") else node.kind not in ("add", "mul", "neg")
    return own + max(map(_nesting, node.children), default=-1)


class _Display:
    """A tree in SymPy's tidy form, in which parts that SymPy need not look into are single symbols."""

    def __init__(self, parameter: str) -> None:
        self.parameter = parameter
        self.labels: dict[Any, str] = {}

    def _opaque(self, node: Node, label: str) -> Any:
        stand_in = symbol(node.text if node.kind in ("parameter", "column") else f" {label}")
        self.labels[stand_in] = label
        return stand_in

    def convert(self, node: Node, *, in_exponent: bool = False) -> Any:
        if node.kind in ("parameter", "column"):
            return self._opaque(node, latex.name_latex(node.text))
        if node.kind == "number" and in_exponent and node.value > LARGEST_EXACT_EXPONENT:
            return self._opaque(node, f"{{{latex.typeset(node)}}}")
        if node.kind in PIECEWISE_CONSTANT:
            return self._opaque(node, latex.typeset(node))
        if node.kind in ("min", "max") and self.parameter in node.names("parameter"):
            first, *rest = node.children
            other = rest[0] if len(rest) == 1 else Node(node.kind, tuple(rest))
            node = Node("where", (Node("le" if node.kind == "min" else "ge", (first, other)), first, other))
        operands = []
        for index, child in enumerate(node.children):
            is_exponent = (node.kind, index) in (("pow", 1), ("exp", 0))
            operands.append(self.convert(child, in_exponent=in_exponent or is_exponent))
            if is_exponent:
                _limit_fractions(operands[-1], LARGEST_EXACT_EXPONENT**2)
        # SymPy would work out gamma(999999) exactly.
        built = _build(node, operands, evaluate=node.kind not in SPECIAL)
        _limit_fractions(built, 10**18)
        if getattr(built, "is_number", False) and node.kind not in ARITHMETIC:
            text = latex.typeset(node)
            return self._opaque(node, rf"\left({text}\right)" if node.kind == "pow" else text)
        return built


def _limit_fractions(expression: Any, limit: int) -> None:
    if any(max(abs(fraction.p), fraction.q) > limit for fraction in expression.atoms(sympy.Rational)):
        raise OverflowError


@lru_cache(maxsize=256)
def derivative_latex(root: Node, parameter: str) -> str:
    terms = root.children if root.kind == "add" else (root,)
    root = Node("add", tuple(term for term in terms if parameter in term.names("parameter")))
    if sum(1 for _ in root.walk()) > MOST_NODES or _nesting(root) > MOST_NESTED_FUNCTIONS:
        return TOO_LONG
    display = _Display(parameter)
    try:
        derivative = display.convert(root).diff(symbol(parameter))
        return str(sympy.latex(derivative, symbol_names=display.labels, ln_notation=True))
    except OverflowError:
        return TOO_LONG
    except (ArithmeticError, TypeError, ValueError, NotImplementedError):
        # SymPy refuses, for one, to compare values that it has found to be complex.
        return r"\text{(cannot be shown)}"
