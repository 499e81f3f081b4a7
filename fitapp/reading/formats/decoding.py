"""From bytes in any encoding to UTF-8 with plain line ends."""

import codecs
import re
import unicodedata
from itertools import pairwise

from fitapp.reading.log import ReadLog
from fitapp.reading.options import unreadable

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
OTHER_FILES = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF8": "a picture",
    b"\x1f\x8b": "a gzip archive",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5": "a MATLAB file",
    b"\x93NUMPY": "a NumPy file",
    b"PAR1\x15": "a Parquet file",
    b"{\\rtf": "a rich-text document",
}
# In order of preference: a few accented letters fit several of them equally well.
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "mac_roman", "cp850", "cp1253", "cp1254")
EAST_ASIAN = ("cp932", "gb18030", "cp949", "big5")
USUAL_SIGNS = set("°µ²³±×·–—−‘’“”„€£‰Å\xa0")
CONTROLS = bytes([*range(1, 9), *range(14, 26), *range(28, 31)])
INVISIBLE = ("\ufeff", "\u200b", "\u200e", "\u200f", "\u202a", "\u202c", "\u2060")
LINE_ENDS = ("\x85", "\u2028", "\u2029")


def to_utf8(content: bytes | str, encoding: str | None, log: ReadLog) -> bytes:
    data = content.encode(errors="replace") if isinstance(content, str) else _decode(content, encoding, log)
    if not data.isascii():
        # macOS stores an accent apart from its letter, which would make two groups of one.
        data = unicodedata.normalize("NFC", data.decode()).encode()
        for mark in INVISIBLE:
            data = data.replace(mark.encode(), b"")
        for mark in LINE_ENDS:
            data = data.replace(mark.encode(), b"\n")
    if b"\r" in data:
        if b"\r\r\n" in data[:10_000]:
            data = data.replace(b"\r\r\n", b"\n")
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # DOS ends a file with Ctrl-Z, and loggers pad one with zeros.
    data = data.rstrip(b"\x1a\0").replace(b"\f", b"")
    if b"\0" in data:  # zeros that pad a cell mean nothing; inside one they are damage, and must show
        data = re.sub(rb"(?<![^,;\t| \n])\0++|(?<!\0)\0++(?![^,;\t| \n])", b"", data)
    head = data[:20_000]
    if len(head) - len(head.translate(None, CONTROLS + b"\0")) > 2 + len(head) // 25:
        raise unreadable(
            "The file is not text, a workbook or JSON. Export it as CSV or xlsx or, if it is text, "
            "choose its encoding."
        )
    return data.replace(b"\0", "\ufffd".encode())


def _decode(content: bytes, chosen: str | None, log: ReadLog) -> bytes:
    for start, kind in OTHER_FILES.items():
        if content.startswith(start):
            raise unreadable(f"The file is {kind}, not a table. Export the data as CSV or xlsx.")
    encoding = chosen or next((name for mark, name in MARKS if content.startswith(mark)), None)
    encoding = encoding or _wide_encoding(content)
    guessed = not encoding and not _is_utf8(content)
    encoding = encoding or (_code_page(content) if guessed else "utf-8")
    log.resolved["encoding"] = encoding
    guess_note = " (a guess: if names look wrong, choose another)" if guessed else ""
    log.note(f"Encoding: {encoding}{guess_note}.")
    if encoding == "utf-8" and content.isascii():
        return content
    try:
        return content.decode(encoding).encode(errors="replace")
    except UnicodeError as error:
        if chosen:
            raise unreadable(f"The file is not valid {chosen}. Choose another encoding.") from error
    log.note(f"Some bytes are not valid {encoding} and show as \ufffd.")
    return content.decode(encoding, "replace").encode()


def _is_utf8(content: bytes) -> bool:
    if content.isascii():
        return True
    text = content.decode(errors="replace")
    broken = text.count("\ufffd") - content.count("\ufffd".encode())
    return broken == 0 or len(content) - len(text) > 10 * broken


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 and UTF-32 without a mark show by where the zero bytes of digits fall."""
    head = content[:4000].rstrip(b"\0")
    zeros = [head[offset::4].count(0) / max(1, len(head[offset::4])) for offset in range(4)]
    if min(zeros[1:3]) > 0.8 and min(zeros[0], zeros[3]) < 0.2:
        return "utf-32-le" if zeros[0] < 0.2 else "utf-32-be"
    even = zeros[0] + zeros[2]
    odd = zeros[1] + zeros[3]
    if max(even, odd) > 0.8 and min(even, odd) < 0.2:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(content: bytes) -> str:
    """Statistical detectors need prose. A table has a few words, so judge how those are spelt."""
    start = next(re.finditer(rb"[\x80-\xff]", content)).start()
    lines = re.split(rb"[\r\n]", content[max(0, start - 100) : start + 20_000])
    sample = b"\n".join([line for line in lines[:-1] or lines if not line.isascii()][:40] or lines)
    oddness = {}
    for page in CODE_PAGES + EAST_ASIAN:
        try:
            oddness[page] = _oddness(sample.decode(page), page)
        except UnicodeError:
            continue
    return min(oddness, key=oddness.__getitem__)


def _oddness(text: str, page: str) -> float:
    signs = sum(
        not (sign.isascii() or sign.isalpha() or sign in USUAL_SIGNS or sign in "℃（）") for sign in text
    )
    # These signs and letters are at home after or before a word, never inside one.
    misplaced = len(re.findall(r"[^\W\d_][³±£‰„“”–—×€ºª][a-z]|[¹¼½¾ƒˆªðþÐÞ]|[a-z]{2}[µ‰]", text))
    words = [word for word in re.findall(r"[^\W\d_²³µ]+", text) if not word.isascii()]
    return 2 * (signs + misplaced) + sum(_word_oddness(word, page) for word in words)


def _word_oddness(word: str, page: str) -> float:
    foreign = [letter for letter in word if not letter.isascii()]
    if page in EAST_ASIAN:
        rare = sum(not _is_common(letter, page) for letter in foreign)
        return 2 * rare + (1.5 if len(foreign) == 1 else 0.1) + (1 if re.search("[a-z]", word) else 0)
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
    odd_case = sum(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(word))
    if len(word) > 2 and word[1].isupper() and not word[1].isascii() and word[2].islower():
        odd_case += 1
    all_accents = scripts == {"LATIN"} and len(foreign) > max(1, 0.7 * len(word))
    return 2 * (len(scripts) - 1) + 2 * odd_case + all_accents * len(foreign)


def _is_common(letter: str, page: str) -> bool:
    """Each East Asian standard keeps its everyday characters in one range of first bytes."""
    low, high = {"cp932": (0x81, 0x98), "gb18030": (0xB0, 0xD7), "cp949": (0xB0, 0xC8), "big5": (0xA4, 0xC6)}[
        page
    ]
    code = letter.encode(page, "replace")
    return len(code) == 2 and low <= code[0] <= high and (page in ("cp932", "big5") or code[1] > 0xA0)
