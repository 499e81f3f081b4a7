"""The tokens of a text that may not parse, with what can be told of their surroundings."""

from collections.abc import Collection, Iterator

from engine.formula.text.names import canonical, loosely
from engine.formula.text.syntax import Token, value_tokens

ENDS_OPERAND = ("NAME", "QUOTED", "NUMBER", "CLOSE", "SUPERSCRIPT")
BEGINS_OPERAND = ("NAME", "QUOTED", "NUMBER", "OPEN", "ROOT")


class TokenStream:
    """`known` names are certainly values: columns, or parameters already fitted."""

    def __init__(self, tokens: list[Token], known: Collection[str]) -> None:
        self.tokens = tokens
        self._known = known
        self.values = {token.text for token in value_tokens(tokens)}
        self._taken = {loosely(name) for name in (*known, *self.values)}
        self.partner: dict[int, int] = {}  # of each bracket that has one
        opened = []
        for index, token in enumerate(tokens):
            if token.kind == "OPEN":
                opened.append(index)
            elif token.kind == "CLOSE" and opened:
                self.partner[index] = opened.pop()
                self.partner[self.partner[index]] = index

    def __getitem__(self, index: int) -> Token:
        """Beyond either end stands an empty token."""
        if 0 <= index < len(self.tokens):
            return self.tokens[index]
        return Token("END", "", self.tokens[-1].end if self.tokens else 0)

    def is_known(self, name: str) -> bool:
        return name in self._known or canonical(name) in self._known

    def is_free(self, name: str) -> bool:
        """Whether a new parameter of this name could be taken for nothing else."""
        return loosely(name) not in self._taken

    def level(self, first: int) -> Iterator[int]:
        """The tokens from `first` to the end of its bracket, leaving out what deeper brackets hold."""
        while self[first].kind not in ("CLOSE", "END"):
            yield first
            first = self.partner.get(first, len(self.tokens) if self[first].kind == "OPEN" else first) + 1

    def joins_terms(self, index: int) -> bool:
        return self[index].kind == "SIGN" and self[index - 1].kind in ENDS_OPERAND

    def is_raised(self, index: int) -> bool:
        return self[index + 1].kind in ("POWER", "SUPERSCRIPT")

    def operator_before(self, last: int) -> int:
        """Where the operator is that acts on the operand ending at `last`, passing over its signs."""
        if self[last].kind == "SUPERSCRIPT":
            last -= 1
        if self[last].kind == "CLOSE":
            last = self.partner.get(last, 0)
            if self[last - 1].kind == "NAME":
                last -= 1
        while self[last - 1].kind == "SIGN" and not self.joins_terms(last - 1):
            last -= 1
        return last - 1

    def is_held(self, last: int) -> bool:
        """Whether a factor written after this operand might share its /, ^ or √, as in 1/2s and e^2x."""
        operator = self.operator_before(last)
        while self[operator].kind == "POWER":
            base = self[operator - 1]
            following = self[last + 1]
            runs_on = following.kind == "NAME" and following.start == self[last].end
            is_plain = base.kind != "NUMBER" and not base.text.endswith("e") and not runs_on
            if self[last].kind != "CLOSE" and not (self[last].kind == "NUMBER" and is_plain):
                return True
            operator = self.operator_before(operator - 1)
        return self[operator].text == "/" or (self[operator].kind == "ROOT" and self[last].kind != "CLOSE")
