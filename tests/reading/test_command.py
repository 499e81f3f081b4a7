import json
import subprocess
import sys
from dataclasses import fields

import pytest
from typer.testing import CliRunner

from fitapp.cli import app
from fitapp.cli.options.read_options import OPTIONS
from fitapp.reading import ReadOptions

AMBIGUOUS = "x\ty\n1\t1,234\n2\t2,345\n"


def run(text, *arguments):
    return CliRunner().invoke(app, ["read", "-", *arguments], input=text)


def test_json_has_columns_units_and_notes():
    result = run("Title\nt (s);y\n1;0,5\n2;NA\n", "--json")
    answer = json.loads(result.stdout)
    assert (result.exit_code, result.stderr) == (0, "")
    assert answer["columns"] == {"t (s)": [1, 2], "y": [0.5, None]}
    assert answer["units"] == {"t (s)": "s"}
    assert "Separator: semicolon." in answer["notes"]


def test_a_files_text_is_printed_as_text():
    shown = run("[bold]x[/],y\x1b[2J\n1,2\n").stdout
    assert "[bold]x[/]" in shown
    assert "\x1b" not in shown


def test_an_ambiguity_names_the_flags_that_settle_it():
    assert "--decimal comma (decimal comma: 1.234) or --decimal point" in run(AMBIGUOUS).stderr
    settled = run(AMBIGUOUS, "--decimal", "point", "--separator", "tab", "--missing", "2,345", "--json")
    assert (json.loads(settled.stdout)["columns"]["y"], settled.stderr) == ([1234, None], "")


def test_every_choice_has_a_flag():
    assert set(OPTIONS) == {field.name for field in fields(ReadOptions)}


@pytest.mark.parametrize("arguments", [["absent.csv"], ["."], ["-"], ["-", "--decimal", "x"]], ids=str)
def test_bad_input_is_one_message_and_status_2(arguments):
    result = CliRunner().invoke(app, ["read", *arguments], input="no numbers")
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)


def test_help_needs_no_heavy_library():
    code = "import sys, fitapp.cli.read; sys.exit(bool({'numpy', 'pandas', 'engine'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
