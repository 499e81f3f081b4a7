"""What the plots build and say, as a server runs them."""

import pytest

from tests.app.served import Served


@pytest.fixture
def served(monkeypatch):
    return Served(monkeypatch)


def glyphs(plot):
    return [renderer.data_source.name for renderer in plot.renderers]


def test_glyphs_are_built_on_first_use_and_keep_their_order(served):
    data, surface = served.views["data"], served.views["surface"]
    assert (glyphs(data), glyphs(surface)) == (["points"], ["bands"])

    served.state.change(view={"layers": ("forecast",)})
    layers = glyphs(data)[1:]
    served.state.change(excluded=(0,), sigma=served.state.setup.y, bounds={"b2": (1, None)})
    served.settle()
    assert layers and glyphs(data) == ["error-bars", "points", "excluded", *layers]
    assert glyphs(surface) == ["bands", "infeasible", "constraints"]

    served.state.undo()
    served.settle()
    assert not len(data.select_one({"name": "excluded"}).data["x"])
    assert not surface.select_one({"name": "infeasible"}).data["xs"]


def test_a_systems_surface_says_that_it_is_being_worked_out(served):
    setup = served.state.setup
    served.state.write_formula(f"dA/d{setup.x} = k*(a - A); A(0) = 0; {setup.y} = A")
    while served.state.busy:
        served.deliver()
    assert served.state.prepared.problem.is_system
    assert "Working out the surface…" in served.text("surface_bar")
    served.settle()
    assert "Working out" not in served.text("surface_bar")
    assert served.views["surface"].select_one({"name": "bands"}).data["xs"]
