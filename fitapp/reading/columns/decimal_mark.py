"""Choosing the decimal mark: by a column's own cells, else by those of the whole table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fitapp.reading.cells.kinds import CellKind, kind_of
from fitapp.reading.cells.number_formats import MARK_PAIRS, NumberFormat, format_of
from fitapp.reading.log import Ambiguity, ReadLog, quoted
from fitapp.reading.options import DECIMALS, ReadOptions

OTHER_MARK = {".": ",", ",": "."}


@dataclass
class DecimalEvidence:
    """What one column's cells say about its decimal mark."""

    votes: Counter[str] = field(default_factory=Counter)  # cells that are numbers under one mark only
    twofold: list[str] = field(default_factory=list)  # examples of cells such as 1,234
    small_wholes: bool = False  # cells such as 950, which beside 1,200 suggest thousands
    large_wholes: bool = False  # cells such as 1200, which show that thousands are not marked


def spellings(shape: str, options: ReadOptions) -> dict[str, NumberFormat]:
    """By decimal mark, each way in which the shape is a number."""
    found = {}
    if kind_of(shape) is CellKind.VALUE:
        for decimal, thousands in MARK_PAIRS:
            if options.thousands is not None:
                thousands = options.thousands
            allowed = options.decimal in (None, decimal) and decimal != thousands
            if allowed and (spelling := format_of(shape, decimal, thousands)):
                found[decimal] = spelling
    return found


def gather_evidence(
    texts: np.ndarray, shapes: dict[str, np.ndarray], options: ReadOptions
) -> DecimalEvidence:
    evidence = DecimalEvidence()
    for shape, places in shapes.items():
        ways = spellings(shape, options)
        if len(ways) == 1:
            [(mark, spelling)] = ways.items()
            evidence.votes[mark] += len(places) if spelling.fractional or spelling.grouped else 0
        elif ways and ways["."] != ways[","]:
            mark = "." if ways["."].fractional else ","
            start = ways[mark].digits.start
            if any(text[start] == "0" for text in texts[places]):  # no thousands are written 0,125
                evidence.votes[mark] += len(places)
            else:
                evidence.twofold += list(texts[places[:50]])
        elif ways:
            large = len(shape[ways["."].digits]) > 3
            evidence.large_wholes |= large
            evidence.small_wholes |= not large
    evidence.votes = +evidence.votes
    return evidence


def choose_decimal(
    name: str, own: DecimalEvidence, table: Sequence[DecimalEvidence], options: ReadOptions, log: ReadLog
) -> str | None:
    """None if the mark makes no difference to this column."""
    if not own.votes and not own.twofold:
        return None
    votes = own.votes or sum((evidence.votes for evidence in table), Counter())
    if not own.twofold or len(votes) == 1:
        return votes.most_common(1)[0][0]
    example = own.twofold[0]
    mark = "," if "," in example else "."
    like_thousands = own.small_wholes and not own.large_wholes
    round_ = all(text.endswith("0") for text in own.twofold)
    separator = log.resolved.get("separator")
    if own.votes:
        likely = votes.most_common(1)[0][0]
        sure = False
    elif mark == ".":
        # A program that writes 950 for a whole number would write 1.2, not 1.200.
        likely = "."
        sure = separator == "," or not (like_thousands and (round_ or separator == ";"))
    else:
        likely = "." if separator == "," or (like_thousands and (round_ or separator != ";")) else ","
        sure = own.large_wholes or (separator == ";" and likely == ",")
        if own.large_wholes:
            likely = ","
    if not sure:
        labels = {
            choice: f"decimal {DECIMALS[choice]}: "
            + (example.replace(",", ".") if choice == mark else example.replace(mark, ""))
            for choice in (likely, OTHER_MARK[likely])
        }
        message = (
            f"In {quoted(name)}, the {DECIMALS[mark]} of {quoted(example)} may be a decimal mark "
            "or a thousands separator."
        )
        log.ask(Ambiguity("decimal", message, labels, (name,)))
    return likely
