import pandas as pd
import pytest

from engine import InputError
from fitapp.setups import Setup, Source
from fitapp.state import edits
from fitapp.table import Table
from fitapp.tables import editing
from fitapp.views.data.scatter import _likely_column

TABLE = Table(pd.DataFrame({"x": [1.0, 2, 3], "y": [2.0, 4, 7], "s": [1.0, 1, 2]}), "a.csv")
SETUP = Setup(x="x", y="y", formula="y = k*x", sigma="2*s", sigma_x="s")


def test_a_formula_for_sigma_follows_its_column():
    renamed = editing.with_column_renamed(TABLE, SETUP, "s", "spread (mV)").setup
    assert (renamed.sigma, renamed.sigma_x) == ("2*spread", "spread (mV)")
    with pytest.raises(InputError, match="The fit uses"):
        editing.without_column(TABLE, SETUP.changed(sigma_x=None), "s")


def test_the_scatter_is_kept_only_for_a_file_that_can_supply_it():
    same = edits.for_new_table(TABLE, SETUP, Table(TABLE.frame * 2, "b.csv"), Source())
    assert (same.sigma, same.sigma_x) == ("2*s", "s")
    bare = edits.for_new_table(
        TABLE, SETUP.changed(sigma_x=0.1), Table(TABLE.frame[["x", "y"]], "c.csv"), Source()
    )
    assert (bare.sigma, bare.sigma_x) == (None, None)


@pytest.mark.parametrize(
    ("spare", "sigma"),
    [
        (["dU", "dI"], "dI"),
        (["U_err (V)", "I_err (mA)"], "I_err (mA)"),
        (["ΔU", "ΔI"], "ΔI"),
        (["sx", "sy"], "sy"),
        (["sigma_U", "SD (mA)"], "SD (mA)"),
        (["U_err"], None),
        (["T", "T_err"], None),
    ],
)
def test_the_column_offered_as_sigma_is_the_error_of_y(spare, sigma):
    assert _likely_column(Setup(x="U (V)", y="I (mA)"), spare, "sigma") == sigma
