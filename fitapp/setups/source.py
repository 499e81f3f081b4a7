"""Where the table came from."""

from fitapp.setups.base import Record


class Source(Record):
    """Empty for a person's own data, which a link cannot carry."""

    sample: str | None = None
