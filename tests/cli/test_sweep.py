import io
import sys
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from fitapp.cli import sweep_starts
from fitapp.cli.output import sweep_output

SINE = ("sweep", "sine.csv", "-m", "y = sin(theta*x)", "--method", "gn", "--grid", "theta=0:4:9")
ZIPF = ("sweep", "hamlet_zipf.csv", "-m", "frequency = K*rank^alpha", "--method", "gn")


def test_the_table_lists_the_published_minima(fitapp):
    run = fitapp(*SINE, "--progress")
    rows = [line.split() for line in run.out.splitlines() if line[:1].isdigit()]
    assert [[float(cell) for cell in row[1:3]] for row in rows[:2]] == [
        approx([3.161405, 0.0639664]),
        approx([1.084317, 2.10022]),
    ]
    assert (run.status, sum(int(row[3]) for row in rows)) == (0, 9)
    assert "9/9" in run.err and fitapp(*SINE).err == ""


def test_a_grid_and_a_file_of_starts_give_the_published_outcomes(fitapp, monkeypatch):
    monkeypatch.setattr(sweep_output, "_PIECE", 3)
    found = fitapp(*ZIPF, "--grid", "K=0.01:0.09:2:log,alpha=-1.4:-0.1:2", "--json", "--workers", 2).json
    assert found["starts"] == {"K": [0.01, 0.01, 0.09, 0.09], "alpha": [-1.4, -0.1, -1.4, -0.1]}
    assert (found["converged"], found["minimum"]) == ([False, True, True, True], [0, 1, 1, 1])
    assert found["minima"][0]["params"] == approx({"K": 0.0439663, "alpha": -0.606689}, rel=1e-5)

    pd.DataFrame(found["starts"]).to_csv("starts.csv", index=False)
    runs = pd.read_csv(io.StringIO(fitapp(*ZIPF, "--starts", "starts.csv", "--csv", "-").out))
    assert (runs.stop.tolist(), runs.K[1:].tolist()) == (found["stop"], found["params"]["K"][1:])


def test_a_parameter_that_does_not_vary_and_a_sweep_that_never_converges(fitapp):
    run = fitapp(*ZIPF, "--grid", "K=0.01:0.01:1", "--start", "alpha=-1.4")
    assert run.status == 1 and "starts at 1" not in run.err and "No run converged" in run.out
    assert "starts at 1 for alpha" in fitapp(*ZIPF, "--grid", "K=0.01:0.09:2").err
    Path("starts.csv").write_text("K,alpha\n1,2\n3,\n4,5\n", encoding="utf-8")
    assert "row 2" in fitapp(*ZIPF, "--starts", "starts.csv").err


def test_a_real_dask_cluster_gives_the_same_runs(fitapp, monkeypatch):
    distributed = pytest.importorskip("distributed")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        address = cluster.scheduler_address
        assert fitapp(*SINE, "--scheduler", address, "--json").json == fitapp(*SINE, "--json").json
        assert cluster.scheduler.n_tasks > 0
    monkeypatch.setattr(sweep_starts, "CONNECT_SECONDS", 0.3)
    run = fitapp(*SINE, "--scheduler", address)
    assert (run.status, run.err.count("\n")) == (2, 1) and "No Dask scheduler answers" in run.err


def test_without_dask_the_remedy_is_named(fitapp, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = fitapp(*SINE, "--scheduler", "tcp://127.0.0.1:8786")
    assert run.status == 2 and "fitapp[dask]" in run.err
