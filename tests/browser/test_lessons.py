"""Walks through every lesson, and loads a teacher's own."""

from pathlib import Path

from playwright.sync_api import expect

from fitapp.lessons import built_in


def test_every_lesson_asks_before_it_shows(app):
    card = app.page.get_by_role("region", name="Lesson")
    for lesson in built_in().values():
        app.unfold("Lessons")
        app.press(lesson.title)
        for number, step in enumerate(lesson.steps, 1):
            expect(card).to_contain_text(f"{number} of {len(lesson.steps)}")
            if step.question:
                expect(app.verdict).to_contain_text("Make your prediction")
                expect(app.field("Trial")).to_have_attribute("max", "0")
                expect(app.page.get_by_role("tabpanel")).to_have_text("", use_inner_text=True)
                expect(card).not_to_contain_text("✓")
                right = step.choices[step.correct - 1]
                card.get_by_role("button", name=right, exact=True).click()
                expect(card).to_contain_text(f"✓ {right}")
            expect(app.verdict).to_contain_text("onverge")
            if isinstance(step.player, int):
                expect(app.field("Trial")).to_have_value(str(step.player))
            onward = card.get_by_role("button", name="Next" if number < len(lesson.steps) else "Finish")
            expect(onward).to_be_in_viewport(ratio=1)
            onward.click()
        expect(card).to_have_count(0)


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
