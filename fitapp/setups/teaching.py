"""Settings of the teaching aids."""

from pydantic import Field

from fitapp.setups.base import Section


class LessonPlace(Section):
    """Where a person is in a lesson. `step` and `guess` count from 0."""

    name: str = Field(default="", max_length=100)
    step: int = Field(default=0, ge=0)
    answered: bool = False
    guess: int | None = Field(default=None, ge=0)


class Teaching(Section):
    truth: dict[str, float] = Field(default={})
    lesson: LessonPlace | None = None
