"""Parts the tokens of a formula into lines, each one statement. What a line means is decided elsewhere."""

import re
from typing import NamedTuple

from engine.formula.text.syntax import MAX_LENGTH, Token, split_tokens
from engine.formula.text.token_stream import BEGINS_OPERAND, ENDS_OPERAND, TokenStream
from engine.formula.tree.functions import SPELLINGS

LINE_BREAK = re.compile(r"\r\n|[\n\r\v\f\x85\u2028\u2029]")


class Line(NamedTuple):
    """Its tokens keep their places in the whole text."""

    tokens: list[Token]

    @property
    def start(self) -> int:
        return self.tokens[0].start

    @property
    def left(self) -> list[Token]:
        equals = next((at for at, token in enumerate(self.tokens) if token.kind == "EQUALS"), 0)
        return self.tokens[:equals]

    @property
    def right(self) -> list[Token]:
        return self.tokens[len(self.left) + 1 :] if self.left else self.tokens

    @property
    def name(self) -> str | None:
        """The left side, if that is one plain name."""
        left = self.left
        return left[0].text if len(left) == 1 and left[0].kind == "NAME" else None


def split_lines(text: str, tokens: list[Token]) -> list[Line]:
    """A line ends at ; or at a line break, unless that is inside brackets or beside an operator."""
    stream = TokenStream(tokens, ())
    lines: list[list[Token]] = [[]]
    closer = -1  # of the outermost bracket. One that is never closed must not swallow the lines after it.
    for at, token in enumerate(tokens):
        if at > closer and token.text == ";":
            lines.append([])
            continue
        if at > closer and lines[-1] and _is_break(text, tokens[at - 1], token):
            lines.append([])
        lines[-1].append(token)
        closer = max(closer, stream.partner.get(at, -1))
    return [Line(line) for line in lines if line]


def _is_break(text: str, before: Token, after: Token) -> bool:
    is_call = before.text in SPELLINGS and after.kind == "OPEN"
    are_apart = before.kind in ENDS_OPERAND and after.kind in BEGINS_OPERAND and not is_call
    return are_apart and LINE_BREAK.search(text, before.end, after.start) is not None


def on_one_line(text: str) -> str:
    """Write a formula of several lines on one, for a heading or a cell.

    Parameters
    ----------
    text : str
        The formula.

    Returns
    -------
    str
        The same with ; between its lines.

    Examples
    --------
    >>> on_one_line("u = k*x" + chr(10) + "y = exp(u)")
    'u = k*x; y = exp(u)'
    """
    if len(text) > MAX_LENGTH or not LINE_BREAK.search(text):
        return text
    lines = (text[line.start : line.tokens[-1].end] for line in split_lines(text, split_tokens(text)))
    return "; ".join(" ".join(map(str.strip, LINE_BREAK.split(line))) for line in lines)


def with_left_side(text: str, left: str) -> str:
    """Put `left` and = before the line that has no left side, if there is one."""
    bare = [line.start for line in split_lines(text, split_tokens(text)) if not line.left]
    return f"{text[: bare[-1]]}{left} = {text[bare[-1] :]}".strip() if bare else text
