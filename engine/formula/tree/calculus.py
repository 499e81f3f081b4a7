"""Exact derivatives by the chain rule on a graph: backwards for a gradient, forwards along a direction."""

import math
from collections.abc import Callable, Sequence

from engine.formula.tree.functions import VOIGT_PARTS
from engine.formula.tree.graph import Graph, Vertex
from engine.formula.tree.nodes import CONDITIONS

PIECEWISE_CONSTANT = (*CONDITIONS, "sign", "floor", "ceil")


def _one_minus_square(graph: Graph, u: int) -> int:
    return graph.mul(graph.sub(graph.one, u), graph.add(graph.one, u))


def _one_plus_square(graph: Graph, u: int) -> int:
    return graph.add(graph.one, graph.mul(u, u))


def _bell(graph: Graph, u: int) -> int:
    return graph.mul(graph.number(2 / math.sqrt(math.pi)), graph.apply("exp", graph.neg(graph.mul(u, u))))


def _normal_density(graph: Graph, u: int) -> int:
    bell = graph.apply("exp", graph.mul(graph.number(-0.5), graph.mul(u, u)))
    return graph.mul(graph.number(1 / math.sqrt(2 * math.pi)), bell)


def _neighbours(graph: Graph, kind: str, order: int, u: int) -> tuple[int, int]:
    return graph.apply(kind, graph.sub(order, graph.one), u), graph.apply(
        kind, graph.add(order, graph.one), u
    )


def _bessel_slope(graph: Graph, order: int, u: int) -> int:
    return graph.mul(graph.number(0.5), graph.sub(*_neighbours(graph, "besselj", order, u)))


def _spherical_bessel_slope(graph: Graph, order: int, u: int) -> int:
    """(n·jₙ₋₁ − (n + 1)·jₙ₊₁)/(2n + 1), which does not divide by u."""
    if order == graph.zero:
        return graph.neg(graph.apply("spherical_bessel", graph.one, u))
    below, above = _neighbours(graph, "spherical_bessel", order, u)
    higher = graph.add(order, graph.one)
    return graph.div(graph.sub(graph.mul(order, below), graph.mul(higher, above)), graph.add(order, higher))


def _voigt_slope(graph: Graph, part: int, index: int, inputs: tuple[int, ...]) -> int:
    """From the derivatives of the moments in `special.py`. At gamma = 0 it is taken towards wider peaks."""
    _, sigma, gamma = inputs
    if index == 0:
        turned = graph.apply(VOIGT_PARTS[(part + 2) ^ 1], *inputs)
        return turned if part % 2 else graph.neg(turned)
    if index == 1:
        return graph.neg(graph.mul(sigma, graph.apply(VOIGT_PARTS[part + 4], *inputs)))
    sign = graph.apply("where", graph.apply("lt", gamma, graph.zero), graph.one, graph.number(-1))
    return graph.mul(sign, graph.apply(VOIGT_PARTS[part + 2], *inputs))


# The derivative of f = function(u), from the graph, u and f.
DerivativeRule = Callable[[Graph, int, int], int]
SLOPES: dict[str, DerivativeRule] = {
    "exp": lambda g, u, f: f,
    "expm1": lambda g, u, f: g.apply("exp", u),
    "abs": lambda g, u, f: g.apply("sign", u),
    "sin": lambda g, u, f: g.apply("cos", u),
    "cos": lambda g, u, f: g.neg(g.apply("sin", u)),
    "tan": lambda g, u, f: _one_plus_square(g, f),
    "sinh": lambda g, u, f: g.apply("cosh", u),
    "cosh": lambda g, u, f: g.apply("sinh", u),
    "erf": lambda g, u, f: _bell(g, u),
    "erfc": lambda g, u, f: g.neg(_bell(g, u)),
    "sinc": lambda g, u, f: g.neg(g.apply("spherical_bessel", g.one, u)),
    "sech": lambda g, u, f: g.neg(g.mul(f, g.apply("tanh", u))),
    "erfcx": lambda g, u, f: g.apply("erfcx_derivative", g.one, u),
    "normcdf": lambda g, u, f: _normal_density(g, u),
    "gamma": lambda g, u, f: g.mul(f, g.apply("polygamma", g.zero, u)),
    "lgamma": lambda g, u, f: g.apply("polygamma", g.zero, u),
    "j0": lambda g, u, f: g.neg(g.apply("j1", u)),
    "j1": lambda g, u, f: _bessel_slope(g, g.one, u),
    "lambertw": lambda g, u, f: g.div(g.apply("exp", g.neg(f)), g.add(g.one, f)),
}
# The derivative in u of function(n, u), from the graph, the order n and u. No order holds a parameter.
SLOPES_BY_ORDER: dict[str, DerivativeRule] = {
    "besselj": _bessel_slope,
    "spherical_bessel": _spherical_bessel_slope,
    "erfcx_derivative": lambda g, n, u: g.apply("erfcx_derivative", g.add(n, g.one), u),
    "polygamma": lambda g, n, u: g.apply("polygamma", g.add(n, g.one), u),
}
RECIPROCAL_SLOPES: dict[str, DerivativeRule] = {
    "log": lambda g, u, f: u,
    "log10": lambda g, u, f: g.mul(g.number(math.log(10)), u),
    "log2": lambda g, u, f: g.mul(g.number(math.log(2)), u),
    "log1p": lambda g, u, f: g.add(g.one, u),
    "sqrt": lambda g, u, f: g.add(f, f),
    "asin": lambda g, u, f: g.apply("sqrt", _one_minus_square(g, u)),
    "acos": lambda g, u, f: g.neg(g.apply("sqrt", _one_minus_square(g, u))),
    "atan": lambda g, u, f: _one_plus_square(g, u),
    "tanh": lambda g, u, f: g.pow(g.apply("cosh", u), g.number(2)),
    "coth": lambda g, u, f: g.neg(g.pow(g.apply("sinh", u), g.number(2))),
    "asinh": lambda g, u, f: g.apply("sqrt", _one_plus_square(g, u)),
    "acosh": lambda g, u, f: g.apply("sqrt", g.neg(_one_minus_square(g, u))),
    "atanh": lambda g, u, f: _one_minus_square(g, u),
}


def _chain(graph: Graph, position: int, index: int, carried: int) -> int:
    """`carried` times the partial derivative of a vertex in its input number `index`."""
    kind, inputs, _ = graph.vertices[position]
    if carried == graph.zero or kind in PIECEWISE_CONSTANT:
        return graph.zero
    if graph.vertices[carried].kind == "neg":  # signs move outwards, where pairs of them cancel
        return graph.neg(_chain(graph, position, index, graph.neg(carried)))
    if kind in SLOPES:
        return graph.mul(carried, SLOPES[kind](graph, inputs[0], position))
    if kind in RECIPROCAL_SLOPES:
        return graph.div(carried, RECIPROCAL_SLOPES[kind](graph, inputs[0], position))
    if kind in SLOPES_BY_ORDER:
        return graph.mul(carried, SLOPES_BY_ORDER[kind](graph, *inputs)) if index else graph.zero
    if kind in VOIGT_PARTS:
        return graph.mul(carried, _voigt_slope(graph, VOIGT_PARTS.index(kind), index, inputs))
    if kind in ("where", "min", "max"):
        return _chain_choice(graph, position, index, carried)
    if kind == "neg" or (kind, index) == ("sub", 1):
        return graph.neg(carried)
    if kind in ("add", "sub"):
        return carried
    left, right = inputs
    match kind, index:
        case "mul", _:
            return graph.mul(carried, inputs[1 - index])
        case "div", 0:
            return graph.div(carried, right)
        case "div", 1:
            return graph.neg(graph.mul(graph.div(carried, right), position))
        case "pow", 0:
            return graph.mul(graph.mul(carried, right), graph.pow(left, graph.sub(right, graph.one)))
        case "pow", 1:
            # Rows at x = 0 are common, and 0^n·log 0 tends to 0.
            base = graph.apply("where", graph.apply("eq", left, graph.zero), graph.one, left)
            return graph.mul(graph.mul(carried, position), graph.apply("log", base))
    share = graph.div(carried, graph.add(graph.mul(left, left), graph.mul(right, right)))  # atan2
    return graph.mul(share, right) if index == 0 else graph.neg(graph.mul(share, left))


def _chain_choice(graph: Graph, position: int, index: int, carried: int) -> int:
    kind, inputs, _ = graph.vertices[position]
    if kind == "where":
        if index == 0:
            return graph.zero
        first_is_taken = inputs[0]
        is_first = index == 1
    else:
        first_is_taken = graph.apply("le" if kind == "min" else "ge", *inputs)
        is_first = index == 0
    branches = (carried, graph.zero) if is_first else (graph.zero, carried)
    return graph.apply("where", first_is_taken, *branches)


def gradient(graph: Graph, output: int, parameters: Sequence[str]) -> list[int]:
    """The partial derivatives of one vertex in each of the parameters."""
    varying: set[int] = set()
    for position in graph.needed_by([output]):
        vertex = graph.vertices[position]
        if vertex.kind == "parameter" or not varying.isdisjoint(vertex.inputs):
            varying.add(position)
    adjoints = {output: graph.one}
    for position in sorted(varying, reverse=True):
        for index, source in enumerate(graph.vertices[position].inputs):
            if source in varying:
                term = _chain(graph, position, index, adjoints.get(position, graph.zero))
                adjoints[source] = graph.add(adjoints.get(source, graph.zero), term)
    return [adjoints.get(graph.intern(Vertex("parameter", label=name)), graph.zero) for name in parameters]


def along_direction(graph: Graph, outputs: list[int]) -> list[int]:
    """The derivatives of the outputs as each parameter moves at the rate of its "direction" leaf."""

    def own_rate(vertex: Vertex) -> int:
        moves = vertex.kind == "parameter"
        return graph.intern(Vertex("direction", label=vertex.label)) if moves else graph.zero

    return _forwards(graph, outputs, own_rate)


def along_column(graph: Graph, output: int, column: str) -> int:
    moving = Vertex("column", label=column)
    return _forwards(graph, [output], lambda vertex: graph.one if vertex == moving else graph.zero)[0]


def _forwards(graph: Graph, outputs: list[int], own_rate: Callable[[Vertex], int]) -> list[int]:
    rates: dict[int, int] = {}
    for position in graph.needed_by(outputs):
        vertex = graph.vertices[position]
        rate = own_rate(vertex)
        for index, source in enumerate(vertex.inputs):
            rate = graph.add(rate, _chain(graph, position, index, rates[source]))
        rates[position] = rate
    return [rates[output] for output in outputs]
