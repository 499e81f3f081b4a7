"""The grammar of formulas: text to tokens, and tokens to a tree whose names are not yet resolved."""

import math
import re
from collections.abc import Iterable
from functools import cache
from itertools import zip_longest
from typing import Any, NamedTuple

from lark import Lark, Transformer, UnexpectedToken, v_args
from lark import Token as Lexeme

from engine.formula.tree.functions import SPELLINGS
from engine.formula.tree.nodes import Node, mistake

MAX_LENGTH = 10_000
MAX_BRACKETS = 50
MAX_DEPTH = 160

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
LETTER = rf"[^\W\d{SUPERSCRIPTS}¼½¾]"
NAME_PART = rf"(?:[^\W{SUPERSCRIPTS}¼½¾]|[\u0300-\u036f∞])"
NAME = rf"{LETTER}{NAME_PART}*"

GRAMMAR = rf"""
    statement: either (EQUALS either)?
             | STRAY  // reported before parsing; named here so that the lexer knows it
    ?either: both (OR both)*
    ?both: negation (AND negation)*
    ?negation: comparison | NOT negation -> opposite
    ?comparison: sum (COMPARE sum)*
    ?sum: product (SIGN product)*
    ?product: signed (TIMES signed)*
    ?signed: power | SIGN signed -> with_sign | ROOT signed -> root
    ?power: raised | raised POWER signed
    ?raised: atom | atom SUPERSCRIPT
    ?atom: NUMBER -> literal
         | (NAME | QUOTED) -> name
         | NAME OPEN either (COMMA either)* CLOSE -> call
         | OPEN either CLOSE -> group

    OR.2: /\|\|?|or(?!{NAME_PART})/
    AND.2: /&&?|and(?!{NAME_PART})/
    NOT.2: /not(?!{NAME_PART})/
    COMPARE.2: /[<>=!]=|<>|[<>≤≥≠]/
    POWER.2: "^" | "**"
    EQUALS: "=" | "~"
    SIGN: "+" | "-"
    TIMES: "*" | "/"
    ROOT: "√"
    SUPERSCRIPT: /[⁻⁺]?[{SUPERSCRIPTS}]+/
    OPEN: "(" | "[" | "{{"
    CLOSE: ")" | "]" | "}}"
    COMMA: ","
    NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
    NAME: /{NAME}/
    QUOTED: /`(?:[^`]|``)+`|"[^"]+"|“[^”]+”/
    STRAY.-1: /\S/
    %ignore /\s+/
"""

# One character for one, so that positions in the text hold.
PASTED = str.maketrans("−–—‐‑×·⋅∙•∗÷∕⁄ˆ（）＝∼\u200b\ufeff\u2062", "-----******///^()=~  *")
PLAIN_DIGITS = str.maketrans(SUPERSCRIPTS + "⁻⁺", "0123456789-+")
RELATIONS = {"<": "lt", "<=": "le", "≤": "le", ">": "gt", ">=": "ge", "≥": "ge", "==": "eq"}


class Token(NamedTuple):
    """A terminal of the grammar. `text` has plain operators, and names as they were typed."""

    kind: str
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


class Statement(NamedTuple):
    left: Node | None
    right: Node


def _literal(token: Lexeme) -> Node:
    value = float(token)
    if math.isinf(value) or (value == 0 and re.match(r"[0.]*[1-9]", token)):
        raise mistake("this number is out of range. Sizes from 1e-308 to 1e308 can be used.", token.start_pos)
    return Node("number", text=str(token), value=value, start=token.start_pos or 0)


def _over(kind: str, *children: Node, start: int | None = None) -> Node:
    return Node(kind, children, start=children[0].start if start is None else start)


def _run_of(kind: str, inverse: str, mark: str, items: tuple[Any, ...]) -> Node:
    operands = [
        _over(inverse, operand, start=sign.start_pos) if sign == mark else operand
        for sign, operand in zip(items[1::2], items[2::2], strict=True)
    ]
    return _over(kind, items[0], *operands)


@v_args(inline=True)
class _Builder(Transformer):
    """Called as each rule is reduced, so deep nesting uses no recursion."""

    def statement(self, *items: Any) -> Statement:
        return Statement(items[0] if len(items) > 1 else None, items[-1])

    def either(self, *items: Any) -> Node:
        return _over("or", *items[::2])

    def both(self, *items: Any) -> Node:
        return _over("and", *items[::2])

    def opposite(self, token: Lexeme, operand: Node) -> Node:
        return _over("not", operand, start=token.start_pos)

    def comparison(self, *items: Any) -> Node:
        links = [
            _over(RELATIONS.get(items[index], "ne"), items[index - 1], items[index + 1])
            for index in range(1, len(items), 2)
        ]
        if len(links) > 2 or (len(links) == 2 and any(node.kind == "and" for node in items[2].walk())):
            # The middle of a chain is used twice, so nested chains would double at each level.
            raise mistake("this chain of comparisons is too long. Join its parts with and.", items[0].start)
        return links[0] if len(links) == 1 else _over("and", *links)

    def sum(self, *items: Any) -> Node:
        return _run_of("add", "neg", "-", items)

    def product(self, *items: Any) -> Node:
        return _run_of("mul", "inv", "/", items)

    def with_sign(self, sign: Lexeme, operand: Node) -> Node:
        return _over("neg", operand, start=sign.start_pos) if sign == "-" else operand

    def root(self, sign: Lexeme, operand: Node) -> Node:
        return _over("sqrt", operand, start=sign.start_pos)

    def power(self, base: Node, _: Lexeme, exponent: Node) -> Node:
        return _over("pow", base, exponent)

    def raised(self, base: Node, superscript: Lexeme) -> Node:
        digits = superscript.translate(PLAIN_DIGITS)
        size = _literal(superscript.update(value=digits.lstrip("+-")))
        return _over("pow", base, _over("neg", size) if digits[0] == "-" else size)

    def literal(self, token: Lexeme) -> Node:
        return _literal(token)

    def name(self, token: Lexeme) -> Node:
        return Node("name", text=str(token), start=token.start_pos or 0)

    def call(self, name: Lexeme, *items: Any) -> Node:
        return Node(SPELLINGS[name], items[1::2], text=str(name), start=name.start_pos or 0)

    def group(self, _open: Lexeme, inside: Node, _close: Lexeme) -> Node:
        return inside


@cache
def _grammar() -> Lark:
    return Lark(GRAMMAR, start="statement", parser="lalr", lexer="basic", transformer=_Builder())


def split_tokens(text: str, phrases: Iterable[str] = ()) -> list[Token]:
    """`phrases` are names such as `Time (s)` or `Vmax[a]` that count as one token wherever they stand."""
    if len(text) > MAX_LENGTH:
        raise mistake(
            f"The formula has {len(text):,} characters and the limit is {MAX_LENGTH:,}. Shorten it."
        )
    plain = text.translate(PASTED)
    present = sorted((phrase for phrase in phrases if phrase in text), key=len, reverse=True)
    if present:
        choices = "|".join(map(re.escape, present))
        pattern = rf'`[^`]*`|"[^"]*"|“[^”]*”|(?<!{NAME_PART})({choices})(?!{NAME_PART})'
        for found in re.finditer(pattern, text):
            if found[1]:
                plain = plain[: found.start()] + "_" * len(found[1]) + plain[found.end() :]
    tokens = []
    for lexeme in _grammar().lex(plain):
        typed = text[lexeme.start_pos : lexeme.end_pos] if lexeme.type in ("NAME", "QUOTED") else str(lexeme)
        tokens.append(Token(lexeme.type, typed, lexeme.start_pos or 0))
    return tokens


def value_tokens(tokens: list[Token]) -> list[Token]:
    """The names and quoted names, other than those called as functions."""
    return [
        token
        for token, following in zip_longest(tokens, tokens[1:])
        if token.kind in ("NAME", "QUOTED") and not (following and following.kind == "OPEN")
    ]


def build_tree(tokens: list[Token]) -> Statement:
    """Parse tokens whose brackets and function calls have been checked."""
    parser = _grammar().parse_interactive()
    try:
        for token in tokens:
            parser.feed_token(Lexeme(token.kind, token.text, token.start))
    except UnexpectedToken:
        raise mistake(_out_of_place(token), token.start) from None
    try:
        statement: Statement = parser.feed_eof()
    except UnexpectedToken:
        raise mistake(
            f"the text ends too soon. Put a name or a number after {token.text}.", token.end
        ) from None
    if any(side is not None and side.depth() > MAX_DEPTH for side in statement):
        raise mistake(f"The formula nests more than {MAX_DEPTH} operations inside one another. Simplify it.")
    return statement


def _out_of_place(token: Token) -> str:
    if token.kind == "EQUALS":
        return (
            f"{token.text} cannot stand here. Write one equation, such as y = a*x + b, and compare with ==."
        )
    if token.kind == "OR":
        return f"{token.text} means “or” and cannot stand here. For an absolute value write abs(…)."
    return f"{token.text} cannot stand here. Put a name or a number before it, or remove it."
