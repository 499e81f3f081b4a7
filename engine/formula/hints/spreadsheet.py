"""What only a spreadsheet's formula has: a leading =, references such as $B$1, and its own precedence."""

from collections.abc import Iterator

from engine.formula.text.faults import Fault
from engine.formula.text.token_stream import TokenStream


def is_from_spreadsheet(stream: TokenStream) -> bool:
    return stream[0].text == "=" or stream[1].text == stream[2].text == "="


def spreadsheet_faults(stream: TokenStream) -> Iterator[Fault]:
    if not is_from_spreadsheet(stream):
        return
    equals = stream[0 if stream[0].text == "=" else 2]
    yield Fault("a formula does not begin with =, as a spreadsheet's does.", equals.start, equals.end, "")
    for at, token in enumerate(stream.tokens):
        if (
            token.text == "-"
            and not stream.joins_terms(at)
            and stream.is_raised(_operand_end(stream, at + 1))
        ):
            problem = (
                "a spreadsheet reads -x^2 as (-x)^2, and a formula as -(x^2). Write the one that is meant."
            )
            yield Fault(problem, token.start, token.end)
        elif token.kind == "POWER" and stream.is_raised(_operand_end(stream, at + 1)):
            problem = "a spreadsheet reads a^b^c as (a^b)^c, and a formula as a^(b^c). Add the brackets."
            yield Fault(problem, token.start, token.end)


def _operand_end(stream: TokenStream, first: int) -> int:
    while "$" in (stream[first].text, stream[first + 1].text) or stream[first].kind == "SIGN":
        first += 1
    if stream[first].kind == "NAME" and stream[first + 1].kind == "OPEN":
        first += 1
    return stream.partner.get(first, first) if stream[first].kind == "OPEN" else first
