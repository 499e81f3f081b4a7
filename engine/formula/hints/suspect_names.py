"""Names that would be read as parameters although the writer may have meant data."""

import re
from collections import Counter
from collections.abc import Collection, Iterator

from engine.formula.hints.calls import SYMBOL
from engine.formula.text.faults import Fault
from engine.formula.text.lines import Line
from engine.formula.text.names import PI, Scope, canonical, is_name, loosely, without_unit
from engine.formula.text.syntax import LETTER, Token
from engine.formula.text.token_stream import TokenStream
from engine.formula.tree.calculus import PIECEWISE_CONSTANT
from engine.formula.tree.functions import ELEMENTARY, SPELLINGS
from engine.formula.tree.latex import GREEK
from engine.formula.tree.nodes import Node

_UNARY = ("ln", *ELEMENTARY)


class SuspectNames:
    """Judges the would-be parameters among the tokens of the right sides."""

    def __init__(
        self, lines: list[Line], scope: Scope, responses: tuple[str, ...], intermediates: Collection[str]
    ) -> None:
        tokens = [token for line in lines for token in (*line.right, Token("END", "", line.tokens[-1].end))]
        self._scope = scope
        self._used = {scope.column(token.text) for token in tokens if token.kind in ("NAME", "QUOTED")}
        self._used |= set(responses)
        self._stream = TokenStream(tokens, scope.spellings)
        self._places = {
            token: at
            for at, token in enumerate(tokens)
            if token.kind == "NAME"
            and token.text not in PI
            and canonical(token.text) not in intermediates
            and scope.column(token.text) is None
            and not (token.text in SPELLINGS and self._stream[at + 1].kind == "OPEN")
        }
        self._names = Counter(token.text for token in self._places)
        self._factors = {*self._names, *intermediates, *PI, *GREEK}
        self._predictors = {
            name for name, column in scope.spellings.items() if is_name(name) and column not in responses
        }
        self._loose = {loosely(without_unit(name)): name for name in scope.columns}
        self._loose |= {loosely(name): name for name in scope.spellings}

    def _split(self, name: str) -> tuple[str, str] | None:
        """kx, b1x, omegat or lnx, but not Vmax, xc or tau: a factor or function, and then a column."""
        for cut in range(1, min(len(name), 12)):
            head = name[:cut]
            column = name[cut:]
            is_factor = head in self._factors or ("_" not in head and re.fullmatch(SYMBOL, head))
            if (is_factor or head in _UNARY) and column in self._predictors and name not in GREEK:
                return head, column
        return None

    def _glued(self, token: Token, head: str, column: str) -> Fault:
        at = self._places[token]
        stream = self._stream
        meant: str | None = f"{head}*{column}"
        if head in _UNARY:
            meaning = f"{head} of"
            remedy = "Write brackets"
            meant = None if stream.is_raised(at) else f"{head}({column})"
        else:
            meaning = f"{head} times"
            remedy = "Write * to multiply"
            if stream.is_held(at):
                meant = None if stream.is_raised(at) else f"({meant})"
        problem = (
            f"{token.text} would be a parameter, not {meaning} the column {column}. "
            f"{remedy}, or call the parameter {head}_{column}."
        )
        return Fault(problem, token.start, token.end, meant)

    def _is_added_to(self, token: Token, column: str) -> bool:
        """As the constant is in KS + S."""
        at = self._places[token]
        stream = self._stream
        return any(stream[at + side].text == "+" and stream[at + 2 * side].text == column for side in (-1, 1))

    def _is_numbered(self, head: str) -> bool:
        """As b1 is beside b2."""
        series = re.fullmatch(rf"({LETTER})\d+", head)
        return bool(series and any(re.fullmatch(rf"{series[1]}\d+", name) for name in self._names))

    def _heads_a_ratio(self, root: Node, token: Token, column: str) -> bool:
        """As Vx does in Vx/(K + x), which has no data above the line."""
        data = Node("column", text=self._scope.spellings[column])
        for term in root.walk():
            if term.kind != "mul" or not any(_is_at(factor, token) for factor in term.children):
                continue
            above = [factor for factor in term.children if factor.kind != "inv"]
            below = [factor.children[0] for factor in term.children if factor.kind == "inv"]
            saturates = any(each.kind == "add" and data in each.children for each in below)
            return (
                saturates and self._names[token.text] == 1 and not any(each.names("column") for each in above)
            )
        return False

    def _lookalike(self, token: Token) -> str | None:
        spelling = self._loose.get(loosely(token.text))
        return None if spelling is None else self._scope.spellings[spelling]

    def _misspelt(self, token: Token, column: str) -> Fault:
        spelling = self._loose[loosely(token.text)]
        meant = spelling if spelling in self._scope.stand_ins else self._scope.reference(column)
        problem = (
            f"{token.text} differs from the column {meant} only in letter case, spacing or unit. "
            "Write the column's name exactly, or give the parameter another name."
        )
        return Fault(problem, token.start, token.end, meant)

    def exponentials(self) -> list[Fault]:
        """e^(…) and Ae^(…), which a suggestion must not leave as powers of a parameter."""
        faults = []
        stream = self._stream
        for token, at in self._places.items():
            factor = re.fullmatch(rf"({SYMBOL})?e", token.text)
            if factor and stream[at + 1].kind == "POWER" and stream[at + 2].kind != "NUMBER":
                closer = stream.partner.get(at + 2)
                is_plain = closer and not stream.is_raised(closer) and not (factor[1] and stream.is_held(at))
                meant = f"{factor[1]}*exp" if factor[1] else "exp"
                faults.append(Fault("", token.start, stream[at + 2].start, meant if is_plain else None))
        return faults

    def possible_faults(self) -> list[Fault]:
        """What to mend as well when the text has another mistake and so no tree."""
        return self.review(None)[0] + self.exponentials()

    def review(self, root: Node | None) -> tuple[list[Fault], list[str]]:
        """Faults where data was surely meant, and notes where a parameter is plausible."""
        idle = set() if root is None else set(_idle_parameters(root))
        faults = []
        notes = []
        likely: list[Fault] = []
        for token, at in self._places.items():
            if (column := self._lookalike(token)) is not None:
                if column in self._used:
                    notes.append(f"{token.text} is fitted as a parameter: it is not the column {column}.")
                elif self._stream[at + 1].kind != "OPEN":
                    faults.append(self._misspelt(token, column))
            elif parts := self._split(token.text):
                head, column = parts
                if root is None:
                    is_likely = is_sure = not self._is_added_to(token, column)
                elif token.start in idle:
                    # cost, lnA and Tmint are also names in their own right.
                    is_likely = True
                    is_sure = head in self._factors or bool(re.fullmatch(rf"{LETTER}\d*", head))
                else:
                    is_likely = self._heads_a_ratio(root, token, column)
                    is_sure = is_likely and self._is_numbered(head)
                if is_likely:
                    (faults if is_sure else likely).append(self._glued(token, head, column))
                other = "the function, write {}({})" if head in _UNARY else "a product, write {}*{}"
                notes.append(f"{token.text} is fitted as one parameter. For {other.format(head, column)}.")
        if faults or (root is not None and not root.names("column") and root.kind != "parameter"):
            faults += likely  # the text is refused in any case
        if root is not None:
            sloped = set(_sloped_parameters(root))
            notes += [
                f"{name} appears only in a condition or a rounding, so only the method auto can find it."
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


def _is_at(node: Node, token: Token) -> bool:
    if node.kind == "neg":
        node = node.children[0]
    return node.kind == "parameter" and node.start == token.start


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
