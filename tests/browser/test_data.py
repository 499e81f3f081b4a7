"""Getting data in and working on it."""

import io
import re

import numpy as np
import openpyxl
from playwright.sync_api import expect

GERMAN = "Messung\nNr;Zeit (s);Länge (mm)\n1;0,5;9,25\n2;1,5;7,25\n3;2,5;kaputt\n4;3,5;3,25\n5;4,5;1,25\n"


def about(app):
    return app.page.get_by_role("status", name="About the data")


def plots(app, x, y):
    def drawn():
        points = app.source("points")
        return (points["x"], points["y"]) == (x, y)

    app.until(drawn)


def paste(app, text):
    app.context.grant_permissions(["clipboard-read", "clipboard-write"])
    app.page.evaluate("text => navigator.clipboard.writeText(text)", text)
    app.page.keyboard.press("Control+V")


def drop(app, name, text):
    files = app.page.evaluate_handle(
        "([name, text]) => { const d = new DataTransfer(); d.items.add(new File([text], name)); return d; }",
        [name, text],
    )
    app.page.dispatch_event("main", "drop", {"dataTransfer": files})


def workbook():
    book = openpyxl.Workbook()
    book.active.title = "Monday"
    book.create_sheet("<b>Tuesday")
    for sheet, slope in zip(book, (-2, -3), strict=True):
        for cells in [("t", "v"), *((t, 10 + slope * t) for t in range(3))]:
            sheet.append(cells)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_files_are_read_questioned_and_corrected(app):
    expect(app.page.locator("aside > section").last).to_be_in_viewport(ratio=1)
    app.upload("messung.csv", GERMAN.encode("cp1252"))
    plots(app, [0.5, 1.5, 3.5, 4.5], [9.25, 7.25, 3.25, 1.25])
    expect(about(app)).to_contain_text("“kaputt” in row 3")
    app.press("Correct it")
    app.type("Länge (mm), row 3", "5,25")
    plots(app, [0.5, 1.5, 2.5, 3.5, 4.5], [9.25, 7.25, 5.25, 3.25, 1.25])
    expect(about(app)).to_be_hidden()
    app.press("How it was read")
    expect(app.field("Separator")).to_contain_text("semicolon (auto)")
    app.type("Last line", 4)
    plots(app, [0.5, 1.5], [9.25, 7.25])

    app.upload("week.xlsx", workbook())
    plots(app, [0, 1, 2], [10, 8, 6])
    app.choose("Sheet", "<b>Tuesday")
    plots(app, [0, 1, 2], [10, 7, 4])

    drop(app, "odd.txt", "t~v\n1~1,250\n2~2,500\n3~3,750\n")
    expect(about(app)).to_contain_text("“odd.txt” is not in use")
    plots(app, [0, 1, 2], [10, 7, 4])
    app.unfold("Missing values, dates and more")
    app.type("Other separator", "~")
    about(app).get_by_role("button", name="1250").click()
    plots(app, [1, 2, 3], [1250, 2500, 3750])
    expect(about(app)).to_be_hidden()


def test_names_and_data_are_corrected_by_pointing(app):
    warm_up = "".join(f"{n},{50 + n}\n" for n in range(40))
    app.upload("run.csv", f"t,lamp\n{warm_up}\n<b>depth,light\nm,lux\n0,99\n1,8\n2,4\n")
    app.press("How it was read")
    grid = app.page.get_by_role("table", name="The file as it stands")
    expect(grid.locator("tr.names")).to_have_text(re.compile("t\\s*lamp"))
    app.press("Names on line 43")
    expect(grid.locator("tr.names")).to_contain_text("<b>depth")
    plots(app, [0, 1, 2], [99, 8, 4])
    app.press("Names on line 44")
    expect(grid.locator("tr.names")).to_have_count(2)
    app.press("Data from line 46")
    plots(app, [1, 2], [8, 4])
    expect(app.field("y column").locator("option:checked")).to_have_text("light")

    app.press("Names on line 1")
    plots(app, [*range(40)], [*range(50, 90)])
    grid.get_by_role("button", name="more lines").click()
    app.press("Data to line 11")
    plots(app, [*range(10)], [*range(50, 60)])

    app.upload("assay.csv", "conc,OD\n0,0.1\n,0.2\n5,0.6\n,0.7\n")
    app.press("they repeat the cell above")
    plots(app, [0, 0, 5, 5], [0.1, 0.2, 0.6, 0.7])


def test_cells_are_typed_pasted_and_excluded(app):
    app.choose("Sample", "Type into an empty table…")
    expect(app.verdict).to_contain_text("Not fitted yet")
    expect(app.page.get_by_role("alert")).to_have_count(0)
    app.field("x, row 1").click()
    for cell in ("1", "5", "3", "7.5", "4", "8"):
        app.page.keyboard.type(cell)
        app.page.keyboard.press("Tab")
    plots(app, [1, 3, 4], [5, 7.5, 8])
    paste(app, "9\t9\r\n19\t9,5\r\n")
    plots(app, [1, 3, 4, 9, 19], [5, 7.5, 8, 9, 9.5])
    expect(app.verdict).to_contain_text(re.compile(r"Converged.*b1 = 10"))

    app.verdict.click()
    paste(app, "dose\teffect\n1\t2\n2\t3\n3\t9\n4\t4\n5\t4.2\n")
    plots(app, [1, 2, 3, 4, 5], [2, 3, 9, 4, 4.2])
    app.page.wait_for_timeout(300)  # for the axes, which follow the points
    app.click("data", 3, 9)
    expect(app.field("Exclude row 3")).to_be_checked()
    app.field("Exclude row 1").check()
    plots(app, [2, 4, 5], [3, 4, 4.2])
    app.press("Restore all rows")
    app.field("Range from").fill("4")
    app.press("Exclude inside")
    plots(app, [1, 2, 3], [2, 3, 9])
    app.press("Remove row 1")
    plots(app, [2, 3], [3, 9])
    app.type("Name of column dose", "<i>mg</i>")
    expect(app.field("x column")).to_contain_text("<i>mg</i>")
    for _ in range(3):
        app.press("Undo")
    plots(app, [1, 2, 3, 4, 5], [2, 3, 9, 4, 4.2])


def test_groups_simulation_and_word_counts(app):
    rows = [
        f"{s},{top * s / (2 + s)},{name}" for name, top in (("ctrl", 6), ("drug", 9)) for s in (1, 2, 4, 8)
    ]
    app.upload("groups.csv", "\n".join(["S,rate,arm", *rows]))
    expect(app.field("x column")).to_have_value("'S'")
    app.type("Formula", "rate = V*S/(K + S)")
    app.unfold("Weights and groups")
    app.choose("Group by", "arm")
    app.field("Share K").check()
    expect(app.verdict).to_contain_text(re.compile(r"V\[ctrl\] = 6\b.*V\[drug\] = 9\b.*K = 2\b"))

    app.choose("Sample", "Simulate from the model…")
    for label, value in {"True V": 12, "True K": 1, "Noise (SD)": 0, "Points": 3, "x to": 3}.items():
        app.type(label, value)
    app.press("Simulate data")
    plots(app, [1, 2, 3], [6, 8, 9])
    app.type("True V", 24)
    plots(app, [1, 2, 3], [12, 16, 18])

    app.press("Word counts")
    app.field("Text in any language").click()
    paste(app, "Да, да, да, да! Нет, нет. Может быть")
    plots(app, [1, 2, 3, 4], [4 / 8, 2 / 8, 1 / 8, 1 / 8])
    drop(app, "short.txt", "to be or to go")
    plots(app, [1, 2, 3, 4], [2 / 5, 1 / 5, 1 / 5, 1 / 5])


def test_a_30_mb_file_loads_and_one_past_the_limit_changes_nothing(app, tmp_path):
    big, huge = tmp_path / "big.csv", tmp_path / "huge.csv"
    x = np.linspace(0, 1, 1000)
    big.write_text("t,v\n" + "".join(f"{t:.17e},{5 - 3 * t:.17e}\n" for t in x) * 640, encoding="utf-8")
    assert big.stat().st_size > 30e6
    app.field("File…").set_input_files(big)
    expect(app.page.get_by_role("button", name="640,000 rows")).to_be_visible(timeout=90_000)
    expect(app.verdict).to_contain_text(re.compile(r"Converged.*= 5\b.*= −3\b"), timeout=90_000)

    with huge.open("wb") as file:
        file.truncate(250_000_000)
    app.field("File…").set_input_files(huge)
    expect(app.page.get_by_role("alert")).to_contain_text("the limit is")
    app.press("640,000 rows")
    app.press("Last rows")
    expect(app.field("v, row 640000")).to_have_value("2")
