"""Parameters numbered as other programs number them: p[0], b(1), p_{0} and [0]."""

import re

from engine.formula.text.faults import Fault
from engine.formula.text.names import PI, is_name
from engine.formula.text.token_stream import TokenStream

_NO_INDICES = "a formula has no indices."


def index_fault(stream: TokenStream, at: int) -> Fault | None:
    """For the name at `at`, if the bracket after it holds an index or a subscript."""
    token = stream[at]
    last = stream.partner.get(at + 1)
    if last is None or token.text in PI:
        return None
    while stream[last + 1].text == "[" and _whole_number(stream, last + 1) is not None:
        last += 3
    typed = "".join(each.text for each in stream.tokens[at + 1 : last + 1])
    stem = token.text.rstrip("_")
    parts = re.findall(r"\w+", typed)
    is_subscript = token.text.endswith("_") and re.fullmatch(r".\w+(,\w+)*.", typed)
    is_key = re.fullmatch(r"""\[(["'])\w+\1\]""", typed)
    is_numbered = re.fullmatch(r"([(\[{]+[0-9]+(,[0-9]+)*[)\]}]+)+", typed) and not re.search(r"\(0,", typed)
    is_running = re.fullmatch(r".[ijnkt]([-+][0-9]+)?.", typed) and not stream.is_known(parts[0])
    span = token.start, stream[last].end
    if ":" in typed or (stream.is_known(stem) and not is_subscript and (is_numbered or is_running)):
        return Fault(f"{_NO_INDICES} Write each column or parameter by its own name.", *span)
    if not (is_subscript or is_key or is_numbered):
        is_index = typed[0] == "[" and (is_running or re.fullmatch(r".-[0-9]+.", typed))
        return Fault(f"{_NO_INDICES} Give each parameter a name of its own.", *span) if is_index else None
    joint = "" if is_numbered and not stem[-1:].isdigit() else "_"
    name = stem + joint + "_".join(parts)
    if is_subscript:
        spellings = (name, stem + "_" + "_".join(parts), stem + "".join(parts))
        name = next((each for each in spellings if stream.is_known(each) or each in stream.values), name)
    problem = f"{_NO_INDICES} Write {token.text}{typed} as one name, such as {name}."
    # x[1] beside a column x1 may count from 0 or from 1, and b(1) beside b1 may be another parameter.
    return Fault(problem, *span, name if is_name(name) and (is_subscript or stream.is_free(name)) else None)


def _whole_number(stream: TokenStream, opener: int) -> int | None:
    digits = stream[opener + 1].text
    is_alone = stream.partner.get(opener) == opener + 2
    return int(digits) if is_alone and re.fullmatch("[0-9]{1,3}", digits) else None


def bracketed_numbers(stream: TokenStream) -> dict[int, int]:
    """By the place of its bracket, each whole number that stands alone as [0] or {0}, but not x^{2}."""
    found: dict[int, int] = {}
    for at, token in enumerate(stream.tokens):
        before = stream[at - 1]
        is_operand = before.kind not in ("NAME", "QUOTED") and before.text not in ("]", "}")
        is_candidate = token.text == "[" or (token.text == "{" and before.kind != "POWER")
        is_inner = before.text == "[" and stream[at - 2].kind == "NAME" and stream[at + 3].text == "]"
        if is_candidate and (is_operand or at - 3 in found) and not is_inner:
            number = _whole_number(stream, at)
            found |= {} if number is None else {at: number}
    return found


def numbered_parameter_faults(stream: TokenStream) -> list[Fault]:
    """Numbering starts at [0], [1] or {0}. Without one of them, [2] and {1}/{2} stay numbers."""
    numbers = bracketed_numbers(stream)
    distinct = set(numbers.values())
    if not any(number == 0 or (number == 1 and stream[at].text == "[") for at, number in numbers.items()):
        return []
    stem = next((stem for stem in "pbcq" if all(stream.is_free(f"{stem}{n}") for n in distinct)), None)
    return [
        Fault(
            f"{stream[at].text}{number}{stream[at + 2].text} would be the number {number}, not a "
            f"parameter. Give each parameter a name, such as {stem or 'p'}{number}.",
            stream[at].start,
            stream[at + 2].end,
            stem and f"{stem}{number}",
        )
        for at, number in numbers.items()
    ]
