"""Finds mistakes in the tokens of a formula before it is parsed, and mends those whose meaning is plain."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from engine.formula.hints.calls import call_faults, product_fault
from engine.formula.hints.indices import numbered_parameter_faults
from engine.formula.hints.spreadsheet import spreadsheet_faults
from engine.formula.text.faults import Fault
from engine.formula.text.syntax import MAX_BRACKETS, Token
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
    opener: Token
    function: Token | None
    commas: list[int] = field(default_factory=list)


def token_faults(tokens: list[Token], known: Collection[str]) -> list[Fault]:
    """`known` names are certainly values: columns, or parameters already fitted."""
    stream = TokenStream(tokens, known)
    punctuation = [*_bracket_faults(stream), *_stray_faults(stream)]
    faults = [*numbered_parameter_faults(stream), *spreadsheet_faults(stream), *_normalised_sincs(stream)]
    for at, token in enumerate(tokens):
        following = stream[at + 1]
        if token.kind == "NAME" and following.kind == "OPEN" and token.text not in SPELLINGS:
            called = call_faults(stream, at)
            faults += called
            closer = stream[stream.partner.get(at + 1, -1)]
            if called[0].start == token.start and called[0].end >= closer.end:
                # The fault of an index speaks for the commas and colons in it.
                punctuation = [each for each in punctuation if not token.end < each.start < closer.start]
        elif token.kind == "NAME" and following.kind == "OPEN":
            continue
        elif token.text in SPELLINGS and token.text not in ALSO_NAMES and not stream.is_known(token.text):
            faults.append(_bare_function(stream, at))
        elif token.kind in ENDS_OPERAND and following.kind in BEGINS_OPERAND:
            faults.append(_missing_operator(stream, at))
    # A stray character makes the names beside it mean little.
    strays = {token.start for token in tokens if token.kind == "STRAY"}
    return [each for each in punctuation if each.start in strays and each.replacement is None] or (
        punctuation + faults
    )


def _bare_function(stream: TokenStream, at: int) -> Fault:
    token = stream[at]
    following = stream[at + 1]
    problem = f"{token.text} is a function, so its argument goes in brackets right after it: {token.text}(x)."
    # In sin w*x or ln x^2, nothing says where the argument ends.
    ends = stream[at + 2].kind in ("END", "SIGN", "CLOSE", "COMMA", "EQUALS")
    simple = ends and following.kind in ("NAME", "QUOTED") and following.text not in SPELLINGS
    return Fault(problem, token.start, following.end, f"{token.text}({following.text})" if simple else None)


def _missing_operator(stream: TokenStream, at: int) -> Fault:
    token = stream[at]
    following = stream[at + 1]
    if token.kind == following.kind == "NUMBER":
        problem = "two numbers stand side by side. Join them or put an operator between them."
        return Fault(problem, following.start, following.start)
    rest = "".join(each.text for each in stream.tokens[at + 1 : at + 4])
    if token.kind == "NUMBER" and re.match(r"[xX]10(\^|\*\*|[⁻⁰¹²³⁴-⁹])|[dDeE][-+]?[0-9]", rest):
        problem = "write a power of ten as in 1.5e-3, with no spaces, or write * to multiply."
        return Fault(problem, token.start, following.end)
    if token.kind == "NAME" and following.kind == "NUMBER":
        problem = (
            f"{token.text} and {following.text} stand side by side. Join them or put an operator between."
        )
        return Fault(problem, token.end, following.start)
    problem = f"an operator is missing between {token.text} and {following.text}. Write * to multiply."
    return product_fault(stream, at, problem)


def _library_fault(stream: TokenStream, dot: int) -> Fault:
    library = stream[dot - 1]
    member = stream[dot + 1]
    problem = f"functions and pi need no {library.text} before them."
    if stream[dot + 2].kind == "OPEN" or member.text in LIBRARIES:
        return Fault(problem, library.start, member.start, "")
    return Fault(problem, library.start, member.end, LIBRARY_CONSTANTS.get(member.text.lower()))


def _normalised_sincs(stream: TokenStream) -> Iterator[Fault]:
    """A stray dot marks the text as MATLAB's or NumPy's, whose sinc(u) is sin(πu)/(πu)."""
    if "." not in _texts(stream.tokens):
        return
    for at, token in enumerate(stream.tokens):
        if token.text == "sinc" and stream[at + 1].kind == "OPEN" and at + 1 in stream.partner:
            problem = "sinc(u) is sin(u)/u here, so that of NumPy and MATLAB is sinc(pi*u)."
            closer = stream[stream.partner[at + 1]]
            yield Fault(problem, token.start, token.end, None if stream.is_known("pi") else "sinc(pi*")
            yield Fault(problem, closer.end, closer.end, ")")


def _stray_faults(stream: TokenStream) -> Iterator[Fault]:
    tokens = stream.tokens
    for index, token in enumerate(tokens):
        if token.kind != "STRAY":
            continue
        if token.text == "." and stream[index - 1].text in LIBRARIES:
            yield _library_fault(stream, index)
        elif token.text == "." and stream[index + 1].text in ("*", "/", "^"):
            yield Fault("operators act row by row, and need no dot before them.", token.start, token.end, "")
        elif token.text == "$" and stream[index + 1].kind in ("NAME", "NUMBER"):
            yield Fault("a cell such as $B$1 is written as a name, B1.", token.start, token.end, "")
        elif token.text == ";":
            replacement = "" if token is tokens[-1] else ","
            yield Fault(
                "; cannot stand here. Commas separate arguments.", token.start, token.end, replacement
            )
        elif token.text in '`"“':
            yield Fault("this quotation mark is not closed around a column's name.", token.start, token.end)
        else:
            shown = token.text if token.text.isprintable() else f"the character U+{ord(token.text):04X}"
            problem = (
                f"{shown} has no meaning in a formula. If it is in a column's name, put the name in `…`."
            )
            yield Fault(problem, token.start, token.end)


def _bracket_faults(stream: TokenStream) -> Iterator[Fault]:
    tokens = stream.tokens
    stack: list[_Bracket] = []
    for index, token in enumerate(tokens):
        if token.kind == "OPEN":
            called = index > 0 and tokens[index - 1].kind == "NAME"
            stack.append(_Bracket(token, tokens[index - 1] if called else None))
            if len(stack) > MAX_BRACKETS:
                raise mistake(f"brackets nest more than {MAX_BRACKETS} deep. Remove some.", token.start)
        elif token.kind == "COMMA" or (token.text == ";" and stack):
            if stack:
                stack[-1].commas.append(index)
            else:
                yield _comma_fault(tokens, index)
        elif token.kind == "EQUALS" and stack and stack[-1].function and ")" in _texts(tokens[index:]):
            yield Fault("to compare two values, write ==.", token.start, token.end, "==")
        elif token.kind == "CLOSE" and not stack:
            removal = "" if _is_spare(stream, index) else None
            yield Fault(f"this {token.text} closes no bracket.", token.start, token.end, removal)
        elif token.kind == "CLOSE":
            bracket = stack.pop()
            closer = CLOSERS[bracket.opener.text]
            if token.text != closer:
                yield Fault(
                    f"{bracket.opener.text} is closed by {token.text}.", token.start, token.end, closer
                )
            yield from _argument_faults(tokens, bracket)
    if stack:
        opener = stack[0].opener
        end = tokens[-1].end
        is_plain = all(_closes_at_end(stream, bracket) for bracket in stack)
        yield Fault(
            f"this {opener.text} is never closed.", opener.start, opener.start, "" if is_plain else None
        )
        yield Fault("", end, end, "".join(CLOSERS[bracket.opener.text] for bracket in reversed(stack)))


def _is_spare(stream: TokenStream, closer: int) -> bool:
    """Whether it is one too many, and not the end of a bracket left unopened, as in V*x/K + x)."""
    equals = next((at for at in range(closer) if stream[at].kind == "EQUALS"), -1)
    level = list(stream.level(equals + 1))
    last_sum = max((at for at in level if stream.joins_terms(at)), default=0)
    wants_bracket = any(stream[at].text in ("/", "^", "**", "1") for at in level if at < last_sum)
    return stream[closer + 1].kind in ("END", "SIGN", "CLOSE") and not wants_bracket


def _closes_at_end(stream: TokenStream, bracket: _Bracket) -> bool:
    """Whether there is no likely place before the end, as there is in a*exp(-k*x + c."""
    first = (bracket.commas[-1] if bracket.commas else stream.tokens.index(bracket.opener)) + 1
    level = list(stream.level(first))
    sums = sum(map(stream.joins_terms, level))
    calls = sum(stream[at].text in SPELLINGS and stream[at - 1].kind == "TIMES" for at in level)
    return sums + calls == 0 if bracket.function and bracket.function.text in SPELLINGS else sums <= 1


def _texts(tokens: list[Token]) -> Iterator[str]:
    return (token.text for token in tokens)


def _comma_fault(tokens: list[Token], index: int) -> Fault:
    comma = tokens[index]
    if 0 < index < len(tokens) - 1:
        before = tokens[index - 1]
        after = tokens[index + 1]
        touching = comma.text == "," and before.end == comma.start and comma.end == after.start
        if touching and before.text.isdigit() and after.kind == "NUMBER" and "." not in after.text:
            problem = "numbers in a formula take a decimal point, and no thousands separator."
            may_be_thousands = re.fullmatch(r"[1-9]\d{0,2},\d{3}", f"{before.text},{after.text}")
            return Fault(problem, comma.start, comma.end, None if may_be_thousands else ".")
    return Fault("a comma can only separate the arguments of a function. Remove it.", comma.start, comma.end)


def _argument_faults(tokens: list[Token], bracket: _Bracket) -> list[Fault]:
    commas = [_comma_fault(tokens, index) for index in bracket.commas]
    decimal = [fault for fault in commas if fault.replacement]
    if bracket.function is None:
        return commas
    if bracket.function.text not in SPELLINGS:
        return decimal
    name = bracket.function.text
    kind = SPELLINGS[name]
    given = len(commas) + 1
    wanted = ARGUMENT_COUNTS[kind]
    # log(2,10) gives a base, and with commas to spare nothing says which are decimal.
    has_base = kind == "log" and given == 2 and tokens[bracket.commas[0] - 2] is bracket.opener
    if 0 < given - wanted <= len(decimal) and not has_base:
        is_plain = given - wanted == len(decimal)
        return decimal if is_plain else [decimal[-1]._replace(replacement=None)]
    if given == wanted or (given > wanted and kind in ("min", "max")):
        return []
    count = "1 argument" if wanted == 1 else f"{wanted} arguments"
    problem = f"{name} takes {count}, not {given}. Write {USAGE.get(kind, f'{name}(x)')}."
    return [Fault(problem, bracket.function.start, bracket.function.end)]
