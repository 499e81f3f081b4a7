"""A system as a tape for the integrator. Each vertex has a register of its own.

The first registers are the k parameters, the n states, the time and the constant columns.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.formula.evaluation.tape import opcodes
from engine.formula.ode_system import OdeSystem
from engine.formula.tree import calculus
from engine.formula.tree.graph import Graph, Vertex
from engine.formula.tree.nodes import COMPARISONS, WAVES

# The stages. Each may read what those that `system_tape` lists for it have left.
CONSTANTS, INITIAL_SENSITIVITIES, RATES, JACOBIAN, FORCING, OUTPUTS, OUTPUT_DERIVATIVES = range(7)
# Their tails fade so fast that a step may see nothing of a pulse that is made of them.
_SHORT_TAILED = ("exp", "expm1", "tanh", "sech", "cosh", "erf", "erfc", "normcdf")


@dataclass(frozen=True, eq=False)
class SystemTape:
    places: dict[str, Any]  # arrays of whole numbers, by their names in the kernel's `Integration`
    numbers: Floats  # what each register holds at first
    is_forced: bool  # whether a rate uses the time


@lru_cache(maxsize=64)
def system_tape(system: OdeSystem) -> SystemTape:
    graph = Graph()
    parameters = system.parameters
    states = system.states
    leaves = [graph.intern(Vertex("parameter", label=name)) for name in (*parameters, *states)]
    leaves += [graph.intern(Vertex("column", label=name)) for name in system.predictors]
    moving = leaves[len(parameters) : len(parameters) + len(states) + 1]
    initial, rates = (list(map(graph.include, trees)) for trees in (system.initial_values, system.rates))
    outputs = [*(graph.include(response.right) for response in system.responses), *moving[:-1]]

    def derivatives(vertices: list[int], names: tuple[str, ...]) -> Any:
        return np.array([calculus.gradient(graph, vertex, names) for vertex in vertices])

    varying = _dependents(graph, moving)
    changing = [at for at in graph.needed_by(rates) if at in varying]
    forced = sorted(set(changing) - _dependents(graph, moving[:-1]))
    landmarks = _landmarks(graph, forced, system.time)
    places = {
        "rates": np.array(rates),
        "switches": np.array(_switches(graph, changing), int),
        "landmarks": np.array(landmarks, int),
        "saturating": np.array([moving[at] for at in _saturating(system)], int),
        "sizes": np.array(_sizes_of_terms(graph, rates)),
        "jacobian": derivatives(rates, states),
        "forcing": derivatives(rates, parameters).T,
        "initial": np.vstack([initial, derivatives(initial, parameters).T]),
        "outputs": np.column_stack([outputs, derivatives(outputs, (*parameters, *states))]),
    }
    varying = _dependents(graph, moving)
    steady = [at for at in graph.needed_by([*initial, *rates, *outputs, *landmarks]) if at not in varying]
    stages: list[list[int]] = []
    for wanted, earlier in (
        (steady, []),
        (places["initial"].flat, [CONSTANTS]),
        ([*rates, *places["switches"], *landmarks], [CONSTANTS]),
        ([*places["jacobian"].flat, *places["sizes"]], [CONSTANTS, RATES]),
        (places["forcing"].flat, [CONSTANTS, RATES, JACOBIAN]),
        (outputs, [CONSTANTS]),
        (places["outputs"].flat, [CONSTANTS, OUTPUTS]),
    ):
        done = {at for stage in earlier for at in stages[stage]}
        stages.append(
            [at for at in graph.needed_by([*wanted]) if graph.vertices[at].inputs and at not in done]
        )

    order = list(dict.fromkeys([*leaves, *range(len(graph.vertices))]))
    register = np.argsort(order)
    steps = [(at, graph.vertices[at]) for stage in stages for at in stage]
    rows = [(*opcodes(kind), *register[[at, *(inputs * 3)[:3]]]) for at, (kind, inputs, _) in steps]
    places = {name: register[vertices] for name, vertices in places.items()}
    places |= {"tape": np.reshape(rows, (-1, 5)), "stage_starts": np.cumsum([0, *map(len, stages)])}
    return SystemTape(
        {name: np.ascontiguousarray(array, dtype=np.int64) for name, array in places.items()},
        np.array([graph.constant(at) or 0.0 for at in order]),
        moving[-1] in graph.needed_by(rates),
    )


def _dependents(graph: Graph, sources: list[int]) -> set[int]:
    found = set(sources)
    for position, vertex in enumerate(graph.vertices):
        if not found.isdisjoint(vertex.inputs):
            found.add(position)
    return found


def _switches(graph: Graph, positions: list[int]) -> list[int]:
    """Values that stay as they are for as long as the rates are smooth."""
    found = []
    for position in positions:
        kind, inputs, _ = graph.vertices[position]
        if kind in calculus.PIECEWISE_CONSTANT:
            found.append(position)
        elif kind in ("abs", "min", "max"):
            found.append(graph.apply("lt", *(*inputs, graph.zero)[:2]))
    return found


def _landmarks(graph: Graph, forced: list[int], time: str) -> list[int]:
    """Values that flip at the middles and edges of pulses. `forced` hang on the time and on no state."""
    crossing: list[int] = []
    turning: list[int] = []
    for position in forced:
        kind, inputs, _ = graph.vertices[position]
        if kind in (*COMPARISONS, "min", "max", "sign"):  # it may switch and switch back between two stages
            decider = graph.sub(*(*inputs, graph.zero)[:2])
            if graph.vertices[decider].kind not in WAVES:  # half of a wave is never brief
                turning.append(decider)
        elif kind in _SHORT_TAILED and not any(
            graph.vertices[at].kind in WAVES for at in graph.needed_by([*inputs])
        ):
            crossing += inputs
            turning += inputs
    crossing += [calculus.along_column(graph, position, time) for position in turning]
    timed = _dependents(graph, [graph.intern(Vertex("column", label=time))])
    return [graph.apply("lt", position, graph.zero) for position in crossing if position in timed]


def _saturating(system: OdeSystem) -> list[int]:
    """The states that lie in a divisor of their own rates, as S does in −V·S/(K + S)."""
    return [
        at
        for at, (state, rate) in enumerate(zip(system.states, system.rates, strict=True))
        if any(node.kind == "inv" and state in node.names("state") for node in rate.walk())
    ]


def _sizes_of_terms(graph: Graph, outputs: list[int]) -> list[int]:
    """What each would be if no terms cancelled, against which its rounding is judged."""
    size: dict[int, int] = {}
    for position in graph.needed_by(outputs):
        kind, inputs, _ = graph.vertices[position]
        if kind in ("add", "sub", "mul"):
            size[position] = (graph.mul if kind == "mul" else graph.add)(size[inputs[0]], size[inputs[1]])
        elif kind == "div":
            size[position] = graph.div(size[inputs[0]], graph.apply("abs", inputs[1]))
        elif kind == "where":
            size[position] = graph.apply(kind, inputs[0], size[inputs[1]], size[inputs[2]])
        else:
            size[position] = size[inputs[0]] if kind == "neg" else graph.apply("abs", position)
    return [size[output] for output in outputs]
