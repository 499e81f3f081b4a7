"""What only a spreadsheet's formula has: a leading =, references such as $B$1, and its own precedence."""

from collections.abc import Iterator

from engine.formula.text.faults import Fault
from engine.formula.text.token_stream import TokenStream


def is_from_spreadsheet(passage: TokenStream) -> bool:
    return passage[0].text == "=" or passage[1].text == passage[2].text == "="


def spreadsheet_faults(passage: TokenStream) -> Iterator[Fault]:
    if not is_from_spreadsheet(passage):
        return
    equals = passage[0 if passage[0].text == "=" else 2]
    yield Fault("a formula does not begin with =, as a spreadsheet's does.", equals.start, equals.end, "")
    for at, word in enumerate(passage.words):
        if (
            word.text == "-"
            and not passage.joins_terms(at)
            and passage.is_raised(_operand_end(passage, at + 1))
        ):
            problem = (
                "a spreadsheet reads -x^2 as (-x)^2, and a formula as -(x^2). Write the one that is meant."
            )
            yield Fault(problem, word.start, word.end)
        elif word.kind == "POWER" and passage.is_raised(_operand_end(passage, at + 1)):
            problem = "a spreadsheet reads a^b^c as (a^b)^c, and a formula as a^(b^c). Add the brackets."
            yield Fault(problem, word.start, word.end)


def _operand_end(passage: TokenStream, first: int) -> int:
    while "$" in (passage[first].text, passage[first + 1].text) or passage[first].kind == "SIGN":
        first += 1
    first += passage[first].kind == "NAME" and passage[first + 1].kind == "OPEN"
    return passage.partner.get(first, first) if passage[first].kind == "OPEN" else first
