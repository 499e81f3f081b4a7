"""Simple LaTeX as the text of a formula, to be suggested. What is left in doubt, the parser then finds."""

import re
from collections import deque

from engine.formula.hints.calls import SYMBOL
from engine.formula.text.faults import Fault
from engine.formula.text.syntax import LETTER, MAX_BRACKETS, Token
from engine.formula.tree.functions import COMMON_SPELLINGS, SPELLINGS
from engine.formula.tree.latex import GREEK

_LAYOUT = re.compile(
    r"\\(?:left|right|[bB]igg?[lr]?|displaystyle|q?quad|(?:begin|end)\{\w+\*?\})(?![a-zA-Z])"
    r"|(?<!\\)\\[,;:! ()\[\]]|[$&]"
)
_UPRIGHT = re.compile(r"\\(?:mathrm|mathit|text|textrm|operatorname)\s*\{\s*(\w+)\s*\}")
_TOKEN = re.compile(rf"\\[a-zA-Z]+|\\.|(?:(?!_){LETTER})+[0-9]*|[0-9]*\.?[0-9]+(?:e-?[0-9]+)?|\n|\S")
_SIGNS = {r"\cdot": "*", r"\times": "*", r"\div": "/", r"\\": "\n", "=": " = ", ",": ", "}
_SIGNS |= {r"\le": " <= ", r"\leq": " <= ", r"\ge": " >= ", r"\geq": " >= ", r"\approx": " = "}
_CLOSERS = {"{": "}", "(": ")", "[": "]", r"\{": r"\}", "|": "|"}


class _NotSimple(Exception):
    pass


def latex_fault(text: str, tokens: list[Token]) -> Fault | None:
    """For a text that has a command in it, or stands between dollar signs."""
    marks = [
        token
        for token in tokens
        if token.text == "\\" or token.text == tokens[0].text == tokens[-1].text == "$"
    ]
    if not marks or not re.search(r"\\[a-zA-Z]{2}|\$", text):
        return None
    latex = deque(_TOKEN.findall(_UPRIGHT.sub(r" \1 ", _LAYOUT.sub(" ", text))))
    try:
        plain = _sequence(latex, None, 0).strip()
    except (_NotSimple, IndexError):  # the latter where the text ends too soon
        return Fault("this looks like LaTeX. Write it as in y = V*x/(K + x).", marks[0].start, len(text))
    return Fault("this is LaTeX, and a formula is plain text.", 0, len(text), plain)


def _sequence(tokens: deque[str], closer: str | None, depth: int) -> str:
    if depth > MAX_BRACKETS:
        raise _NotSimple
    # `joint` is None unless an operand came last.
    text = ""
    joint = None
    after_slash = False
    while (tokens or closer) and (token := tokens.popleft()) != closer:
        if token in ("+", "-") and joint is not None:
            text = f"{text} {token} "
            joint = None
            after_slash = False
        elif token in _SIGNS or token in "+-*/<>;\n":
            sign = _SIGNS.get(token, token)
            text = text + sign
            joint = None
            after_slash = sign == "/"
        else:
            factor = _factor(token, tokens, depth)
            is_fraction = token.endswith("frac")
            if is_fraction and after_slash:
                factor = f"({factor})"
            # After a slash or a function with no bracket, the parser judges how far either reaches.
            if joint is not None:
                text += " " if after_slash else joint
            text += factor
            joint = " " if factor.partition("^")[0] in COMMON_SPELLINGS else "*"
    return text


def _factor(token: str, tokens: deque[str], depth: int) -> str:
    is_fraction = token in (r"\frac", r"\dfrac", r"\tfrac")
    if is_fraction:
        above = _argument(tokens, depth)
        below = _argument(tokens, depth)
        has_terms = re.search(r" [-+<>]", re.sub(r"\([^()]*\)", "", above))
        base = f"{f'({above})' if has_terms else above}/{_enclosed(below)}"
    elif token == r"\sqrt":
        degree = _sequence(tokens, "]", depth + 1) if _takes(tokens, "[") else None
        inside = _argument(tokens, depth)
        base = f"({_enclosed(inside)}^(1/{_enclosed(degree)}))" if degree else f"sqrt({inside})"
    elif token in _CLOSERS:
        inside = _sequence(tokens, _CLOSERS[token], depth + 1)
        base = f"abs({inside})" if token == "|" else f"({inside})"
    else:
        base = _name_or_call(token, tokens, depth)
    if not _takes(tokens, "^"):
        return base
    exponent = _argument(tokens, depth)
    if glued := re.fullmatch(rf"({SYMBOL})?e", base):
        return f"{glued[1] + '*' if glued[1] else ''}exp({exponent})"
    if base in COMMON_SPELLINGS and exponent.isdigit() and tokens[0] in _CLOSERS:  # sin²(x)
        base += _factor(tokens.popleft(), tokens, depth + 1)
    return f"{f'({base})' if is_fraction else base}^{_enclosed(exponent)}"


def _name_or_call(token: str, tokens: deque[str], depth: int) -> str:
    name = re.sub(r"^\\(var)?", "", token)
    is_greek = token != name and name in GREEK
    if not re.fullmatch(r"[\w.-]+", name) or (token != name and not is_greek and name not in SPELLINGS):
        raise _NotSimple
    if _takes(tokens, "_"):
        subscript = (
            _sequence(tokens, "}", depth + 1) if _takes(tokens, "{") else tokens.popleft().lstrip("\\")
        )
        if not re.fullmatch(r"[\w*, ]+", subscript):
            raise _NotSimple
        name += ("" if name in ("log", "J") else "_") + re.sub(r"\W", "", subscript)
    if (
        not tokens
        or tokens[0] not in ("(", "[", "{")
        or name[0] in ".0123456789"
        or (is_greek and name.islower())
    ):
        return name
    return f"{name}({_sequence(tokens, _CLOSERS[tokens.popleft()], depth + 1)})"


def _argument(tokens: deque[str], depth: int) -> str:
    """In braces, or else one symbol. LaTeX would take x^10 for x¹·0, which nobody means."""
    token = tokens.popleft()
    if token in ("{", "("):
        return _sequence(tokens, _CLOSERS[token], depth + 1)
    if not (len(token) == 1 and token.isalnum()) and not token.isdigit() and token[1:] not in GREEK:
        raise _NotSimple
    return token.lstrip("\\")


def _takes(tokens: deque[str], token: str) -> bool:
    return bool(tokens and tokens[0] == token and tokens.popleft())


def _enclosed(text: str) -> str:
    return text if re.fullmatch(r"(\w*\([^()]*\)|[\w.]+)", text) else f"({text})"
