"""A name before a bracket that is no function of ours: another function, an index, or a factor."""

import re

from engine.checks import listed
from engine.formula.hints.indices import index_fault
from engine.formula.hints.other_functions import ADVICE, EQUIVALENTS, LOOKALIKES, respelt
from engine.formula.hints.spreadsheet import is_from_spreadsheet
from engine.formula.text.faults import Fault
from engine.formula.text.names import PI
from engine.formula.text.syntax import LETTER
from engine.formula.text.token_stream import TokenStream
from engine.formula.tree.functions import ARGUMENT_COUNTS, SPECIAL
from engine.formula.tree.latex import GREEK

SYMBOL = rf"(?!_){LETTER}(\d*|max|min|inf|_\w+)"
_GLUED = re.compile(r"(\w+?)(exp|ln|log|log10|sqrt|sinh?|cosh?|tanh?|erfc?)")


def product_fault(passage: TokenStream, at: int, problem: str) -> Fault:
    """A * is missing after the word at `at`."""
    gap = passage[at].end, passage[at + 1].start
    if passage.is_held(at):
        return Fault(f"{problem} Add brackets to show how much the /, ^ or √ before it covers.", *gap)
    return Fault(problem, *gap, "*")


def call_faults(passage: TokenStream, at: int) -> list[Fault]:
    word = passage[at]
    is_value = passage.is_known(word.text) or word.text in passage.values or word.text in PI
    if not is_value and (faults := _other_function(passage, at)):
        return faults
    if (index := index_fault(passage, at)) and not _may_be_function_of_number(passage, at):
        return [index]
    if (is_value or _is_symbol(word.text, 2)) and _is_factor(passage, at + 1):
        return [
            product_fault(passage, at, f"{word.text} is not a function. To multiply by a bracket, write *.")
        ]
    glued = _GLUED.fullmatch(word.text)
    if glued and word.text not in LOOKALIKES and (passage.is_known(glued[1]) or _is_symbol(glued[1], 1)):
        problem = f"{word.text} is not a function. Write * between {glued[1]} and {glued[2]}."
        product = None if passage.is_held(at) else f"{glued[1]}*{glued[2]}"
        return [Fault(problem, word.start, word.end, product)]
    problem = (
        f"there is no function {word.text}. The functions are ln, {listed(ARGUMENT_COUNTS, None)}. "
        f"To multiply by {'it' if is_value else 'a parameter'}, write {word.text}*(…)."
    )
    return [Fault(problem, word.start, word.end)]


def _is_symbol(name: str, letters: int) -> bool:
    """Whether it is spelt as parameters are. Before a function's name, one letter is never a function."""
    if name in LOOKALIKES and (letters > 1 or len(name) > 1):
        return False
    return name.rstrip("0123456789") in GREEK or bool(
        re.fullmatch(rf"{LETTER}{{0,{letters - 1}}}{SYMBOL}", name)
    )


def _is_factor(passage: TokenStream, opener: int) -> bool:
    """Whether the bracket would be needed in a product. That of f(x) or Q(k*x) would not."""
    level = list(passage.level(opener + 1))
    if any(passage[at].kind == "COMMA" and not passage[at - 1].text.isdigit() for at in level):
        return False
    if len(level) == 1:
        alone = passage[level[0]]
        # Chemists write a concentration as [S].
        return alone.kind == "NUMBER" or (passage[opener].text == "[" and passage.is_known(alone.text))
    return (
        passage[opener - 1].text in PI
        or passage.is_raised(passage.partner.get(opener, len(passage.words)))
        or any(passage.joins_terms(at) or passage[at].text == "/" for at in level)
    )


def _may_be_function_of_number(passage: TokenStream, at: int) -> bool:
    """factorial(3) and gamma(2), but not b(3), nor coef(3) beside coef(1)."""
    name = passage[at].text
    if passage[at + 1].text != "(" or passage[at + 2].kind != "NUMBER" or passage.is_known(name):
        return False
    firsts = {passage[index + 2].text for index, word in enumerate(passage.words) if word.text == name}
    is_counted = firsts >= {"1", "2"} or (bool(firsts & {"0", "1"}) and name not in LOOKALIKES)
    return not (is_counted or _is_symbol(name, 2))


def _other_function(passage: TokenStream, at: int) -> list[Fault]:
    word, closer = passage[at], passage.partner.get(at + 1)
    name, lower = word.text, word.text.lower()
    missing = f"there is no function {name}"
    if lower == "pi" and closer == at + 2:
        return [Fault("pi takes no brackets.", word.start, passage[closer].end, "pi")]
    if lower in EQUIVALENTS:
        before, after = EQUIVALENTS[lower]
        problem = f"{missing}. Write {name}(u) as {before}(u){after}."
        has_more = any(passage[index].text in (",", ";") for index in passage.level(at + 2))
        if closer is None or has_more or ("pi" in before and passage.is_known("pi")):
            return [Fault(problem, word.start, word.end)]
        end = passage[closer]
        return [
            Fault(problem, word.start, word.end, before),
            Fault(problem, end.start, end.end, end.text + after),
        ]
    # Mathematica's Log[…] is natural, and a spreadsheet's ASIN(…) is no product.
    is_plain = name + passage[at + 1].text == "Log[" or re.fullmatch("A(SIN|COS|TAN)H?", name)
    if name == "LOG" and is_from_spreadsheet(passage):
        return [Fault("a spreadsheet's LOG is log10.", word.start, word.end, "log10")]
    if name in LOOKALIKES and lower in SPECIAL and _is_factor(passage, at + 1):
        problem = f"{missing}. Write {name}*(…) for a product, or {lower}(…) for the function."
        return [Fault(problem, word.start, word.end)]
    if lower in ADVICE and not is_plain:
        return [Fault(f"{missing}. {ADVICE[lower]}", word.start, word.end)]
    if meant := respelt(name):
        # BASIC's sqr is the root, and Pascal's is the square.
        square = " For the square, write (u)^2." if lower == "sqr" else ""
        return [Fault(f"{missing}, but there is {meant}.{square}", word.start, word.end, meant)]
    return []
