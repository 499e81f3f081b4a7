"""The rank and frequency of the words of a text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.errors import InputError
from fitapp.reading.formats.decoding import to_utf8
from fitapp.reading.log import ReadLog
from fitapp.table import Table

MAX_TEXT_BYTES = 30_000_000
MAX_RANKS = 100_000
PIECE = 100_000  # characters at a time, since a regular expression holds up every other thread
ONE_BY_ONE = ("CJK", "HIRAGANA", "IDEOGRAPHIC")
UNSPACED = ("THAI", "LAO", "KHMER", "MYANMAR")
SPELLING = str.maketrans({"’": "'", "İ": "i", "\u00ad": None})
JOINERS = "'\u200c\u200d"
BREAK = re.compile(r"[\s。、，]")


@dataclass(frozen=True)
class WordCounts:
    name: str
    ranked: list[tuple[str, int]]
    total: int
    distinct: int
    notes: tuple[str, ...]

    @property
    def table_name(self) -> str:
        return f"Words of {self.name}"

    def table(self, ranks: int) -> Table:
        words, counts = zip(*self.ranked[:ranks], strict=True)
        columns = {
            "rank": np.arange(1.0, len(words) + 1),
            "word": pd.Series(words, dtype="str"),
            "count": np.array(counts, dtype=float),
            "frequency": np.array(counts) / self.total,
        }
        summary = (
            f"The {len(words):,} commonest of {self.distinct:,} different words, in {self.total:,} words."
        )
        return Table(pd.DataFrame(columns), self.table_name, notes=(summary, *self.notes))


def count_words(content: bytes | str, name: str) -> WordCounts:
    """A word is a run of letters, with their accents and any apostrophes inside it. Case is ignored."""
    if len(content) > MAX_TEXT_BYTES:
        raise InputError(f"Words are counted in at most {MAX_TEXT_BYTES // 10**6} MB of text. Use a part.")
    try:
        text = to_utf8(content, None, ReadLog()).decode(errors="replace")
    except InputError:
        raise InputError(f"{name} is not plain text. Save it as .txt, or paste its words.") from None
    pieces = [unicodedata.normalize("NFC", piece).translate(SPELLING).lower() for piece in _pieces(text)]
    signs: set[str] = set().union(*pieces)
    letters = {sign for sign in signs if unicodedata.category(sign)[0] == "L"}
    marks = {sign for sign in signs if unicodedata.category(sign)[0] == "M"}
    single = _of_scripts(letters, ONE_BY_ONE)
    first = _any_of(letters - single)
    later = _any_of(letters - single | marks)
    word = re.compile(f"{_any_of(single)}|{first}{later}*(?:[{JOINERS}]{later}+)*")
    counts: Counter[str] = Counter()
    for piece in pieces:
        counts.update(word.findall(piece))
    if not counts:
        raise InputError("There are no words in this text. Open a table of numbers with File… instead.")
    notes = []
    if single:
        notes.append("Chinese characters and hiragana are counted one by one.")
    if _of_scripts(letters, UNSPACED):
        notes.append("Thai, Lao, Khmer and Burmese are split only at spaces, so a word may be a phrase.")
    return WordCounts(name, counts.most_common(MAX_RANKS), counts.total(), len(counts), tuple(notes))


def _pieces(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        gap = BREAK.search(text, start + PIECE, start + 2 * PIECE)
        end = gap.end() if gap else start + 2 * PIECE
        yield text[start:end]
        start = end


def _of_scripts(letters: set[str], scripts: tuple[str, ...]) -> set[str]:
    return {letter for letter in letters if unicodedata.name(letter, "").startswith(scripts)}


def _any_of(signs: set[str]) -> str:
    return f"[{''.join(sorted(signs))}]" if signs else r"[^\s\S]"
