"""A visitor's way through the lessons. The place is in the set-up, so undo, links and reloads keep it."""

import hashlib

from fitapp.fitting import problem_options
from fitapp.lessons import Lesson, LessonStep, built_in, check_lesson, read_lesson
from fitapp.setups import Setup
from fitapp.setups.teaching import LessonPlace
from fitapp.state import State

MAX_OWN_LESSONS = 10
_END = 10**9


class LessonNavigator:
    def __init__(self, state: State, layers: list[str]) -> None:
        self.state = state
        self.own: dict[str, Lesson] = {}
        self._layers = layers
        state.param.watch(lambda _: self._conceal(), "setup")
        state.param.watch(lambda *_: self._hold_verdict(), ["setup", "trial", "runs"])
        self._conceal()

    @property
    def lessons(self) -> dict[str, Lesson]:
        return built_in() | self.own

    @property
    def current(self) -> tuple[Lesson, LessonStep, LessonPlace] | None:
        """None outside a lesson, and in one whose file this visitor has not loaded."""
        place = self.state.setup.teaching.lesson
        lesson = place and self.lessons.get(place.name)
        if not (place and lesson and place.step < len(lesson.steps)):
            return None
        return lesson, lesson.steps[place.step], place

    @property
    def strayed(self) -> bool:
        """Whether the fit on screen is no longer the one that the text describes."""
        if not self.current:
            return False
        lesson, _, place = self.current
        wanted = lesson.scene(place.step, place.answered)[1]
        shown = self.state.setup
        return _essence(wanted) != _essence(shown) or not wanted.start.items() <= shown.start.items()

    def go(self, place: LessonPlace) -> None:
        lesson = self.lessons[place.name]
        state = self.state
        step = lesson.steps[place.step]
        table, setup = lesson.scene(place.step, place.answered)
        asking = bool(step.question) and not place.answered
        if asking or step.player == "play":
            trial = 0
        elif step.player == "end":
            trial = _END
        else:
            trial = int(step.player)
        state.pause_at = trial
        state.apply(setup.changed(teaching={"lesson": place}), table)
        state.show_trial(trial, play=step.player == "play" and not asking)

    @property
    def following(self) -> str | None:
        """The name of the lesson after the present one."""
        names = list(self.lessons)
        later = names[names.index(self.current[2].name) + 1 :] if self.current else []
        return next(iter(later), None)

    def close(self) -> None:
        self.state.change(teaching={"lesson": None})

    def checked(self, content: bytes) -> tuple[str, Lesson]:
        """A teacher's file, and a name for it. This touches no state, so it may run in another thread."""
        lesson = read_lesson(content)
        check_lesson(lesson, self._layers)
        return f"file-{hashlib.sha256(content).hexdigest()[:12]}", lesson

    def add(self, name: str, lesson: Lesson) -> None:
        """An edited file takes the place of the lesson with its title."""
        others = [(key, old) for key, old in self.own.items() if old.title != lesson.title]
        self.own = dict([*others, (name, lesson)][-MAX_OWN_LESSONS:])
        self.go(LessonPlace(name=name))

    def _conceal(self) -> None:
        current = self.current
        asking = bool(current and current[1].question and not current[2].answered)
        if asking:
            self.state.param.update(hide_result=True, trial=0, pause_at=0)
        else:
            self.state.hide_result = False

    def _hold_verdict(self) -> None:
        state = self.state
        current = self.current
        dwells = current is not None and isinstance(current[1].player, int)
        state.verdict_waits = dwells and state.trial < state.runs[0].last_trial


def _essence(setup: Setup) -> tuple[object, ...]:
    """The app fills in x and y by itself, so they are left out."""
    options = problem_options(setup.changed(x=None, y=None))
    return setup.formula, options, setup.source, setup.method, setup.stopping, setup.race
