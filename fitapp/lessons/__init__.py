"""Lessons are TOML files: a few steps of plain text, each with the set-up that it speaks of."""

from functools import cache
from pathlib import Path

from fitapp.lessons.lesson import Lesson, LessonStep
from fitapp.lessons.lesson_file import MAX_BYTES, check_lesson, read_lesson

__all__ = ["MAX_BYTES", "Lesson", "LessonStep", "built_in", "check_lesson", "read_lesson"]


@cache
def built_in() -> dict[str, Lesson]:
    """In teaching order, by file name without its number. Lessons are immutable, so visitors share them."""
    paths = sorted(Path(__file__).parent.glob("*.toml"))
    return {path.stem.partition("-")[2]: read_lesson(path.read_bytes()) for path in paths}
