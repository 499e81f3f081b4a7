import json
import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from fitapp.cli import app
from fitapp.tables.samples import FOLDER


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


class Run:
    def __init__(self, *arguments, **options):
        outcome = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **options)
        self.status, self.out, self.err = outcome.exit_code, outcome.stdout, outcome.stderr

    @property
    def objects(self):
        return [json.loads(line, parse_constant=_refuse) for line in self.out.splitlines()]

    @property
    def json(self):
        assert self.status < 2, self.err
        (only,) = self.objects
        return only


@pytest.fixture
def fitapp(tmp_path, monkeypatch):
    """Runs a command in a folder that holds the samples and groups.csv."""
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    x, noise = np.tile([0.5, 1, 2, 4, 8, 16], 2), np.random.default_rng(0).normal(0, 0.1, (2, 12))
    y = np.repeat([10, 20], 6) * x / (2 + x)
    groups = {"x": x, "y": y + noise[0], "z": 2 * y + noise[1], "dose": np.repeat(["low", "a, b"], 6)}
    pd.DataFrame(groups).to_csv("groups.csv", index=False)
    return Run
