"""Names that would be read as parameters although the writer may have meant data."""

import re
from collections.abc import Iterator

from engine.formula.calculus import PIECEWISE_CONSTANT
from engine.formula.latex import GREEK
from engine.formula.mistakes import Fault
from engine.formula.names import PI, Scope, canonical, is_name, loosely, without_unit
from engine.formula.nodes import Node
from engine.formula.syntax import LETTER, Word, value_words


class SuspectNames:
    """Judges the would-be parameters among the words of a right side."""

    def __init__(self, words: list[Word], scope: Scope, responses: tuple[str, ...]) -> None:
        self._scope = scope
        self._used = {scope.column(word.text) for word in words if word.kind in ("NAME", "QUOTED")}
        self._used |= set(responses)
        self._words = [
            word
            for word in value_words(words)
            if word.kind == "NAME" and word.text not in PI and scope.column(word.text) is None
        ]
        self._factors = {word.text for word in self._words} | {*PI, *GREEK}
        self._predictors = {
            name for name, column in scope.spellings.items() if is_name(name) and column not in responses
        }
        self._loose = {loosely(without_unit(name)): name for name in scope.columns}
        self._loose |= {loosely(name): name for name in scope.spellings}

    def _glued(self, word: Word) -> Fault | None:
        """kx, b1x or omegat, but not Vmax, xc or tau: one factor and then the name of a column."""
        name = word.text
        for cut in range(1, min(len(name), 12)):
            factor, column = name[:cut], name[cut:]
            is_factor = factor in self._factors or re.fullmatch(rf"(?!_){LETTER}\d*", factor)
            if is_factor and column in self._predictors and name not in GREEK:
                problem = (
                    f"{name} would be a parameter, not {factor} times the column {column}. "
                    f"Write * to multiply, or call the parameter {factor}_{column}."
                )
                return Fault(problem, word.start, word.end, f"{factor}*{column}")
        return None

    def _lookalike(self, word: Word) -> str | None:
        spelling = self._loose.get(loosely(word.text))
        return None if spelling is None else self._scope.spellings[spelling]

    def _misspelt(self, word: Word, column: str) -> Fault:
        spelling = self._loose[loosely(word.text)]
        meant = spelling if spelling in self._scope.stand_ins else self._scope.reference(column)
        problem = (
            f"{word.text} differs from the column {meant} only in letter case, spacing or unit. "
            "Write the column's name exactly, or give the parameter another name."
        )
        return Fault(problem, word.start, word.end, meant)

    def possible_faults(self) -> list[Fault]:
        """What to mend as well when the text has another mistake and so no tree."""
        return self.review(None)[0]

    def review(self, root: Node | None) -> tuple[list[Fault], list[str]]:
        """Faults where data was surely meant, and notes where a parameter is plausible."""
        idle = set() if root is None else set(_idle_parameters(root))
        faults, notes = [], []
        for word in self._words:
            if (column := self._lookalike(word)) is not None:
                if column not in self._used:
                    faults.append(self._misspelt(word, column))
                else:
                    notes.append(f"{word.text} is fitted as a parameter: it is not the column {column}.")
            elif glued := self._glued(word):
                if root is None or word.start in idle:
                    faults.append(glued)
                else:
                    notes.append(
                        f"{word.text} is fitted as one parameter. For a product, write {glued.replacement}."
                    )
        if root is not None and any(map(_is_power_of_e, root.walk())):
            notes.append(
                "e is fitted as a parameter. For the exponential function, write exp(…) and not e^(…)."
            )
        if root is not None:
            sloped = set(_sloped_parameters(root))
            notes += [
                f"{name} appears only in a condition or a rounding, so a fit cannot move it."
                for name in root.names("parameter")
                if name not in sloped
            ]
        return faults, list(dict.fromkeys(notes))


def _sloped_parameters(node: Node) -> Iterator[str]:
    if node.kind == "parameter":
        yield node.text
    elif node.kind not in PIECEWISE_CONSTANT:
        for child in node.children:
            yield from _sloped_parameters(child)


def _is_power_of_e(node: Node) -> bool:
    if node.kind != "pow":
        return False
    base, exponent = node.children
    return base.kind == "parameter" and canonical(base.text) == "e" and exponent.kind != "number"


def _idle_parameters(root: Node) -> Iterator[int]:
    """Where parameters stand in a term or an argument that has no data in it, as kx does in exp(-kx)."""
    parts = list(root.children) if root.kind == "add" else [root]
    for node in root.walk():
        if node.kind == "pow":
            parts.append(node.children[1])
        elif len(node.children) == 1 and node.text:
            parts.append(node.children[0])
    for part in parts:
        if not part.names("column"):
            yield from (node.start for node in part.walk() if node.kind == "parameter")
