import pandas as pd
import pytest

from engine import InputError
from fitapp.setups import Setup, Source
from fitapp.state import edits
from fitapp.table import Table
from fitapp.tables import editing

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
