"""How many groups the screen shows, whether a control, a project or a link asks for them."""

from engine.errors import InputError
from fitapp.table import Table

MAX_GROUPS = 200


class TooManyGroups(InputError):
    """A control refuses them. Work that has them already is kept, and is fitted if its owner says so."""


def check_groups(table: Table, by: str | None, conditions: int) -> None:
    labels = table.frame[by].nunique() if by in table.columns else 1
    if (count := max(conditions, 1) * labels) > MAX_GROUPS:
        raise TooManyGroups(
            f"That makes {count:,} groups, and the app shows at most {MAX_GROUPS}.", topic="data"
        )
