"""Every form of the report, read as its reader gets it, has the same labels and figures."""

import io
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

from fitapp.cli import app
from fitapp.files.export import export
from fitapp.files.project import dump_project
from fitapp.fitting.kept_fits import kept_from
from fitapp.setups import Setup
from fitapp.state import State
from fitapp.table import Table
from fitapp.tables.samples import open_sample
from fitapp.views.results import CompareTab
from fitapp.views.results.checks import Checks
from fitapp.views.results.estimates import Estimates
from fitapp.views.results.questions import Questions
from tests.app.screen import Screen

X = np.arange(1000.0, 1010)
Y = 3 + 2 * X + 0.002 * (-1) ** np.arange(10)
REASONS = ("fixed", "at a limit", "not determined")
CASES = {
    "plain": {},
    "robust": {"loss": "huber", "loss_scale": 1.5},
    "known sigma": {"sigma": "s"},
    "at a bound": {"bounds": {"b1": (None, 45)}},
    "fixed": {"fixed": {"b2": 1}},
    "unidentifiable": {"formula": "y = b1*c*x/(b2 + x)", "start": {"b1": 35, "b2": 2, "c": 1}},
    "grouped": {"by": "g"},
    "near-perfect": {"formula": "y = a + b*x", "start": {"a": 0, "b": 1}},
    "failed": {"stopping": {"max_iterations": 1}},
}
# R's nls on the sample gives 50.156404 ± 0.662496, 1.0612134 ± 0.0747345 and an SSE of 26.802848.
EXPECTED = {
    "plain": [["b1", "50.16", "0.66", "75.7", "< 0.0001"], ["SSE", "26.803"], ["AIC", "64.25"]],
    "robust": [["Robust SSE"], ["Scale of the loss", "1.5"]],
    "known sigma": [["Parameter", "Estimate", "Std. error", "z"], ["χ²", f"{26.802848 / 2**2:.5g}"]],
    "at a bound": [["b1", "45", "at a limit"], ["Active constraint", "Multiplier"]],
    "fixed": [["b2", "1", "fixed"], ["Degrees of freedom", "17"]],
    "unidentifiable": [["b2", "1.061", "0.075"], ["Degrees of freedom", "16"]],
    "grouped": [["odd", "9"], ["Degrees of freedom", "14"]],
    "near-perfect": [
        ["R²", f"{np.corrcoef(X, Y)[0, 1] ** 2:.8f}"],
        ["b", f"{-X.mean() / np.sqrt((X**2).mean()):.7f}"],
    ],
    "failed": [["Parameter", "Where it stopped"], ["Iterations", "1"]],
}


def state_of(case):
    table, setup = open_sample("michaelis_menten")
    frame = table.frame.assign(s=2.0, g=np.resize(["odd", "even"], 18))
    frame = pd.DataFrame({"x": X, "y": Y}) if case == "near-perfect" else frame
    plain = Setup(x="x", y="y", formula=setup.formula, start=setup.start, method={"name": "lm"})
    return State(Table(frame), plain.changed(**CASES[case]))


def plain(cells):
    return [cell.translate(str.maketrans({"−": "-", "–": "NA", "∞": "inf"})) for cell in cells if cell]


def text_rows(text):
    return [re.split(r" {2,}", line.strip()) for line in text.splitlines()]


class HtmlTables(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tables, self._in_cell = {}, False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        if tag == "table":
            self._rows = self.tables.setdefault(dict(attributes)["aria-label"], [])
        elif tag == "tr":
            self._rows.append([])
        self._in_cell = tag in ("th", "td")

    def handle_endtag(self, tag):
        self._in_cell = False

    def handle_data(self, data):
        if self._in_cell:
            self._rows[-1] += plain([data])


def exported(kind, state):
    return export(kind, state.table, state.setup, state.result)


def printed(state, folder, *options):
    path = folder / "fit.fitapp.json"
    path.write_bytes(dump_project(state.table, state.setup))
    run = CliRunner().invoke(app, ["fit", str(path), *options], catch_exceptions=False)
    assert run.exit_code == (0 if state.result.converged else 1), run.output
    return run.stdout


def within(rows, others):
    return any(others[first : first + len(rows)] == rows for first in range(len(others)))


def rounds_to(value, text):
    if text.startswith("<"):
        return value < float(text[1:])
    mantissa, _, exponent = text.replace(",", "").partition("e")
    last_place = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    return value == approx(float(text.replace(",", "")), rel=0, abs=0.5001 * last_place)


@pytest.fixture(scope="module", params=CASES)
def fit(request):
    """The case, its state, and the tables of its exported page."""
    state = state_of(request.param)
    return request.param, state, HtmlTables(exported("html", state).decode()).tables


def test_the_summary_has_the_figures_worked_out_elsewhere(fit):
    case, state, _ = fit
    rows = text_rows(state.result.summary())
    for expected in EXPECTED[case]:
        assert expected in [row[: len(expected)] for row in rows]
    labels = {row[0] for row in rows}
    assert ("SSE" in labels, "AIC" in labels) == (case != "robust", case not in ("robust", "failed"))
    undetermined = [row[0] for row in rows if "not determined" in row]
    assert undetermined == (["b1", "c"] if case == "unidentifiable" else [])


def test_the_summary_the_command_line_and_the_page_agree(fit, tmp_path):
    _, state, page = fit
    summary, terminal = state.result.summary(), text_rows(printed(state, tmp_path))
    notebook = HtmlTables(summary._repr_html_()).tables
    assert notebook.keys() == page.keys() - {"Tests of the residuals", "Choices", "Data and fitted values"}
    for title, rows in notebook.items():
        assert within(rows, text_rows(summary)) and within(page[title], terminal)
        without_intervals = [row[:3] + row[4:] for row in page[title]]
        assert rows == (without_intervals if title == "Estimates" else page[title])


def test_the_result_tab_agrees_with_the_page(fit):
    case, state, page = fit
    screen = Screen(Estimates, state)
    for title in ("Goodness of fit", "Correlations", "Active constraints"):
        assert list(map(plain, screen.rows(title))) == page.get(title, [])
    if case != "grouped":
        assert list(map(plain, screen.rows("Estimates"))) == page["Estimates"]
        return
    own = {name: f"{value} ± {error} {interval}" for name, value, error, interval, *_ in page["Estimates"]}
    (_, *scatter), *groups = page["Scatter by group"]
    assert screen.rows("Estimates by group") == [
        ["Group ± std. error, 95% Wald interval", "b1", "b2", *scatter],
        *([f"● {label}", own[f"b1[{label}]"], own[f"b2[{label}]"], *rest] for label, *rest in groups),
    ]


@pytest.mark.parametrize("kind", ["estimates", "xlsx"])
def test_the_spreadsheets_hold_what_the_page_rounds(fit, kind):
    _, state, page = fit
    content = io.BytesIO(exported(kind, state))
    sheet = pd.read_csv(content) if kind == "estimates" else pd.read_excel(content, engine="openpyxl")
    sheet = sheet.fillna({"note": ""})
    figures = sheet[(sheet.kind == "statistic") & sheet.value.notna()]
    assert figures.name.iloc[0] == "SSE"
    for row, (label, text) in zip(figures.itertuples(), page["Goodness of fit"], strict=True):
        assert (row.note or row.name) == label and rounds_to(row.value, text)
    parameters = sheet[sheet.kind == "parameter"]
    for row, (name, value, *rest) in zip(parameters.itertuples(), page["Estimates"][1:], strict=True):
        assert row.name == name and rounds_to(row.value, value)
        if rest and rest[0] in REASONS:
            assert row.note == rest[0]
        elif rest:
            texts = (rest[0], *rest[1].split(" to "), *rest[2:])
            pairs = zip((row.stderr, row.low, row.high, row.t, row.p), texts, strict=True)
            assert all(rounds_to(*pair) for pair in pairs)


@pytest.mark.parametrize("case", ["plain", "robust", "at a bound", "near-perfect"])
def test_the_table_of_many_files_agrees_with_the_page(case, tmp_path):
    state = state_of(case)
    page = HtmlTables(exported("html", state).decode()).tables
    (tmp_path / "twin.fitapp.json").write_bytes(dump_project(state.table, state.setup))
    lines = text_rows(printed(state, tmp_path, str(tmp_path / "twin.fitapp.json"), "--level", "0.95"))
    shown, goodness = dict(zip(*lines[:2], strict=True)), dict(page["Goodness of fit"])
    for name, *cells in page["Estimates"][1:]:
        assert [shown[name + part] for part in ("", " SE", " interval")] == cells[:3]
    for label in ("Robust SSE" if case == "robust" else "SSE", "R²"):
        assert shown[label] == goodness[label]


def test_answers_checks_and_rankings_agree(tmp_path):
    state = state_of("plain")
    others = (state.setup.changed(formula="y = a + b*x", start={}), state.setup.changed(loss="huber"))
    kept = tuple(kept_from(setup, {}) for setup in others)
    state.change(report={"derived": ("2*b2",), "y_at": (3.0,), "x_at": (25.0, 49.9), "kept": kept})
    page = HtmlTables(exported("html", state).decode()).tables
    text = printed(state, tmp_path, "--diagnose")

    assert page["Derived quantity"][1] == ["2*b2", "2.12 ± 0.15", "1.81 to 2.44"]
    screen = Screen(Questions, state)
    for title in ("Derived quantity", "Reading"):
        assert [plain(row[:-1]) for row in screen.rows(title)] == page[title]
        assert within(page[title], text_rows(text))

    screen = Screen(Checks, state)
    assert len(page["Tests of the residuals"]) == 5
    marks = [each[1]["aria-label"] for each in screen.elements() if each[1].get("role") == "img"]
    assert marks == [verdict for _, verdict, _ in page["Tests of the residuals"]]
    for name, verdict, sentence in page["Tests of the residuals"]:
        assert f"{name}, {verdict}: {sentence}" in plain([text])[0]
        assert name + sentence in plain([screen.text()])[0]

    on_page = [row[1:] for row in page["Kept fits"] if row[0] != "Fit"]
    assert [plain(row[2:-1]) for row in Screen(CompareTab, state).rows("Kept fits")[1:]] == on_page
    assert all(row in text_rows(text) for row in page["Kept fits"])
    assert on_page[0][:3] == ["2", "26.803", f"{64.24824 + 24 / 14:.2f}"]
    assert on_page[2][1].endswith("(robust)")
