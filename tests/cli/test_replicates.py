from pathlib import Path

import pytest
from PIL import Image

WORKBOOK = Path(__file__).parents[1] / "data/viability.xlsx"
FIT = ("fit", WORKBOOK, "-m", "Four-parameter logistic (4PL)")
LISTED = ("--condition", "WT=WT *", "--condition", "Mutant=Mutant Rep 1,Mutant Rep 2,Mutant Rep 3")


@pytest.mark.parametrize("grouping", [("--replicates",), LISTED])
def test_a_workbook_gives_the_comparison_and_a_figure_and_so_does_its_project(fitapp, grouping):
    options = ("--exclude-cell", "WT Rep 2:8", "--differs", "EC50", "--control", "x=0", "--size", "85x70")
    first = fitapp(*FIT, *grouping, *options, "--json", "--save", "p.fitapp.json").json
    again = fitapp("fit", "p.fitapp.json", "--json", "--export", "f.png").json
    for found in (first, again):
        assert [found["params"][f"EC50[{name}]"] for name in ("WT", "Mutant")] == pytest.approx(
            [11.287, 132.35], rel=5e-5
        )
        assert found["units"]["EC50[WT]"] == "nM" and found["units"]["a[WT]"] == "%"
        (differs,) = found["differs"]
        assert differs["contrasts"][0]["ratio"]["value"] == pytest.approx(132.35 / 11.287, rel=1e-4)
        assert differs["fits"][0]["what"].startswith("EC50 shared")
    assert Image.open("f.png").size == pytest.approx((85 / 25.4 * 300, 70 / 25.4 * 300), abs=1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--condition", "WT"), "WT=a,b,c"),
        (("--condition", "WT=WT Rep 4"), "WT Rep 4"),
        (("--replicates", "-y", "WT Rep 1"), "Give one of them"),
        (("--replicates", "--exclude-cell", "WT Rep 2:13"), "12 rows"),
        (("--replicates", "--exclude-cell", "8"), "COLUMN:ROW"),
        (("--replicates", "--differs", "ec5"), "ec5"),
        (("--replicates", "--differs", "h", "--fixed", "h=1"), "h is fixed"),
        (("--condition", "WT=WT *", "--differs", "h"), "needs groups"),
        (("--replicates", "--control", "0"), "x=0"),
        (("--replicates", "--size", "5x5"), "--size"),
        (("--replicates", "--size", "40x30", "--font-size", "30", "--export", "f.pdf"), "no room"),
    ],
)
def test_bad_options_are_refused(fitapp, options, words):
    run = fitapp(*FIT, *options)
    assert run.status == 2 and words in run.err
