import os
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pandas as pd
import pytest

from fitapp.cli import terminal

FIT = ("fit", "michaelis_menten.csv", "-m", "y = b1*x/(b2 + x)")
SWEEP = ("sweep", *FIT[1:])
PROGRAM = (sys.executable, "-m", "fitapp")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["fitt"], "No such command"),
        (["--nope"], "No such option"),
        (["fit"], "Missing argument"),
        ([*FIT, "--level", "high"], "--level"),
        ([*FIT, "--level", "95"], "0.95"),
        (["fit", "michaelis_menten.csv"], "--model"),
        (["fit", "gone.csv", *FIT[2:]], "gone.csv: No such file"),
        (["fit", ".", *FIT[2:]], "Check the file's name"),
        ([*FIT[:3], "y = b1*x/(b2 +"], "michaelis_menten.csv"),
        ([*FIT[:3], ""], "Nothing is typed"),
        ([*FIT[:3], "Gausian"], "Did you mean Gaussian"),
        (["fit", "logistic.csv", "-m", "Hill"], "--x and --y"),
        (["fit", "logistic.csv", "-m", "y = a*x1", "-x", "x2"], "does not use"),
        (["fit", "enzyme.csv", "-m", "Hill", "-x", "Substrate"], "Did you mean substrate"),
        ([*FIT, "--start", "b1=1,5"], "Decimals take a point"),
        ([*FIT, "--start", "b1=nan"], "not a finite number"),
        ([*FIT, "--start", "b1=1,b1=2"], "twice"),
        ([*FIT, "--start", "b3=1"], "b3"),
        ([*FIT, "-m", "Hill", "--fixed", "q=1"], "q"),
        ([*FIT, "--bounds", "b1=5"], "low:high"),
        ([*FIT, "--constraint", "b1*b2 <= 1"], "linear"),
        ([*FIT, "--exclude", "0"], "from 1"),
        ([*FIT, "--exclude", "5-999999999"], "18 rows"),
        ([*FIT, "--method", "lmm"], "Did you mean lm"),
        ([*FIT, "--method", "gn", "--set", "fraction=1"], "fraction"),
        ([*FIT, "--max-seconds", "inf"], "--max-seconds"),
        ([*FIT, "--max-iterations", "-1"], "at least 0"),
        ([*FIT, "--loss-scale", "2"], "needs --loss"),
        ([*FIT, "--loss", ""], "loss"),
        ([*FIT, "--shared", "b1"], "needs groups"),
        ([*FIT, "--sigma", "s"], "'s'"),
        ([*FIT, "--resamples", "0"], "--resamples"),
        ([*FIT, "--derive", "ln(2)/k"], "k is not a parameter"),
        ([*FIT, "--y-at", "t=1"], "predictor"),
        ([*FIT, "--export", "fit.docx"], ".xlsx"),
        ([*FIT, "--export", "no/fit.svg"], "folder"),
        ([*FIT, "--csv", "./michaelis_menten.csv"], "overwritten"),
        ([*FIT, "enzyme.csv", "--save", "one.json"], "{name}"),
        ([*FIT, "--json", "--csv", "-"], "both print"),
        (SWEEP, "--grid"),
        ([*SWEEP, "--grid", "b1=0:10"], "low:high:count"),
        ([*SWEEP, "--grid", "b1=0:10:5:log"], "cannot include 0"),
        ([*SWEEP, "--grid", "b3=0:10:5"], "b3"),
        ([*SWEEP, "--grid", "b1=0:1:1e6,b2=0:1:1e6"], "at most"),
        ([*SWEEP, "--grid", "b1=0:1:5", "--fixed", "b1=2"], "fixed and swept"),
        ([*SWEEP, "--starts", "enzyme.csv"], "substrate"),
        ([*SWEEP, "--starts", "gone\x1b[2J.csv"], "gone?[2J.csv"),
    ],
)
def test_bad_input_is_one_line_and_status_2(fitapp, arguments, said):
    run = fitapp(*arguments)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1), run.err
    assert run.err.startswith("Error: ") and said in run.err and "fault of its own" not in run.err


def test_nothing_is_fitted_to_a_guess_about_the_file(fitapp):
    Path("doubt.txt").write_text("x\ty\n1\t1,234\n2\t2,468\n3\t3,702\n", encoding="utf-8")
    line = ("fit", "doubt.txt", "-m", "y = a*x", "--json")
    assert "--decimal" in fitapp(*line).err
    assert fitapp(*line, "--decimal", "comma").json["params"]["a"] == pytest.approx(1.234)


def test_a_mistake_that_many_files_share_is_told_once(fitapp):
    run = fitapp("fit", "sine.csv", "michaelis_menten.csv", "-m", "y = a*(x")
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)


def test_text_from_a_file_stays_text(fitapp):
    labels = ["[red]a[/red]", "\x1b[2Jb", "=1+1"]
    data = pd.DataFrame({"x": [1, 2, 3] * 3, "y": [2, 4.1, 6, 3, 6.1, 9, 1, 2.1, 3], "g": sorted(labels * 3)})
    data.to_json("@data.json", orient="records")
    command = ("fit", "@data.json", "-m", "y = a*x", "--by", "g", "--derive", "-a", "--history", "--diagnose")
    run = fitapp(*command, "--csv", "out.csv", color=True)
    assert run.status == 0
    assert "a[[red]a[/red]]" in run.out and "\x1b" not in run.out + run.err
    cells = pd.read_csv("out.csv", header=None, dtype=str).to_numpy().ravel().tolist()
    assert {"'=1+1", "'@data.json", "'-a"} <= set(cells)


def test_a_narrow_terminal_folds_a_table_and_cuts_nothing(monkeypatch):
    monkeypatch.setattr(terminal, "_room", lambda: 24)
    lines = terminal.table([["File", "first", "second"], ["濃度.csv", "1.23456789", "9.87654321"]])
    assert lines == [
        "File           first",
        "濃度.csv  1.23456789",
        "",
        "File          second",
        "濃度.csv  9.87654321",
    ]


def test_output_survives_a_code_page_and_a_closed_pipe(fitapp):
    command = [*PROGRAM, *FIT[:3], "y = b1*x/(τ + x)", "--diagnose", "--csv", "out.csv"]
    run = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (run.returncode, run.stderr) == (0, b"")
    assert "R²" in run.stdout.decode("cp1252") and rb"\u03c4" in run.stdout

    Path("out.csv").unlink()
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (0, b"")
    assert pd.read_csv("out.csv")["τ"][0] == pytest.approx(1.0612134)


def test_help_imports_no_numerics(fitapp):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *PROGRAM[1:], "fit", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "--intervals" in run.stdout and "typer" in imported
    assert not imported & {"numpy", "pandas", "panel", "rich", "engine"}


def test_a_checkout_that_is_not_installed_knows_its_version(fitapp, monkeypatch):
    installed = metadata.Distribution.from_name
    monkeypatch.setattr(
        metadata.Distribution, "from_name", lambda name: installed(name.replace("fitapp", "absent"))
    )
    version = fitapp("--version").out.strip()
    assert re.fullmatch(r"fitapp \d+\.\d+\.\d+", version)
    assert fitapp(*FIT, "--export", "fit.html").status == 0
    assert f"Made with {version}." in Path("fit.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("arguments", [FIT, [*SWEEP, "--grid", "b1=1:2:2"]])
def test_running_out_of_memory_is_a_message_too(fitapp, monkeypatch, arguments):
    def exhaust(*_, **__):
        raise MemoryError

    monkeypatch.setattr("fitapp.fitting.build_problem", exhaust)
    run = fitapp(*arguments)
    assert (run.status, run.err.count("\n")) == (2, 1) and "not enough memory" in run.err


@pytest.mark.parametrize(
    ("beginning", "limit"), [(b'{"format": "fitapp-project"', "300 MB for a project"), (b"x,y", "200 MB")]
)
def test_a_file_that_is_too_large_is_told_its_own_limit(fitapp, beginning, limit):
    with Path("large.json").open("wb") as file:
        file.write(beginning)
        file.truncate(301 * 2**20)
    assert limit in fitapp("fit", "large.json").err


def test_an_exported_script_prints_into_a_pipe_whose_code_page_lacks_chi(fitapp):
    assert fitapp(*FIT, "--sigma", "1", "--export", "fit.py").status == 0
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    run = subprocess.run([sys.executable, "fit.py"], capture_output=True, env=environment)
    assert (run.returncode, run.stderr) == (0, b"")
    assert "χ²" in run.stdout.decode()
