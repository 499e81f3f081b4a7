"""The Lessons menu in the header, and the lesson's card at the top of the sidebar."""

import re
from collections.abc import Callable, Iterator
from functools import partial

from fitapp.lessons import MAX_BYTES, Lesson, LessonStep
from fitapp.setups.teaching import LessonPlace
from fitapp.views.kit import HtmlView, Node, button, error_note, file_button, h, hint, menu, row
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.kit.scripts import VIEWS
from fitapp.views.teaching.damping import DampingCurve, DampingSlider
from fitapp.views.teaching.lesson_navigator import LessonNavigator

EXAMPLE = VIEWS.parent / "lessons" / "example" / "cooling.toml"


class LessonMenu(HtmlView):
    watches = ()
    css = "lessons.css"

    def __init__(self, course: LessonNavigator) -> None:
        super().__init__(course.state)
        self._course = course
        self._loading: BackgroundResult[tuple[str, Lesson]] = BackgroundResult(course.state, self._loaded)
        self._filename = ""

    def render(self) -> Node:
        def entry(name: str, lesson: Lesson) -> Node:
            go = partial(self._course.go, LessonPlace(name=name))
            return h("li", button(lesson.title, go, key=name, cls="quiet", data_closes=True))

        error = self._loading.error
        return menu(
            "Lessons",
            h("ol", [entry(*item) for item in self._course.lessons.items()]),
            row(
                file_button("Load your own…", self._load, max_bytes=MAX_BYTES, accept=".toml,.txt"),
                button(
                    "Get an example", lambda: self.download(EXAMPLE.name, EXAMPLE.read_bytes()), cls="quiet"
                ),
            ),
            error_note(error and f"{self._filename[:80]} was not opened. {error}"),
        )

    def _load(self, filename: str, content: bytes) -> None:
        self._filename = filename
        self._loading.start(lambda *_: self._course.checked(content))

    def _loaded(self) -> None:
        if self._loading.value:
            self._course.add(*self._loading.value)
        self.refresh()


class LessonCard(HtmlView):
    watches = ("setup", "runs", "trial", "presenting")
    css = "lessons.css"

    def __init__(self, course: LessonNavigator) -> None:
        super().__init__(course.state)
        self._course = course
        self._slider = DampingSlider(course.state, "μ in the lesson", self.refresh)

    def render(self) -> Node:
        course = self._course
        if not course.current:
            return None
        lesson, step, place = course.current
        count = len(lesson.steps)
        asking = self.state.hide_result

        def turn(by: int) -> None:
            course.go(LessonPlace(name=place.name, step=place.step + by))

        act: Callable[[], None]
        if asking:
            caption = "Show the answer"
            act = partial(self._answer, place, None)
        elif place.step + 1 < count:
            caption = "Next"
            act = partial(turn, 1)
        elif course.following:
            caption = "Next lesson"
            act = partial(course.go, LessonPlace(name=course.following))
        else:
            caption = "Finish"
            act = course.close
        strayed = row(
            hint("The set-up has changed."), button("Restore", partial(course.go, place)), cls="strayed"
        )
        return h(
            "section",
            row(
                h("h2", lesson.title, cls="grow"),
                button("×", course.close, aria_label="Close the lesson", cls="quiet"),
                cls="title",
            ),
            h("div", self._words(step, place), self._damping(), cls="words", aria_live="polite"),
            row(
                button("Back", partial(turn, -1), disabled=not place.step, data_hotkey="pageup"),
                h("span", f"{place.step + 1} of {count}", cls="grow count"),
                button(
                    caption, act, key="onward", cls="primary", data_hotkey="pagedown", data_takes_focus=True
                ),
                cls="turning",
            ),
            strayed if course.strayed else None,
            cls="card wide" if self.state.presenting else "card",
            aria_label="Lesson",
            data_follow=repr(place),
        )

    def _words(self, step: LessonStep, place: LessonPlace) -> Node:
        if not step.question:
            return _paragraphs(step.text)
        if not place.answered:
            choices = [
                button(
                    choice,
                    partial(self._answer, place, number),
                    key=f"choice {place.step} {number}",
                    cls="choice",
                )
                for number, choice in enumerate(step.choices)
            ]
            return [
                _paragraphs(step.text),
                h("div", _paragraphs(step.question), cls="question"),
                h("div", choices, cls="answers"),
            ]
        right = step.correct and step.correct - 1
        missed = place.guess not in (None, right) and place.guess in range(len(step.choices))
        return [
            h("div", _paragraphs(step.question), cls="asked"),
            h(
                "div",
                h("p", f"✗ You chose: {step.choices[place.guess or 0]}", cls="missed") if missed else None,
                None if right is None else h("p", f"✓ {step.choices[right]}", cls="right"),
                cls="marking",
            ),
            _paragraphs(step.answer),
        ]

    def _damping(self) -> Node:
        # On a projector the surface's own slider is in view.
        if self.state.presenting or DampingCurve.name not in self.state.setup.view.layers:
            return None
        control, outcome = self._slider.render()
        return h("div", control, h("b", outcome), cls="stack damping")

    def _answer(self, place: LessonPlace, guess: int | None) -> None:
        self._course.go(place.changed(answered=True, guess=guess))


def _paragraphs(text: str) -> Iterator[Node]:
    text = re.sub(" ([=≤≥±+−]) ", "\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}", text)
    return (h("p", paragraph) for paragraph in text.replace("\r", "").split("\n\n") if paragraph.strip())
