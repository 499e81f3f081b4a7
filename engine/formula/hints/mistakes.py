"""Finds mistakes in the words of a formula before it is parsed, and mends those whose meaning is plain."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from engine.formula.hints.calls import call_faults, product_fault
from engine.formula.hints.indices import numbered_parameter_faults
from engine.formula.hints.spreadsheet import spreadsheet_faults
from engine.formula.text.faults import Fault
from engine.formula.text.syntax import MAX_BRACKETS, Word
from engine.formula.text.token_stream import BEGINS_OPERAND, ENDS_OPERAND, TokenStream
from engine.formula.tree.functions import ARGUMENT_COUNTS, SPECIAL, SPELLINGS
from engine.formula.tree.nodes import mistake

CLOSERS = {"(": ")", "[": "]", "{": "}"}
LIBRARIES = ("np", "numpy", "math", "Math", "scipy", "special", "sp", "jnp", "torch")
LIBRARY_CONSTANTS = {"pi": "pi", "e": "exp(1)"}
# These also make natural names for parameters, as in min + (max - min)/(1 + x).
ALSO_NAMES = ("min", "max", "minimum", "maximum", "sign", "floor", "ceil", "power", "pow", "abs", *SPECIAL)
USAGE = {"where": "where(x < c, a, b)", "min": "min(a, b)", "max": "max(a, b)", "pow": "pow(x, n)"}
USAGE |= {"atan2": "atan2(y, x)", "log": "log(x), or log(x)/log(b) for the base b"}
USAGE |= {"besselj": "besselj(n, u)", "voigt": "voigt(u, sigma, gamma)", "normcdf": "normcdf((x - mu)/sigma)"}


@dataclass
class _Bracket:
    opener: Word
    function: Word | None
    commas: list[int] = field(default_factory=list)


def word_faults(words: list[Word], known: Collection[str]) -> list[Fault]:
    """`known` names are certainly values: columns, or parameters already fitted."""
    passage = TokenStream(words, known)
    punctuation = [*_bracket_faults(passage), *_stray_faults(passage)]
    faults = [*numbered_parameter_faults(passage), *spreadsheet_faults(passage), *_normalised_sincs(passage)]
    for at, word in enumerate(words):
        following = passage[at + 1]
        if word.kind == "NAME" and following.kind == "OPEN" and word.text not in SPELLINGS:
            called = call_faults(passage, at)
            faults += called
            closer = passage[passage.partner.get(at + 1, -1)]
            if called[0].start == word.start and called[0].end >= closer.end:
                # The fault of an index speaks for the commas and colons in it.
                punctuation = [each for each in punctuation if not word.end < each.start < closer.start]
        elif word.kind == "NAME" and following.kind == "OPEN":
            continue
        elif word.text in SPELLINGS and word.text not in ALSO_NAMES and not passage.is_known(word.text):
            faults.append(_bare_function(passage, at))
        elif word.kind in ENDS_OPERAND and following.kind in BEGINS_OPERAND:
            faults.append(_missing_operator(passage, at))
    # A stray character makes the names beside it mean little.
    strays = {word.start for word in words if word.kind == "STRAY"}
    return [each for each in punctuation if each.start in strays and each.replacement is None] or (
        punctuation + faults
    )


def _bare_function(passage: TokenStream, at: int) -> Fault:
    word, following = passage[at], passage[at + 1]
    problem = f"{word.text} is a function, so its argument goes in brackets right after it: {word.text}(x)."
    # In sin w*x or ln x^2, nothing says where the argument ends.
    ends = passage[at + 2].kind in ("END", "SIGN", "CLOSE", "COMMA", "EQUALS")
    simple = ends and following.kind in ("NAME", "QUOTED") and following.text not in SPELLINGS
    return Fault(problem, word.start, following.end, f"{word.text}({following.text})" if simple else None)


def _missing_operator(passage: TokenStream, at: int) -> Fault:
    word, following = passage[at], passage[at + 1]
    if word.kind == following.kind == "NUMBER":
        problem = "two numbers stand side by side. Join them or put an operator between them."
        return Fault(problem, following.start, following.start)
    rest = "".join(each.text for each in passage.words[at + 1 : at + 4])
    if word.kind == "NUMBER" and re.match(r"[xX]10(\^|\*\*|[⁻⁰¹²³⁴-⁹])|[dDeE][-+]?[0-9]", rest):
        problem = "write a power of ten as in 1.5e-3, with no spaces, or write * to multiply."
        return Fault(problem, word.start, following.end)
    if word.kind == "NAME" and following.kind == "NUMBER":
        problem = (
            f"{word.text} and {following.text} stand side by side. Join them or put an operator between."
        )
        return Fault(problem, word.end, following.start)
    problem = f"an operator is missing between {word.text} and {following.text}. Write * to multiply."
    return product_fault(passage, at, problem)


def _library_fault(passage: TokenStream, dot: int) -> Fault:
    library, member = passage[dot - 1], passage[dot + 1]
    problem = f"functions and pi need no {library.text} before them."
    if passage[dot + 2].kind == "OPEN" or member.text in LIBRARIES:
        return Fault(problem, library.start, member.start, "")
    return Fault(problem, library.start, member.end, LIBRARY_CONSTANTS.get(member.text.lower()))


def _normalised_sincs(passage: TokenStream) -> Iterator[Fault]:
    """A stray dot marks the text as MATLAB's or NumPy's, whose sinc(u) is sin(πu)/(πu)."""
    if "." not in _texts(passage.words):
        return
    for at, word in enumerate(passage.words):
        if word.text == "sinc" and passage[at + 1].kind == "OPEN" and at + 1 in passage.partner:
            problem = "sinc(u) is sin(u)/u here, so that of NumPy and MATLAB is sinc(pi*u)."
            closer = passage[passage.partner[at + 1]]
            yield Fault(problem, word.start, word.end, None if passage.is_known("pi") else "sinc(pi*")
            yield Fault(problem, closer.end, closer.end, ")")


def _stray_faults(passage: TokenStream) -> Iterator[Fault]:
    words = passage.words
    for index, word in enumerate(words):
        if word.kind != "STRAY":
            continue
        if word.text == "." and passage[index - 1].text in LIBRARIES:
            yield _library_fault(passage, index)
        elif word.text == "." and passage[index + 1].text in ("*", "/", "^"):
            yield Fault("operators act row by row, and need no dot before them.", word.start, word.end, "")
        elif word.text == "$" and passage[index + 1].kind in ("NAME", "NUMBER"):
            yield Fault("a cell such as $B$1 is written as a name, B1.", word.start, word.end, "")
        elif word.text == ";":
            replacement = "" if word is words[-1] else ","
            yield Fault("; cannot stand here. Commas separate arguments.", word.start, word.end, replacement)
        elif word.text in '`"“':
            yield Fault("this quotation mark is not closed around a column's name.", word.start, word.end)
        else:
            shown = word.text if word.text.isprintable() else f"the character U+{ord(word.text):04X}"
            problem = (
                f"{shown} has no meaning in a formula. If it is in a column's name, put the name in `…`."
            )
            yield Fault(problem, word.start, word.end)


def _bracket_faults(passage: TokenStream) -> Iterator[Fault]:
    words = passage.words
    stack: list[_Bracket] = []
    for index, word in enumerate(words):
        if word.kind == "OPEN":
            called = index > 0 and words[index - 1].kind == "NAME"
            stack.append(_Bracket(word, words[index - 1] if called else None))
            if len(stack) > MAX_BRACKETS:
                raise mistake(f"brackets nest more than {MAX_BRACKETS} deep. Remove some.", word.start)
        elif word.kind == "COMMA" or (word.text == ";" and stack):
            if stack:
                stack[-1].commas.append(index)
            else:
                yield _comma_fault(words, index)
        elif word.kind == "EQUALS" and stack and stack[-1].function and ")" in _texts(words[index:]):
            yield Fault("to compare two values, write ==.", word.start, word.end, "==")
        elif word.kind == "CLOSE" and not stack:
            removal = "" if _is_spare(passage, index) else None
            yield Fault(f"this {word.text} closes no bracket.", word.start, word.end, removal)
        elif word.kind == "CLOSE":
            bracket = stack.pop()
            closer = CLOSERS[bracket.opener.text]
            if word.text != closer:
                yield Fault(f"{bracket.opener.text} is closed by {word.text}.", word.start, word.end, closer)
            yield from _argument_faults(words, bracket)
    if stack:
        opener, end = stack[0].opener, words[-1].end
        is_plain = all(_closes_at_end(passage, bracket) for bracket in stack)
        yield Fault(
            f"this {opener.text} is never closed.", opener.start, opener.start, "" if is_plain else None
        )
        yield Fault("", end, end, "".join(CLOSERS[bracket.opener.text] for bracket in reversed(stack)))


def _is_spare(passage: TokenStream, closer: int) -> bool:
    """Whether it is one too many, and not the end of a bracket left unopened, as in V*x/K + x)."""
    equals = next((at for at in range(closer) if passage[at].kind == "EQUALS"), -1)
    level = list(passage.level(equals + 1))
    last_sum = max((at for at in level if passage.joins_terms(at)), default=0)
    wants_bracket = any(passage[at].text in ("/", "^", "**", "1") for at in level if at < last_sum)
    return passage[closer + 1].kind in ("END", "SIGN", "CLOSE") and not wants_bracket


def _closes_at_end(passage: TokenStream, bracket: _Bracket) -> bool:
    """Whether there is no likely place before the end, as there is in a*exp(-k*x + c."""
    first = (bracket.commas[-1] if bracket.commas else passage.words.index(bracket.opener)) + 1
    level = list(passage.level(first))
    sums = sum(map(passage.joins_terms, level))
    calls = sum(passage[at].text in SPELLINGS and passage[at - 1].kind == "TIMES" for at in level)
    return sums + calls == 0 if bracket.function and bracket.function.text in SPELLINGS else sums <= 1


def _texts(words: list[Word]) -> Iterator[str]:
    return (word.text for word in words)


def _comma_fault(words: list[Word], index: int) -> Fault:
    comma = words[index]
    if 0 < index < len(words) - 1:
        before, after = words[index - 1], words[index + 1]
        touching = comma.text == "," and before.end == comma.start and comma.end == after.start
        if touching and before.text.isdigit() and after.kind == "NUMBER" and "." not in after.text:
            problem = "numbers in a formula take a decimal point, and no thousands separator."
            may_be_thousands = re.fullmatch(r"[1-9]\d{0,2},\d{3}", f"{before.text},{after.text}")
            return Fault(problem, comma.start, comma.end, None if may_be_thousands else ".")
    return Fault("a comma can only separate the arguments of a function. Remove it.", comma.start, comma.end)


def _argument_faults(words: list[Word], bracket: _Bracket) -> list[Fault]:
    commas = [_comma_fault(words, index) for index in bracket.commas]
    decimal = [fault for fault in commas if fault.replacement]
    if bracket.function is None:
        return commas
    if bracket.function.text not in SPELLINGS:
        return decimal
    name = bracket.function.text
    kind, given = SPELLINGS[name], len(commas) + 1
    wanted = ARGUMENT_COUNTS[kind]
    # log(2,10) gives a base, and with commas to spare nothing says which are decimal.
    has_base = kind == "log" and given == 2 and words[bracket.commas[0] - 2] is bracket.opener
    if 0 < given - wanted <= len(decimal) and not has_base:
        is_plain = given - wanted == len(decimal)
        return decimal if is_plain else [decimal[-1]._replace(replacement=None)]
    if given == wanted or (given > wanted and kind in ("min", "max")):
        return []
    count = "1 argument" if wanted == 1 else f"{wanted} arguments"
    problem = f"{name} takes {count}, not {given}. Write {USAGE.get(kind, f'{name}(x)')}."
    return [Fault(problem, bracket.function.start, bracket.function.end)]
