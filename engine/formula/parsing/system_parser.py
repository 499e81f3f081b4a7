"""Reads a system of differential equations: its rates, initial values, intermediates and responses."""

import re
from collections.abc import Iterator
from typing import Any

from engine.checks import listed
from engine.formula.hints.mistakes import token_faults
from engine.formula.hints.notation import notation_notes
from engine.formula.hints.suspect_names import SuspectNames
from engine.formula.ode_system import OdeSystem, Response
from engine.formula.text.faults import Fault, report
from engine.formula.text.intermediates import Expansion, by_name
from engine.formula.text.lines import Line
from engine.formula.text.names import PI, Scope, canonical, loosely, without_unit
from engine.formula.text.rates import TIME, initial_state, rate_of
from engine.formula.text.reading import resolve
from engine.formula.text.sides import (
    check_parameters,
    column_of,
    on_left,
    on_right,
    refuse_unused,
    spelled_out,
)
from engine.formula.text.syntax import Statement, Token, build_tree, value_tokens
from engine.formula.tree.graph import Graph
from engine.formula.tree.nodes import Node, mistake

MAX_STATES = 50


class SystemParser:
    """On a right side a state's name means the state, even if a column has that name too."""

    def __init__(self, text: str, lines: list[Line], scope: Scope) -> None:
        self.text = text
        self.lines = lines
        self.scope = scope
        self.rates: dict[str, Line] = {}
        self.initials: dict[str, Line] = {}
        others = [line for line in lines if not self._file(line)]
        self._match_rates_and_initials()
        self.time_name = self._time_name()
        named = [line for line in others if line.name and scope.column(line.name) is None]
        self.parts = by_name(named, [*self.rates, canonical(self.time_name.text)])
        self.fitted = [line for line in others if line not in named]
        self.time = self._time_column()

    def system(self, origin: Any) -> OdeSystem:
        own = {*self.rates, *self.parts, canonical(self.time_name.text)}
        named = tuple(filter(None, (column_of(w, self.scope) for line in self.fitted for w in line.left)))
        suspects = SuspectNames(self.lines, self.scope, (*named, self.time), own)
        if faults := self._states_with_arguments() or self._token_faults({*self.scope.spellings, *own}):
            raise report(self.text, faults)

        sides = {line.start: self._sides(line) for line in self.lines}
        expansion = Expansion({name: sides[line.start].right for name, line in self.parts.items()})
        whole = [line for line in self.lines if line not in self.parts.values()]
        trees = {line.start: expansion.of(sides[line.start].right) for line in whole}
        root = Node("system", (Node("column", text=self.time), *trees.values()))
        refuse_unused(expansion, self.parts, root)
        faults, notes = suspects.review(root)
        if faults:
            raise report(self.text, faults)
        check_parameters(root)
        for tree in trees.values():
            Graph().include(tree)  # refuses a constant part that is not finite

        responses = [self._response(line, sides[line.start].left, trees[line.start]) for line in self.fitted]
        responses = responses or self._implied_responses(root)
        self._check_responses(responses, root)
        rates = tuple(trees[line.start] for line in self.rates.values())
        tokens = [token for line in self.lines for token in line.right]
        notes += [*notation_notes(tokens, responses[0].left, root), *self._notes(rates, responses)]
        lefts = {line.start: response.left for line, response in zip(self.fitted, responses, strict=False)}
        start_time, start_place = self._start()
        return OdeSystem(
            text=self.text,
            parameters=root.names("parameter"),
            predictors=root.names("column"),
            notes=tuple(note for note in dict.fromkeys(notes) if "only in a condition" not in note),
            root=root,
            origin=origin,
            left=responses[0].left,
            response_text=", ".join(response.text for response in responses),
            statements=tuple(Statement(lefts.get(at, side.left), side.right) for at, side in sides.items()),
            states=tuple(self.rates),
            rates=rates,
            initial_values=tuple(self._constant(trees[self.initials[name].start]) for name in self.rates),
            responses=tuple(responses),
            start_time=start_time,
            start_place=start_place,
        )

    def _file(self, line: Line) -> bool:
        """Whether the line is a rate or an initial value, which is then kept under its state."""
        rate = rate_of(line)
        state = initial_state(line)
        if rate:
            state = canonical(rate.state.text)
        if state is None:
            return False
        known, kind = (self.rates, "a rate") if rate else (self.initials, "an initial value")
        if state in known:
            raise mistake(f"{state} already has {kind}. Remove one of the two lines.", line.start)
        if state in PI:
            raise mistake(f"{state} is the number π. Give the state another name.", line.start)
        known[state] = line
        return True

    def _match_rates_and_initials(self) -> None:
        for state, line in self.initials.items():
            if state not in self.rates:
                problem = f"{state} has an initial value but no rate. Add a line d{state}/dt = …"
                raise mistake(f"{problem}, or remove this one.", line.start)
        for state, line in self.rates.items():
            if state not in self.initials:
                when = f"{self._start()[0]:.15g}" if self.initials else "0"
                raise mistake(
                    f"{state} has no initial value. Add a line such as {state}({when}) = 1, "
                    f"or {state}({when}) = {state}0 to fit it.",
                    line.start,
                )
        if len(self.rates) > MAX_STATES:
            raise mistake(f"The system has {len(self.rates)} states and the limit is {MAX_STATES}.")

    def _start(self) -> tuple[float, int]:
        """The time of the initial values, and its first place in the text."""
        times = [line.left[2:-1] for line in self.initials.values()]
        numbers = [(_signed(build_tree(tokens).right), tokens[0].start) for tokens in times]
        for value, place in numbers:
            if value != numbers[0][0]:
                problem = f"all initial values must be at one time, and the first is at {numbers[0][0]:.15g}."
                raise mistake(problem, place)
        return numbers[0]

    def _time_name(self) -> Token:
        first, *others = [rate.time for line in self.rates.values() if (rate := rate_of(line))]
        for other in others:
            if canonical(other.text) != canonical(first.text):
                problem = f"all rates must be against one time, and the first is against {first.text}."
                raise report(self.text, [Fault(problem, other.start, other.end, first.text)])
        if canonical(first.text) in self.rates:
            raise mistake(f"{first.text} is the time, so it cannot also be a state.", first.start)
        return first

    def _time_column(self) -> str:
        """Where no column is called t, it stands for the one called time, the chosen x, or the one left."""
        scope = self.scope
        name = self.time_name
        if (column := scope.column(name.text)) is not None:
            return column
        used = {scope.column(token.text) for line in self.lines for token in value_tokens(line.tokens)}
        used |= {scope.column(state) for state in self.rates} | {scope.column("y")}
        spare = [column for column in scope.columns if column not in used]
        called_time = [column for column in scope.columns if loosely(without_unit(column)) == "time"]
        if name.text == TIME:
            for found in (called_time, [scope.column("x")], spare):
                if len(found) == 1 and found[0] is not None:
                    return found[0]
        raise mistake(
            f"there is no column {name.text} to give the times. After the d, write one of the columns: "
            f"{listed(map(scope.reference, scope.columns))}.",
            name.start,
        )

    def _states_with_arguments(self) -> list[Fault]:
        """X(t) is X, and X(t − 1) a delay. Left to the usual checks, they would be mended to products."""
        faults = []
        for tokens in (line.right for line in self.lines):
            for token, opener, inside, closer in zip(
                tokens, tokens[1:], tokens[2:], tokens[3:], strict=False
            ):
                if canonical(token.text) not in self.rates or opener.text != "(":
                    continue
                if (inside.text, closer.text) == (self.time_name.text, "-"):
                    problem = (
                        f"delays are not supported: {token.text} alone is its present value. "
                        "A chain of states can stand in for a delay. For a product, write *."
                    )
                    faults.append(Fault(problem, opener.start, closer.end, None))
                elif closer.text == ")" and (inside.kind == "NUMBER" or inside.text == self.time_name.text):
                    problem = f"a state takes no argument here: {token.text} alone is its present value."
                    if inside.kind == "NUMBER":
                        problem += " To use its initial value, give that a name."
                    meant = None if inside.kind == "NUMBER" else ""
                    faults.append(Fault(problem, opener.start, closer.end, meant))
        return faults

    def _token_faults(self, known: set[str]) -> list[Fault]:
        declared = [*self.rates.values(), *self.initials.values()]
        for line in declared:
            if not line.right:
                raise mistake("this line ends too soon. Put a name or a number after =.", line.tokens[-1].end)
        parts = (line.right if line in declared else line.tokens for line in self.lines)
        return [fault for tokens in parts for fault in token_faults(tokens, known)]

    def _meaning(self, node: Node) -> Node:
        name = canonical(node.text)
        if name in self.rates or name in self.parts:
            return Node("state" if name in self.rates else "intermediate", text=name, start=node.start)
        if name == canonical(self.time_name.text):
            return Node("column", text=self.time, start=node.start)
        return on_right(node, self.text, self.scope)

    def _sides(self, line: Line) -> Statement:
        rate = rate_of(line)
        state = initial_state(line)
        # A name stands in for a left side that the grammar does not know.
        tokens = [line.tokens[0], *line.tokens[len(line.left) :]] if rate or state else line.tokens
        left, right = build_tree(tokens)
        if rate:
            time = Node("column", text=self.time_name.text)
            left = Node("rate", (Node("state", text=canonical(rate.state.text)), time))
        elif state:
            left = Node("initial", (Node("state", text=state), build_tree(line.left[2:-1]).right))
        elif left and line in self.fitted:
            left = resolve(left, lambda node: on_left(node, self.text, self.scope))
        elif left:
            left = resolve(left, self._meaning)
        return Statement(left, resolve(right, self._meaning))

    def _constant(self, initial: Node) -> Node:
        for node in initial.walk():
            if node.kind == "state" or (node.kind == "column" and node.text == self.time):
                raise mistake(
                    f"{node.text} changes with time, so an initial value cannot use it. "
                    "Use a number, a parameter or a column.",
                    node.start,
                )
        return initial

    def _response(self, line: Line, left: Node | None, right: Node) -> Response:
        if left is None:
            if (column := self.scope.column("y")) is None or len(self.fitted) > 1:
                raise mistake("this line has no left side. Put the column to fit and = in front.", line.start)
            left = Node("column", text=column, start=line.start)
        Graph().include(left)
        if not left.names("column"):
            raise mistake("the left side uses no column. Put the column to fit there.", line.start)
        text = left.text if left.kind == "column" else spelled_out(self.text, line.left, self.scope)
        if not right.names("state"):
            raise mistake(
                f"this line fits {text} but uses no state ({listed(self.rates)}). Give a rate to what it "
                "measures. To name a part of the model, choose a name that no column has.",
                line.start,
            )
        return Response(left, text, right)

    def _implied_responses(self, root: Node) -> list[Response]:
        """Each state that has a column's name, or else the only state against the only column left."""
        columns = {state: self.scope.column(state) for state in self.rates}
        pairs: dict[str, str | None] = {
            state: column for state, column in columns.items() if column not in (None, self.time)
        }
        if not pairs and len(self.rates) == 1:
            spare = [column for column in self.scope.columns if column not in root.names("column")]
            pairs = dict.fromkeys(
                self.rates, self.scope.column("y") or (spare[0] if len(spare) == 1 else None)
            )
        if not any(pairs.values()):
            example = self.scope.column("y") or self.scope.columns[-1]
            raise mistake(
                "The system does not say what was measured. "
                f"Add a line such as {self.scope.reference(example)} = {list(self.rates)[-1]}."
            )
        return [
            Response(
                Node("column", text=column, start=self.rates[state].start), column, Node("state", text=state)
            )
            for state, column in pairs.items()
            if column
        ]

    def _check_responses(self, responses: list[Response], root: Node) -> None:
        fitted: set[str] = set()
        for response in responses:
            measured = set(response.columns) - set(root.names("column"))
            if not measured:
                uses = (n for n in root.walk() if n.kind == "column" and n.text in response.columns)
                use = next(uses)
                role = "gives the times" if use.text == self.time else "is used on a right side"
                raise mistake(
                    f"the column {use.text} {role}, so it cannot also be fitted. "
                    "If a state, a part or a parameter was meant, give it another name.",
                    response.left.start,
                )
            if measured <= fitted:
                problem = f"{listed(sorted(measured))} is fitted by an earlier line. Remove one of the two."
                raise mistake(problem, response.left.start)
            fitted |= measured

    def _notes(self, rates: tuple[Node, ...], responses: list[Response]) -> Iterator[str]:
        fitted = {name for response in responses for name in response.columns}
        for state in self.rates:
            if state in self.scope.columns and state not in fitted and state != self.time:
                yield f"The column {state} is not fitted. To fit the state to it, add {state} = {state}."
        terms = [term for rate in rates for term in (rate.children if rate.kind == "add" else [rate])]
        for name in (name for term in terms if not term.names("state") for name in term.names("parameter")):
            if (glued := re.fullmatch(r"([^\W\d]\d*)(.+)", name)) and glued[2] in self.rates:
                yield f"{name} is fitted as one parameter. For a product, write {glued[1]}*{glued[2]}."


def _signed(number: Node) -> float:
    return -_signed(number.children[0]) if number.kind == "neg" else number.value
