"""Walks through every lesson, and loads a teacher's own."""

import io
import re
from pathlib import Path

import numpy as np
import pytest
import segno
from PIL import Image
from playwright.sync_api import expect

from fitapp.lessons import built_in
from tests.browser.legibility import PHONE, assert_legible


def test_a_clicker_drives_every_lesson_on_a_projector(visit):
    app = visit().open("?present=1")
    card, lessons = app.page.get_by_role("region", name="Lesson"), list(built_in().values())
    app.unfold("Lessons")
    app.press(lessons[0].title)
    for lesson in lessons:
        for number, step in enumerate(lesson.steps, 1):
            expect(card).to_contain_text(re.compile(f"{lesson.title}.*{number} of {len(lesson.steps)}", re.S))
            if step.question:
                expect(app.verdict).to_be_hidden()
                expect(app.field("Trial")).to_have_attribute("max", "0")
                expect(card).not_to_contain_text("✓")
                assert_legible(app, whole=card)
                app.page.keyboard.press("PageDown")
                expect(card).to_contain_text(f"✓ {step.choices[step.correct - 1]}")
            expect(app.verdict).to_contain_text(re.compile("onverge|starts reached|not over"))
            if isinstance(step.player, int):
                expect(app.field("Trial")).to_have_value(str(step.player))
            assert_legible(app, whole=card)
            assert_legible(app, whole=app.verdict)
            assert app.frame("surface")[1] >= 450
            if number == len(lesson.steps):
                expect(card).to_contain_text("Finish" if lesson is lessons[-1] else "Next lesson")
            app.page.keyboard.press("PageDown")
    expect(card).to_have_count(0)


def test_the_keyboard_keeps_its_place_in_a_lesson(app):
    page, card = app.page, app.page.get_by_role("region", name="Lesson")
    app.unfold("Lessons")
    app.press("One Gauss-Newton step by hand")
    expect(app.verdict).to_contain_text("not over")
    app.until(lambda: len(app.lines("data", width=1.8)) == 18)
    assert min(y for stick in app.lines("data", width=1.8) for _, y in stick) == pytest.approx(
        35 / 3, abs=0.01
    )
    assert not app.marks("residuals", marker="triangle")

    app.press("Next")
    expect(card).to_contain_text("2 of 5")
    expect(page.get_by_role("button", name="Basins")).to_have_count(0)
    expect(page.get_by_role("tabpanel")).to_have_text("", use_inner_text=True)
    card.get_by_role("button", name="12.86", exact=True).press("Enter")
    expect(card.get_by_role("button", name="Next")).to_be_focused()
    app.press("Next")
    expect(card).to_contain_text("3 of 5")
    page.keyboard.press("Space")
    expect(page.get_by_role("button", name="Pause")).to_be_visible()
    expect(card).to_contain_text("3 of 5")
    page.keyboard.press("PageUp")
    expect(card).to_contain_text("2 of 5")


def test_a_student_scans_the_code_and_takes_the_lesson_by_touch(app, visit):
    app.press("Present")
    app.unfold("Lessons")
    app.press("GN diverges, and damping saves it")
    expect(app.page.get_by_role("region", name="Lesson")).to_contain_text("1 of 4")
    app.unfold("Link")
    code = app.page.get_by_role("img", name="QR code of the link")
    expect(code).to_be_in_viewport(ratio=1)
    link = app.page.get_by_role("link", name="Try it").evaluate("link => link.href")
    modules = np.array(segno.make_qr(link, error="L", mask=2).matrix)
    assert np.array_equal(dark_modules(code.screenshot(), len(modules)), modules)

    phone = visit(link, **PHONE).open()
    page, card = phone.page, phone.page.get_by_role("region", name="Lesson")
    expect(card).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("button", name="Go to the start")).to_be_in_viewport(ratio=1)
    for name in ("SSE surface", "Data and model curve"):
        assert page.get_by_role("img", name=name).bounding_box()["width"] >= 370
    assert_legible(phone)
    phone.unfold("Link")
    expect(page.get_by_role("img", name="QR code of the link")).to_be_in_viewport(ratio=1)
    phone.unfold("Link")

    # A swipe over a plot scrolls the page, and one from the ◆ moves the start.
    phone.swipe(*((300, y) for y in range(620, 400, -40)))
    phone.until(lambda: page.evaluate("scrollY") > 100)
    page.wait_for_timeout(700)
    page.get_by_role("img", name="SSE surface").evaluate("plot => plot.scrollIntoView()")
    phone.swipe(*(phone.pixel("surface", 1 - 0.1 * step, 1 + 0.25 * step) for step in range(5)))
    phone.until(lambda: (phone.start("Vmax"), phone.start("Km")) == pytest.approx((0.6, 2), rel=0.03))
    page.get_by_role("button", name="Play", exact=True).tap()
    expect(page.get_by_role("button", name="Pause")).to_be_visible()

    card.get_by_role("button", name="Next").tap()
    expect(phone.verdict).to_contain_text("Make your prediction")
    assert_legible(phone)
    card.get_by_role("button", name="Nowhere: it runs away").tap()
    expect(card).to_contain_text("✓ Nowhere")
    expect(phone.verdict).to_contain_text("Did not converge")
    assert_legible(phone)

    phone.unfold("Lessons")
    phone.press("One Gauss-Newton step by hand")
    expect(card).to_contain_text("Each stick is a residual")
    expect(page.get_by_role("img", name="Data and model curve")).to_be_in_viewport(ratio=1)


def dark_modules(png, count):
    """A picture of a QR code with its margin of four modules, read at the centre of each module."""
    pixels = np.array(Image.open(io.BytesIO(png)).convert("L"))
    side = min(pixels.shape)
    rows, columns = (
        ((length - side) / 2 + (np.arange(count) + 4.5) * side / (count + 8)).astype(int)
        for length in pixels.shape
    )
    return pixels[np.ix_(rows, columns)] < 128


def test_a_teacher_edits_the_example_and_a_student_drags_it(app):
    page, card = app.page, app.page.get_by_role("region", name="Lesson")
    app.unfold("Lessons")
    with page.expect_download() as download:
        app.press("Get an example")
    text = Path(download.value.path()).read_text(encoding="utf-8")

    app.upload("tea.toml", text.replace("correct = 2", "correct = 7"), "Load your own…")
    expect(page.get_by_role("alert")).to_contain_text("tea.toml was not opened. Step 2: set correct")
    app.upload("tea.toml", text.replace("Tea cools", "<b>Tea</b> $$x$$ cools"), "Load your own…")
    expect(card).to_contain_text("<b>Tea</b> $$x$$ cools")
    page.keyboard.press("Escape")

    app.press("Next")
    expect(app.verdict).to_contain_text("Make your prediction")
    app.hold("surface", 35, 0.12)
    app.drag_to("surface", 15, 0.1)
    page.mouse.up()
    expect(card).to_contain_text("The set-up has changed")
    app.until(lambda: app.start("room") < 16)
    expect(app.field("Trial")).to_have_attribute("max", "0")
    app.press("Warmer")
    expect(card).to_contain_text("✗ You chose: Warmer")
    expect(app.verdict).to_contain_text("room = 20")
    expect(app.field("Start of room")).to_have_value("35")
