import ast
import base64
import codecs
import csv
import io
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image

from engine import InputError
from engine.fitting.solve import solve
from engine.inference.bands import bands
from fitapp.files.export import KINDS, animation, export, export_parts, kind_of, spreadsheets
from fitapp.files.export.drawing import drawing
from fitapp.files.export.exported_fit import ExportedFit
from fitapp.files.export.figure import build_figure, figure_notes
from fitapp.files.export.sheets import fitted_sheet
from fitapp.fitting import fit_setup
from fitapp.setups import Setup
from fitapp.table import Table
from fitapp.tables.samples import open_sample

HOSTILE = ("=1+1", "<b>x</b>", '"); print("')
GROUPS = ("@SUM(1)", "$x^2$ </title><script>", "<r>'''\\\n\x07</r>")


def fitted(name="michaelis_menten", **changes):
    table, setup = open_sample(name)
    setup = setup.changed(**changes)
    return table, setup, fit_setup(table, setup)


@pytest.fixture(scope="module")
def hostile():
    x = np.tile(np.arange(1.0, 9), 3)
    y = np.repeat([3, 5, 7], 8) * x / (2 + x) + np.random.default_rng(0).normal(0, 0.1, 24)
    frame = pd.DataFrame(dict(zip(HOSTILE, (x, y, np.repeat(GROUPS, 8)), strict=True)))
    table = Table(frame, '"""<img src=x>.csv', {HOSTILE[0]: "$a$"}, ("<i>note</i>",))
    formula = "`<b>x</b>` = V*`=1+1`/(K + `=1+1`)"
    setup = Setup(x=HOSTILE[0], y=HOSTILE[1], by=HOSTILE[2], shared=("K",), formula=formula)
    setup = setup.changed(report={"derived": ("+V/K",), "y_at": (2.0,), "x_at": (2.0,)})
    return table, setup, fit_setup(table, setup)


def read_csv(content):
    return pd.read_csv(io.BytesIO(content))


def svg_texts(content):
    texts = ElementTree.fromstring(content).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(text.itertext()) for text in texts]


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def run_script(content):
    names = {}
    exec(compile(content, "fit.py", "exec"), names)
    return names


def test_csv_and_xlsx_hold_every_bit():
    _, _, result = fit = fitted(excluded=(0,), report={"derived": ("b1/b2",)})
    assert any(float(f"{value:.16g}") != value for value in result.fitted)
    book = pd.read_excel(io.BytesIO(export("xlsx", *fit)), sheet_name=None, engine="openpyxl")
    from_csv = [read_csv(export(kind, *fit)) for kind in ("estimates", "fitted", "trace")]
    for estimates, rows, trace in (
        from_csv,
        [book[name] for name in ("Estimates", "Fitted values", "Trace")],
    ):
        named = estimates.set_index("name")
        assert named.value[["b1", "b2"]].to_dict() == result.params
        assert named.stderr[["b1", "b2"]].to_dict() == result.stderr
        assert tuple(named.loc["b2", ["low", "high"]]) == result.confint()["b2"]
        assert named.value["b1/b2"] == pytest.approx(result.params["b1"] / result.params["b2"])
        assert rows.row.tolist() == list(range(2, 19))
        assert rows.fitted.tolist() == result.fitted.tolist()
        assert (rows.y - rows.fitted).tolist() == rows.residual.tolist()
        assert trace[["b1", "b2"]].to_numpy().tolist() == result.trace.points.tolist()


@pytest.mark.parametrize("kind", ["fitted", "xlsx"])
def test_long_tables_are_worked_out_only_as_they_are_read(kind, monkeypatch):
    x = np.linspace(1, 9, 60)
    frame = pd.DataFrame({"x": x, "y": 2 * x + np.sin(9 * x), "w": x, "g": ["a"] * 50 + ["é\x1b<"] * 10})
    table, setup = Table(frame), Setup(formula="y = a*x", by="g", weights="w")
    fit = table, setup, fit_setup(table, setup)
    expected = bands(fit[2], None, 0.95)
    asked = []
    monkeypatch.setattr(spreadsheets, "_FITTED_AT_ONCE", 25)
    monkeypatch.setattr(spreadsheets, "_CELLS_AT_ONCE", 100)
    monkeypatch.setattr(
        spreadsheets,
        "fitted_sheet",
        lambda *arguments: asked.append(arguments[1]) or fitted_sheet(*arguments),
    )
    parts = export_parts(kind, *fit)
    content = next(parts)
    assert asked == [0]
    content += b"".join(parts)
    assert asked == [0, 25, 50]
    if kind == "xlsx":
        rows = pd.read_excel(io.BytesIO(content), sheet_name="Fitted values", engine="calamine")
    else:
        assert content.startswith(codecs.BOM_UTF8)
        rows = read_csv(content)
    assert rows.group.tolist() == frame.g.tolist()
    assert rows["prediction high"].tolist() == pytest.approx(expected.prediction_high, rel=1e-13)


def test_a_column_called_fitted_is_not_overwritten():
    table = Table(pd.DataFrame({"fitted": [1.0, 2, 3, 4], "row": [2.1, 3.9, 6.2, 7.8]}))
    setup = Setup(formula="row = a*fitted")
    rows = read_csv(export("fitted", table, setup, fit_setup(table, setup)))
    assert rows["fitted (yours)"].tolist() == rows["row"].tolist() == [1, 2, 3, 4]
    assert rows["row (yours)"].tolist() == [2.1, 3.9, 6.2, 7.8]


def test_a_workbook_says_when_it_leaves_rows_out(monkeypatch):
    monkeypatch.setattr(spreadsheets, "MAX_WORKBOOK_ROWS", 10)
    book = openpyxl.load_workbook(io.BytesIO(export("xlsx", *fitted())))
    assert "Export them as CSV" in book["Fitted values"]["A2"].value


def test_names_are_not_formulas_in_spreadsheets(hostile):
    cells = {
        cell
        for kind in ("estimates", "fitted", "trace")
        for row in csv.reader(io.StringIO(export(kind, *hostile).decode("utf-8-sig")))
        for cell in row
    }
    assert {"'=1+1", "<b>x</b>", "'@SUM(1)", "'+V/K", GROUPS[2]} <= cells
    assert [cell for cell in cells if re.match(r"[=+@]|-\D", cell)] == []
    book = openpyxl.load_workbook(io.BytesIO(export("xlsx", *hostile)))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {*HOSTILE, *GROUPS[:2]} <= {cell.value for cell in cells if cell.data_type == "s"}
    assert "f" not in {cell.data_type for cell in cells}


def test_names_are_not_markup_or_maths(hostile):
    assert {"=1+1 ($a$)", "<b>x</b>", GROUPS[1]} <= set(svg_texts(export("svg", *hostile)))
    page = Page(export("html", *hostile))
    assert all(name in page.text for name in (*HOSTILE, *GROUPS[:2], "<i>note</i>", "<img src=x>"))
    assert not {"script", "i", "r", "link", "a"} & {tag for tag, _ in page.tags}
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 2 and all(source.startswith("data:image/svg+xml") for source in sources)
    assert "<b>x</b>" in svg_texts(base64.b64decode(sources[0].partition(",")[2]))
    assert export("pdf", *hostile).startswith(b"%PDF") and export("gif", *hostile).startswith(b"GIF")


def test_names_are_not_code(hostile):
    content = export("py", *hostile)
    strings = {node.value for node in ast.walk(ast.parse(content)) if isinstance(node, ast.Constant)}
    assert {*HOSTILE, *GROUPS} <= strings
    assert run_script(content)["result"].params == hostile[2].params


def test_every_export_says_that_a_fit_did_not_converge(monkeypatch):
    fit = fitted(stopping={"max_iterations": 1})
    assert not fit[2].converged
    for kind in ("estimates", "fitted", "trace"):
        assert set(read_csv(export(kind, *fit)).fit) == {"did not converge"}
    for sheet in pd.read_excel(io.BytesIO(export("xlsx", *fit)), sheet_name=None, engine="openpyxl").values():
        assert "did not converge" in sheet.to_csv().lower()
    assert "where the method stopped" in svg_texts(export("svg", *fit))
    assert Image.open(io.BytesIO(export("png", *fit))).info["Description"].startswith("Did not converge")
    text = Page(export("html", *fit)).text
    assert "Did not converge" in text and "Std. error" not in text
    assert "DID NOT CONVERGE" in export("py", *fit).decode().splitlines()[0]
    captions = []
    monkeypatch.setattr(animation.Figure, "legend", lambda _, __, names, **___: captions.extend(names))
    export("gif", *fit)
    assert captions == ["Gauss-Newton: did not converge"]


def test_the_report_follows_the_setup():
    text = Page(export("html", *fitted(report={"intervals": "profile", "derived": ("b1/2",)}))).text
    assert "50.16" in text and "95% profile interval" in text and "25.08" in text
    fit = fitted("sine")
    report = export("html", *fit, lowest_known=solve(fit[2].problem, {"theta": 3}, "lm"))
    assert "local minimum" in Page(report).text


def test_the_figure_shows_what_is_switched_on():
    x = np.r_[-2, np.arange(1.0, 8)]
    table = Table(pd.DataFrame({"x": x, "y": 2 * x + 1 + 0.1 * (-1) ** x, "s": 0.2}))
    setup = Setup(formula="y = a + b*x", sigma="s", excluded=(3,))
    setup = setup.changed(view={"log_x": True, "layers": ("prediction-band",)})
    result = fit_setup(table, setup)
    with drawing(10):
        top, bottom = build_figure(ExportedFit(table, setup, result)).axes
    captions = [text.get_text() for text in top.get_legend().get_texts()]
    assert captions == ["data ± σ", "excluded", "fit", "95% prediction band"]
    _, excluded, curve = top.lines
    assert excluded.get_xydata().tolist() == [[3, 6.9]]
    assert curve.get_ydata() == pytest.approx(result.params["a"] + result.params["b"] * curve.get_xdata())
    assert top.collections[0].get_segments()[1] == pytest.approx(np.array([[1, 2.7], [1, 3.1]]))
    assert bottom.lines[1].get_ydata() == pytest.approx(result.residuals / 0.2)
    assert top.get_xscale() == "log" and not top.get_title("left")
    assert "off the log axis: 1 " in figure_notes(ExportedFit(table, setup, result))[0]


def test_figures_made_at_once_equal_those_made_in_turn():
    fits = [fitted("hamlet_zipf", view={"log_x": True, "log_y": True}), fitted("logistic")]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda fit: export("svg", *fit), fits)) == [export("svg", *fit) for fit in fits]
    assert Image.open(io.BytesIO(export("png", *fits[1]))).size == (1950, 1440)


def test_a_long_race_has_few_frames_and_both_plots_move(monkeypatch):
    monkeypatch.setattr(animation, "MAX_FRAMES", 12)
    gif = Image.open(
        io.BytesIO(
            export(
                "gif",
                *fitted(race={"rivals": [{"name": "steepest-descent"}]}, stopping={"max_iterations": 30}),
            )
        )
    )
    assert 8 <= gif.n_frames <= 12
    first = np.asarray(gif.convert("RGB"), dtype=int)
    gif.seek(gif.n_frames - 1)
    last = np.asarray(gif.convert("RGB"), dtype=int)
    assert first[0, 0].tolist() == [255, 255, 255]
    for half in (np.s_[50:400, :500], np.s_[50:400, 500:]):
        assert (first[half] != last[half]).any(axis=2).sum() > 500
        assert (abs(last[half] - [0xE6, 0x9F, 0]).sum(axis=2) < 30).sum() > 20  # the rival's colour


def rich_table(rows=40):
    rng = np.random.default_rng(1)
    x = np.linspace(0.1, 9, rows)
    frame = pd.DataFrame(
        {"x": x, **{name: 3 * np.exp(-0.4 * x) + 1 + rng.normal(0, 0.05, rows) for name in "yz"}}
    )
    frame = frame.assign(
        w=rng.uniform(0.5, 2, rows), n=1.0 + np.arange(rows) % 3, g=np.resize(["a", "b"], rows)
    )
    frame.loc[5, "y"], frame.loc[6, "x"], frame.loc[7, "g"] = np.nan, np.inf, None
    return Table(frame)


OPTIONS = [
    {"weights": "w", "frequencies": "n", "excluded": (1, 2), "derivatives": "central"},
    {"sigma": "w", "by": "g", "shared": ("k",), "report": {"derived": ("A/k", "gone"), "x_at": (2,)}},
    {"more_y": ("z",), "fixed": {"c": 1}, "report": {"intervals": "profile", "level": 0.9, "y_at": (1,)}},
    {"loss": "huber", "method": {"name": "auto"}, "start": {}},
    {"loss": "cauchy", "loss_scale": 0.1, "report": {"intervals": "bootstrap", "resamples": 200, "seed": 4}},
    {"bounds": {"k": (None, 0.35)}, "constraints": ("A + c <= 3.8",), "method": {"name": "sqp"}},
    {"method": {"name": "damped-gn", "settings": {"fraction": 0.1}}, "stopping": {"max_iterations": 9}},
    {"stopping": {"step_tolerance": 0.01, "absolute_step": True}},
]


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "+".join(options))
def test_the_script_repeats_the_fit_exactly(options):
    table = rich_table()
    setup = Setup(x="x", y="y", formula="y = A*exp(-k*x) + c", start={"A": 2, "k": 0.3, "c": 1}).changed(
        **options
    )
    result, report = fit_setup(table, setup), setup.report
    again = run_script(export("py", table, setup, result))
    assert (again["result"].params, again["result"].stop) == (result.params, result.stop)
    intervals = result.confint(report.level, report.intervals, seed=report.seed, resamples=report.resamples)
    np.testing.assert_equal(dict(again["intervals"]), dict(intervals))


def test_the_script_of_a_long_table_runs_afresh(tmp_path):
    table, setup = rich_table(3000), Setup(formula="y = A*exp(-k*x) + c")
    result = fit_setup(table, setup)
    (tmp_path / "fit.py").write_bytes(export("py", table, setup, result) + b"print(result.params)")
    run = subprocess.run(
        [sys.executable, "-X", "utf8", "fit.py"], cwd=tmp_path, capture_output=True, check=True
    )
    assert ast.literal_eval(run.stdout.decode().splitlines()[-1]) == result.params


def test_a_file_name_chooses_the_export():
    assert [kind_of("Run" + kind.ending.upper()) for kind in KINDS.values()] == list(KINDS)
    with pytest.raises(InputError, match=r"\.xlsx"):
        kind_of("out.doc")


def test_a_workbook_is_made_without_temporary_files(monkeypatch, tmp_path):
    fit = fitted()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    assert "Estimates" in openpyxl.load_workbook(io.BytesIO(export("xlsx", *fit))).sheetnames


def test_the_figure_shows_hidden_states_whole():
    formula = "dH/dt = a*H*(1 - L/20); dL/dt = c*L*(H/40 - 1); dT/dt = 50; H(0) = 30; L(0) = 6; T(0) = 0; "
    table, setup, result = fitted(
        "predator_prey", formula=formula + "hares = H; lynx = L", view={"layers": ("states",)}
    )
    with drawing(10):
        axes = build_figure(ExportedFit(table, setup, result)).axes[0]
    assert axes.get_ylim()[1] >= 50 * table.frame["year"].max()
