"""Going through a lesson, and loading a teacher's own."""

from pathlib import Path

import pytest

from engine import InputError
from fitapp.setups.teaching import LessonPlace
from fitapp.state import State
from fitapp.tables.samples import open_sample
from fitapp.views.teaching import LessonNavigator

HEAD = 'format = 1\ntitle = "T"\n'
SAMPLE = HEAD + 'setup.source.sample = "enzyme"\n'
STEP = '[[steps]]\ntext = "Look."\n'


@pytest.fixture
def course():
    return LessonNavigator(State(*open_sample("michaelis_menten")), ["arrows"])


def test_a_question_conceals_the_run_until_it_is_answered(course):
    state = course.state
    course.go(LessonPlace(name="damping", step=2))
    assert (state.hide_result, state.trial, course.strayed) == (True, 0, False)
    state.move_start({"Km": 3})
    assert (state.hide_result, state.trial, course.strayed) == (True, 0, True)
    course.go(LessonPlace(name="damping", step=2, answered=True))
    assert (state.hide_result, state.trial, course.strayed) == (False, 3, False)
    state.undo()
    assert state.hide_result
    course.close()
    assert not state.hide_result and course.current is None and state.setup.start["Km"] == 3


def test_no_step_begins_as_strayed(course):
    for name, lesson in course.lessons.items():
        for number in range(len(lesson.steps)):
            course.go(LessonPlace(name=name, step=number, answered=True))
            assert course.state.settled and not course.strayed, (name, number)


@pytest.mark.parametrize("place", [LessonPlace(name="file-0123"), LessonPlace(name="mu", step=99)])
def test_a_place_in_an_unknown_lesson_conceals_nothing(course, place):
    course.state.change(teaching={"lesson": place})
    assert course.current is None and not course.state.hide_result


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_lesson_may_carry_its_table(course, encoding):
    text = (
        HEAD
        + 'table = """\nt,θ\n1,2\n2,4\n3,6\n"""\n[setup]\nformula = "θ = a*t"\nbounds.a = [-inf, 1.5]\n'
        + STEP
    )
    for _ in range(2):
        course.add(*course.checked(text.replace("\n", "\r\n").encode(encoding)))
    assert course.state.result.params == {"a": 1.5}
    assert len(course.own) == 1 and course.current[1].text == "Look."


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "begins with the line: format = 1"),
        ("x,y\n1,2\n", "TOML.*line 1"),
        ("a = " + "[" * 5000, "TOML"),
        ("#" * 1_000_001, "1 MB"),
        ("format = 2", "newer format"),
        ("format = 1\n" + STEP, "“title” is missing"),
        (SAMPLE, "“steps” is missing"),
        (SAMPLE + STEP * 31, "at most 30"),
        (HEAD + STEP, "Step 1: there is no data"),
        (HEAD + 'setup.source.sample = "nope"\n' + STEP, "no sample called “nope”"),
        (HEAD + 'setup.source = "enzyme"\n' + STEP, "source"),
        (HEAD + 'table = "x,y\\n1,2\\n2,3"\n' + STEP, "no model"),
        (
            HEAD + 'table = "x,y\\n1,2\\n2,3\\n3,4\\n4,5\\n5,6o"\nsetup.formula = "y = a*x"\n' + STEP,
            "not numbers",
        ),
        (SAMPLE + STEP + STEP + 'txet = "a"', "Step 2: “txet” is not a known key"),
        (SAMPLE + STEP + 'question = "Why?"', "Step 1: the question needs an answer"),
        (SAMPLE + STEP + 'question = "?"\nanswer = "!"\nchoices = ["a", "b"]\ncorrect = 0', "from 1 to 2"),
        (SAMPLE + STEP + "player = -1", "Step 1: player: write"),
        (SAMPLE + STEP + "setup.view.tabs = 1", "Step 1: “view.tabs” is not a known key"),
        (SAMPLE + STEP + "setup.changed = {}", "“changed” is not a known key"),
        (SAMPLE + STEP + 'setup.view.layers = ["arows"]', "no layer “arows”. The layers are arrows"),
        (SAMPLE + STEP + 'setup.method.name = "LM"', "method.name: it should be 'gn'"),
        (SAMPLE + STEP + "setup.method.settings.mu = 1", "mu"),
        (SAMPLE + STEP + "setup.start.vmax = 1", "names vmax, but the parameters are Vmax and Km"),
        (SAMPLE + STEP + "setup.start.Km = nan", "start.Km.*finite"),
        (SAMPLE + STEP + 'setup.formula = "rate = a*(substrate"', "Step 1: "),
        (SAMPLE + STEP + 'question = "?"\nanswer = "!"\nanswer_setup.constraints = ["Km^2 < 1"]', "linear"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_is_named(course, text, message):
    with pytest.raises(InputError, match=message):
        course.checked(text.encode())


def test_a_file_that_is_not_text_is_refused(course):
    with pytest.raises(InputError, match="UTF-8"):
        course.checked(b"\x89PNG\r\n")


def test_the_manuals_lesson_opens(course):
    manual = (Path(__file__).parents[2] / "docs" / "teaching.md").read_text(encoding="utf-8")
    name, lesson = course.checked(manual.split("```toml\n")[1].split("```")[0].encode())
    course.add(name, lesson)
    assert course.state.result.converged
    course.go(LessonPlace(name=name, step=1, answered=True))
    assert course.state.result.stop == "diverged"
