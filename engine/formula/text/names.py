"""How the columns of a table are written in a formula: by name, by alias or in quotes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from engine.formula.text.syntax import NAME, NAME_PART, PASTED
from engine.formula.tree.functions import COMMON_SPELLINGS

KEYWORDS = ("and", "or", "not")
PI = ("pi", "π")
# A unit after the name: Time (s), Time [s], λ / nm, Time, s.
UNIT = re.compile(r"(?<=\S)\s*(\([^()]*\)|\[[^\[\]]*\])\s*$|\s+/\s*\S.*$|,\s+\S+$")


def canonical(name: str) -> str:
    """One spelling for characters that look alike, such as the micro sign and mu, or x₀ and x0."""
    return unicodedata.normalize("NFKC", name)


def loosely(name: str) -> str:
    """What is left when letter case, spaces and underscores are ignored."""
    return re.sub(r"[\s_]+", "", canonical(name)).casefold() or name


def is_name(text: str) -> bool:
    return re.fullmatch(NAME, text) is not None and text not in KEYWORDS


def quote(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def unquote(token: str) -> str | None:
    """The name inside a quoted token, or None if the token is not quoted."""
    if token[0] == "`":
        return token[1:-1].replace("``", "`")
    return token[1:-1] if token[0] in '"“' else None


def _joined(name: str) -> str:
    return "_".join(re.findall(f"{NAME_PART}+", canonical(name)))


def without_unit(column: str) -> str:
    return _joined(UNIT.sub("", column[:200]))


@lru_cache(maxsize=32)
def aliases(columns: tuple[str, ...]) -> dict[str, str]:
    """Alias to column, the shorter first: `Time (s)` has Time and Time_s. None is ambiguous."""
    pairs = [
        (alias, column)
        for column in columns
        for alias in (
            [canonical(column)] if is_name(column) else dict.fromkeys([without_unit(column), _joined(column)])
        )
    ]
    uses = Counter(alias for alias, _ in pairs)
    return {
        alias: column
        for alias, column in pairs
        if uses[alias] == 1 and is_name(alias) and alias != column and alias not in PI
    }


def column_reference(column: str, columns: Sequence[str]) -> str:
    """Say how a column is written in a formula.

    Parameters
    ----------
    column : str
        Its name.
    columns : list of str
        The names of the table's columns.

    Returns
    -------
    str
        Its name if that will do, or else its alias, or else its name in backticks.

    Examples
    --------
    >>> column_reference("rate", ["rate", "S"])
    'rate'
    """
    if is_name(column):
        return column
    for alias, target in aliases(tuple(map(str, columns))).items():
        # x and y may stand for other columns.
        if target == column and alias not in ("x", "y", *COMMON_SPELLINGS) and len(alias) <= 24:
            return alias
    return quote(column)


class Scope:
    """The names that mean data. `x` and `y` stand for the chosen columns unless columns have those names."""

    def __init__(self, columns: tuple[str, ...], x: str | None = None, y: str | None = None) -> None:
        self.columns = columns
        self.stand_ins = {name: column for name, column in (("x", x), ("y", y)) if column is not None}
        self.spellings = aliases(columns) | self.stand_ins | {column: column for column in columns}

    def column(self, token: str) -> str | None:
        """The column that a typed token means, if any."""
        if token in self.columns and unquote(token) not in self.columns:
            return token
        name = unquote(token) or token
        return self.spellings.get(name, self.spellings.get(canonical(name)))

    def reference(self, column: str) -> str:
        return column_reference(column, self.columns)

    def phrases(self, text: str) -> list[str]:
        """Names such as `Time (s)` that are typed in full without quotes, and can mean nothing else."""
        return [name for name in self.columns if name in text and not is_name(name) and self._is_phrase(name)]

    def _is_phrase(self, column: str) -> bool:
        names = re.findall(NAME, column)
        if not names or column != column.strip() or re.search(r'[=~`"“]|^[-+*/^.\d]|[-+*/^(]$', column):
            return False
        is_arithmetic = names[0] in COMMON_SPELLINGS or re.search("[-+*/^²³]", column.translate(PASTED))
        return not (is_arithmetic and any(self.spellings.get(name, column) != column for name in names))
