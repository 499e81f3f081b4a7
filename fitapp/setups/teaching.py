"""Settings of the teaching aids."""

from fitapp.setups.base import Section


class Teaching(Section):
    truth: dict[str, float] = {}
