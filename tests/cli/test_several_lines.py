"""A formula of several lines with a special function, through the command line and all that is saved."""

import runpy
from pathlib import Path

import numpy as np
from pytest import approx
from scipy.special import j0

from fitapp.files.link import pack_link, unpack_link
from fitapp.setups import Source
from fitapp.state.simulating import simulation_like
from fitapp.tables.samples import open_sample
from fitapp.tables.sources import table_of

FORMULA = "u = k*x\ny = A*j0(u)"


def test_it_is_fitted_saved_and_exported(fitapp):
    x = np.linspace(0, 9, 20)
    np.savetxt("rings.csv", np.c_[x, 2 * j0(1.3 * x)], delimiter=",", header="x,y", comments="")
    exports = [part for kind in ("py", "html", "svg", "xlsx") for part in ("--export", f"fit.{kind}")]
    run = fitapp("fit", "rings.csv", "-m", FORMULA, "--save", "rings.fitapp.json", *exports)
    assert "Formula: u = k*x; y = A*j0(u)" in run.out
    again = fitapp("fit", "rings.fitapp.json", "--json").json
    assert (again["model"], again["params"]) == (FORMULA, approx({"A": 2, "k": 1.3}))
    assert runpy.run_path("fit.py")["result"].params == approx({"A": 2, "k": 1.3})
    assert FORMULA in Path("fit.html").read_text(encoding="utf-8")


def test_a_link_simulates_it_though_its_last_line_names_no_column():
    table, setup = open_sample("michaelis_menten")
    setup = setup.changed(formula="u = k*x\nA*j0(u)", start={"A": 2, "k": 1.3})
    simulation = simulation_like(table, setup, None)
    assert (simulation.formula, simulation.predictors) == (FORMULA, ("x",))
    source = Source(simulation=simulation)
    linked = unpack_link(pack_link(setup.changed(source=source)))
    assert linked.setup.formula == setup.formula
    assert linked.table.frame.equals(table_of(source).frame)
    assert list(linked.table.frame["y"]) == approx(2 * j0(1.3 * linked.table.frame["x"].to_numpy()))
