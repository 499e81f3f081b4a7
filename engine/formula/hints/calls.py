"""A name before a bracket that is no function of ours: another function, an index, or a factor."""

import re

from engine.checks import listed
from engine.formula.hints.indices import index_fault
from engine.formula.hints.other_functions import ADVICE, EQUIVALENTS, LOOKALIKES, usual_spelling
from engine.formula.hints.spreadsheet import is_from_spreadsheet
from engine.formula.text.faults import Fault
from engine.formula.text.names import PI
from engine.formula.text.syntax import LETTER
from engine.formula.text.token_stream import TokenStream
from engine.formula.tree.functions import ARGUMENT_COUNTS, SPECIAL
from engine.formula.tree.latex import GREEK

SYMBOL = rf"(?!_){LETTER}(\d*|max|min|inf|_\w+)"
_GLUED = re.compile(r"(\w+?)(exp|ln|log|log10|sqrt|sinh?|cosh?|tanh?|erfc?)")


def product_fault(stream: TokenStream, at: int, problem: str) -> Fault:
    """A * is missing after the token at `at`."""
    gap = stream[at].end, stream[at + 1].start
    if stream.is_held(at):
        return Fault(f"{problem} Add brackets to show how much the /, ^ or √ before it covers.", *gap)
    return Fault(problem, *gap, "*")


def call_faults(stream: TokenStream, at: int) -> list[Fault]:
    token = stream[at]
    is_value = stream.is_known(token.text) or token.text in stream.values or token.text in PI
    if not is_value and (faults := _other_function(stream, at)):
        return faults
    if (index := index_fault(stream, at)) and not _may_be_function_of_number(stream, at):
        return [index]
    if (is_value or _is_symbol(token.text, 2)) and _is_factor(stream, at + 1):
        return [
            product_fault(stream, at, f"{token.text} is not a function. To multiply by a bracket, write *.")
        ]
    glued = _GLUED.fullmatch(token.text)
    if glued and token.text not in LOOKALIKES and (stream.is_known(glued[1]) or _is_symbol(glued[1], 1)):
        problem = f"{token.text} is not a function. Write * between {glued[1]} and {glued[2]}."
        product = None if stream.is_held(at) else f"{glued[1]}*{glued[2]}"
        return [Fault(problem, token.start, token.end, product)]
    problem = (
        f"there is no function {token.text}. The functions are ln, {listed(ARGUMENT_COUNTS, None)}. "
        f"To multiply by {'it' if is_value else 'a parameter'}, write {token.text}*(…)."
    )
    return [Fault(problem, token.start, token.end)]


def _is_symbol(name: str, letters: int) -> bool:
    """Whether it is spelt as parameters are. Before a function's name, one letter is never a function."""
    if name in LOOKALIKES and (letters > 1 or len(name) > 1):
        return False
    return name.rstrip("0123456789") in GREEK or bool(
        re.fullmatch(rf"{LETTER}{{0,{letters - 1}}}{SYMBOL}", name)
    )


def _is_factor(stream: TokenStream, opener: int) -> bool:
    """Whether the bracket would be needed in a product. That of f(x) or Q(k*x) would not."""
    level = list(stream.level(opener + 1))
    if any(stream[at].kind == "COMMA" and not stream[at - 1].text.isdigit() for at in level):
        return False
    if len(level) == 1:
        alone = stream[level[0]]
        # Chemists write a concentration as [S].
        return alone.kind == "NUMBER" or (stream[opener].text == "[" and stream.is_known(alone.text))
    return (
        stream[opener - 1].text in PI
        or stream.is_raised(stream.partner.get(opener, len(stream.tokens)))
        or any(stream.joins_terms(at) or stream[at].text == "/" for at in level)
    )


def _may_be_function_of_number(stream: TokenStream, at: int) -> bool:
    """factorial(3) and gamma(2), but not b(3), nor coef(3) beside coef(1)."""
    name = stream[at].text
    if stream[at + 1].text != "(" or stream[at + 2].kind != "NUMBER" or stream.is_known(name):
        return False
    firsts = {stream[index + 2].text for index, token in enumerate(stream.tokens) if token.text == name}
    is_counted = firsts >= {"1", "2"} or (bool(firsts & {"0", "1"}) and name not in LOOKALIKES)
    return not (is_counted or _is_symbol(name, 2))


def _other_function(stream: TokenStream, at: int) -> list[Fault]:
    token = stream[at]
    closer = stream.partner.get(at + 1)
    name = token.text
    lower = token.text.lower()
    missing = f"there is no function {name}"
    if lower == "pi" and closer == at + 2:
        return [Fault("pi takes no brackets.", token.start, stream[closer].end, "pi")]
    if lower in EQUIVALENTS:
        before, after = EQUIVALENTS[lower]
        problem = f"{missing}. Write {name}(u) as {before}(u){after}."
        has_more = any(stream[index].text in (",", ";") for index in stream.level(at + 2))
        if closer is None or has_more or ("pi" in before and stream.is_known("pi")):
            return [Fault(problem, token.start, token.end)]
        end = stream[closer]
        return [
            Fault(problem, token.start, token.end, before),
            Fault(problem, end.start, end.end, end.text + after),
        ]
    # Mathematica's Log[…] is natural, and a spreadsheet's ASIN(…) is no product.
    is_plain = name + stream[at + 1].text == "Log[" or re.fullmatch("A(SIN|COS|TAN)H?", name)
    if name == "LOG" and is_from_spreadsheet(stream):
        return [Fault("a spreadsheet's LOG is log10.", token.start, token.end, "log10")]
    if name in LOOKALIKES and lower in SPECIAL and _is_factor(stream, at + 1):
        problem = f"{missing}. Write {name}*(…) for a product, or {lower}(…) for the function."
        return [Fault(problem, token.start, token.end)]
    if lower in ADVICE and not is_plain:
        return [Fault(f"{missing}. {ADVICE[lower]}", token.start, token.end)]
    if meant := usual_spelling(name):
        # BASIC's sqr is the root, and Pascal's is the square.
        square = " For the square, write (u)^2." if lower == "sqr" else ""
        return [Fault(f"{missing}, but there is {meant}.{square}", token.start, token.end, meant)]
    return []
