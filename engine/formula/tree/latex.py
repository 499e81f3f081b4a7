"""Typesets a tree in the order in which it was typed. Names are escaped, so they can never be markup."""

import re
import unicodedata

from engine.formula.tree.nodes import Node

_LETTER_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "
    "phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = frozenset(_LETTER_NAMES.split())
GREEK_NAMES = {
    unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.replace('mb', 'm')}"
    ): name
    for name in GREEK
}
ESCAPES = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
}
INFIX = {"lt": "<", "le": r"\le", "gt": ">", "ge": r"\ge", "eq": "=", "ne": r"\ne"}
INFIX |= {"and": r"\text{ and }", "or": r"\text{ or }"}
ENCLOSING = {
    "sqrt": (r"\sqrt{", "}"),
    "abs": (r"\left|", r"\right|"),
    "floor": (r"\left\lfloor ", r"\right\rfloor"),
    "ceil": (r"\left\lceil ", r"\right\rceil"),
}
FUNCTIONS = {name: "\\" + name for name in ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "min", "max")}
FUNCTIONS |= {"log": r"\ln", "log10": r"\log_{10}", "log2": r"\log_{2}"}
FUNCTIONS |= {"asin": r"\arcsin", "acos": r"\arccos", "atan": r"\arctan", "coth": r"\coth"}
FUNCTIONS |= {"gamma": r"\Gamma", "lgamma": r"\ln\Gamma", "normcdf": r"\Phi", "lambertw": "W_{0}"}
FUNCTIONS |= {"j0": "J_{0}", "j1": "J_{1}"}


def _as_text(name: str) -> str:
    shown = (
        ESCAPES.get(character, character if character.isprintable() else " ")
        for character in unicodedata.normalize("NFC", name)
        if not unicodedata.combining(character)
    )
    return r"\text{" + "".join(shown) + "}"


def _symbol(name: str) -> str:
    name = GREEK_NAMES.get(name, name)
    if name in GREEK:
        return "\\" + name
    if re.fullmatch("[A-Za-z]|[0-9]+", name):
        return name
    return rf"\mathrm{{{name}}}" if re.fullmatch("[A-Za-z0-9]+", name) else _as_text(name)


def name_latex(name: str) -> str:
    """Typeset a name. Those like b1, k_on, Km and tau2 get subscripts, and other words are set upright.

    Parameters
    ----------
    name : str
        Any text. It is escaped.

    Returns
    -------
    str
        LaTeX.

    Examples
    --------
    >>> print(name_latex("b1"))
    b_{1}
    """
    parts = (
        re.fullmatch(r"([^\W_]+)_([^\W_]+)", name)
        or re.fullmatch(r"([^\W\d_]+)([0-9]+)", name)
        or re.fullmatch(r"([A-Za-z])(max|min|mid|inf)", name)
        or re.fullmatch(r"([KE])([a-z])", name)
    )
    return f"{_symbol(parts[1])}_{{{_symbol(parts[2])}}}" if parts else _symbol(name)


def _number(node: Node) -> str:
    if node.text == "π":
        return r"\pi"
    digits = node.text if len(node.text) <= 24 else repr(node.value)
    mantissa, _, exponent = digits.lower().partition("e")
    if not exponent:
        return mantissa
    return ("" if mantissa == "1" else rf"{mantissa} \times ") + f"10^{{{int(exponent)}}}"


def _bracketed(text: str) -> str:
    return rf"\left({text}\right)"


def _operand(node: Node, loose: tuple[str, ...] = ("add", "neg")) -> str:
    return _bracketed(typeset(node)) if node.kind in loose or node.kind in INFIX else typeset(node)


def _sum(node: Node) -> str:
    text = typeset(node.children[0]) if node.children[0].kind != "add" else _operand(node.children[0])
    for term in node.children[1:]:
        subtracted = term.kind == "neg"
        shown = _operand(term.children[0] if subtracted else term)
        text += (" - " if subtracted else " + ") + (_bracketed(shown) if shown[0] == "-" else shown)
    return text


def _side_by_side(factors: list[str]) -> str:
    text = factors[0]
    for factor in factors[1:]:
        if factor[0] == "-":
            factor = _bracketed(factor)
        needs_dot = re.match(r"[0-9.]", factor) or (text[-1].isdigit() and factor.startswith(r"\frac"))
        text += (r" \cdot " if needs_dot else r" \, ") + factor
    return text


def _product(node: Node) -> str:
    """A divisor goes under everything since the last fraction: a*b/c*d is ab over c, times d."""
    first = node.children[0]
    sign = ""
    if first.kind == "neg":
        first = first.children[0]
        sign = "-"
    groups: list[tuple[list[Node], list[Node]]] = [([first], [])]
    for factor in node.children[1:]:
        if factor.kind == "inv":
            groups[-1][1].append(factor.children[0])
        elif groups[-1][1]:
            groups.append(([factor], []))
        else:
            groups[-1][0].append(factor)
    factors = []
    for above, below in groups:
        if below:
            factors.append(rf"\frac{{{_fraction_part(above)}}}{{{_fraction_part(below)}}}")
        else:
            factors += map(_operand, above)
    return sign + _side_by_side(factors)


def _fraction_part(factors: list[Node]) -> str:
    return typeset(factors[0]) if len(factors) == 1 else _side_by_side(list(map(_operand, factors)))


def _power(base: Node, exponent: Node) -> str:
    text = typeset(base)
    is_atom = base.kind in ("parameter", "column", "intermediate", "state", "abs") or (
        base.kind == "number" and "^" not in text
    )
    return f"{text if is_atom else _bracketed(text)}^{{{typeset(exponent)}}}"


def _cases(node: Node) -> str:
    rows = []
    while node.kind == "where":
        condition, value, node = node.children
        rows.append(rf"{typeset(value)} & \text{{if }} {typeset(condition)}")
    rows.append(rf"{typeset(node)} & \text{{otherwise}}")
    return r"\left\{\begin{array}{ll}" + r" \\ ".join(rows) + r"\end{array}\right\}"


def typeset(node: Node) -> str:
    kind = node.kind
    children = node.children
    match kind:
        case "number":
            return _number(node)
        case "parameter" | "column" | "intermediate" | "state":
            return name_latex(node.text)
        case "rate":
            return rf"\frac{{d{typeset(children[0])}}}{{d{typeset(children[1])}}}"
        case "initial":
            return f"{typeset(children[0])}({typeset(children[1])})"
        case "add":
            return _sum(node)
        case "mul":
            return _product(node)
        case "neg":
            return "-" + _operand(children[0])
        case "pow":
            return _power(*children)
        case "where":
            return _cases(node)
        case "besselj":
            return f"J_{{{typeset(children[0])}}}{_bracketed(typeset(children[1]))}"
        case "not":
            return r"\text{not }" + _operand(children[0])
    if kind in INFIX:
        parts = [_operand(child) if child.kind in ("and", "or") else typeset(child) for child in children]
        return f" {INFIX[kind]} ".join(parts)
    inside = ", ".join(map(typeset, children))
    if kind in ENCLOSING:
        return inside.join(ENCLOSING[kind])
    return FUNCTIONS.get(kind, rf"\operatorname{{{kind}}}") + _bracketed(inside)


def stacked(lines: list[str]) -> str:
    return lines[0] if len(lines) == 1 else r"\begin{gathered}" + r" \\ ".join(lines) + r"\end{gathered}"
