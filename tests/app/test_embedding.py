import asyncio

import holoviews as hv
import numpy as np
import pandas as pd
import panel as pn
import pytest

import engine
import fitapp
from fitapp.tables.samples import open_sample

TABLE = open_sample("michaelis_menten")[0].frame
MODEL = "y = b1*x/(b2 + x)"
PUBLISHED = {"b1": 50.156404, "b2": 1.0612134}


def test_the_result_follows_finished_fits_only():
    app = fitapp.app(TABLE, MODEL, {"b1": 35, "b2": 2}, "gn")
    assert app.result.params == pytest.approx(PUBLISHED, rel=1e-5)
    assert (app.result.start, app.result.method.name) == ({"b1": 35, "b2": 2}, "gn")
    seen = []
    pn.bind(lambda result: seen.append(result and result.start["b1"]), app.param.result, watch=True)
    app._state.move_start({"b1": 40}, dragging=True)
    app._state.move_start({"b1": 41})
    app._state.change(formula="y = b1*(")
    assert seen == [41, None]


def test_on_show_in_a_notebook_it_works_in_the_background_and_seeks_a_lower_minimum():
    x = np.linspace(0, 6, 40)
    app = fitapp.app({"x": x, "y": np.sin(3 * x) + 0.01 * np.cos(40 * x)}, "y = sin(a*x)", {"a": 0.3}, "lm")
    state = app._state

    async def until(condition):
        while not condition():
            await asyncio.sleep(0.01)

    async def kernel():
        app._on_show()
        await until(lambda: state.search_result)
        assert state.search_result.params["a"] == pytest.approx(3, abs=0.01) != app.result.params["a"]
        state.change(formula="y = b*sin(a*x)")
        assert "b" not in app.result.params
        await until(lambda: "b" in app.result.params)

    asyncio.run(asyncio.wait_for(kernel(), 60))


def test_a_callers_table_may_have_any_index_and_kinds():
    frame = pd.DataFrame({"n": pd.array([1, 2, None, 4], "Int64"), "v": [2, 4, 6, 8.0], 7: list("abcd")})
    assert fitapp.app(frame.set_axis([9, 3, 3, 1]), "v = a*n").result.params == pytest.approx({"a": 2})


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"table": "data.csv"}, "DataFrame"),
        ({"method": "fastest"}, "fastest"),
        ({"start": {"b3": 1}}, "b3.*Choose from b1 and b2"),
        ({"start": {"b1": "high"}}, "number"),
        ({"start": {"b1": float("nan")}}, "finite"),
        ({"formula": 3}, "text"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(engine.InputError, match=named):
        fitapp.app(**arguments)


def test_the_plots_hold_the_fits_numbers():
    result = engine.fit(MODEL, TABLE, start={"b1": 35, "b2": 2}, method="gn")

    def sse(b1, b2):
        return ((TABLE.y - b1 * TABLE.x / (b2 + TABLE.x)) ** 2).sum()

    dots, curve = fitapp.plots.fit(result)
    assert dots["y"] == pytest.approx(TABLE.y)
    assert curve["y"] == pytest.approx(
        PUBLISHED["b1"] * curve["x"] / (PUBLISHED["b2"] + curve["x"]), rel=1e-5
    )
    assert fitapp.plots.history(result)["SSE"][[0, -1]] == pytest.approx([sse(35, 2), sse(**PUBLISHED)])
    ground, _, stops = fitapp.plots.surface(result, {"b2": (0.5, 3)})
    b2, b1, height = ground.array()[1234]
    assert height == pytest.approx(np.log10(sse(b1, b2)), rel=1e-4)
    assert stops.array()[0].tolist() == [2, 35]


def test_a_basin_map_agrees_with_single_fits():
    result = engine.fit(MODEL, TABLE, start=PUBLISHED)
    image = fitapp.plots.basins(result, "gn", {"b1": (5, 70), "b2": (0.2, 12)})
    titles = dict(image.opts.get(backend="bokeh").kwargs["cticks"])
    reached = []
    for b1, b2 in ((50, 1), (10, 11), (60, 2), (7, 6)):
        run = engine.fit(MODEL, TABLE, start={"b1": b1, "b2": b2}, method="gn")
        reached.append(run.converged and run.sse == pytest.approx(result.sse))
        assert (titles[image[b1, b2]] == "Minimum A") == reached[-1]
    assert set(reached) == {True, False}


@pytest.mark.parametrize("backend", ["bokeh", "matplotlib"])
def test_the_plots_render_for_every_kind_of_fit(backend):
    renderer = hv.renderer(backend)
    grouped = TABLE.assign(g=["a", "b"] * (len(TABLE) // 2), z=np.arange(len(TABLE)))
    results = [
        engine.fit(MODEL, grouped, by="g"),
        engine.fit("y = a*x + z", grouped),
        engine.fit(
            lambda x, a, b: a * x / (b + x), TABLE, start={"a": 35, "b": 2}, x="x", y="y", max_iterations=1
        ),
    ]
    plots = [
        draw(each)
        for each in results
        for draw in (fitapp.plots.fit, fitapp.plots.history, fitapp.plots.surface)
    ]
    assert plots[-1].opts.get(backend=backend).kwargs["title"] == "Did not converge"
    for plot in (*plots, fitapp.plots.basins(results[1])):
        assert renderer.get_plot(plot * hv.HLine(1)).state is not None


@pytest.mark.parametrize("name", ["fit", "history", "surface", "basins"])
def test_a_plot_has_room_and_takes_a_size(name):
    drawing = hv.renderer("matplotlib")
    hv.renderer("bokeh")
    plot = getattr(fitapp.plots, name)(engine.fit(MODEL, TABLE, start={"b1": 35, "b2": 2}, method="gn"))
    axes = drawing.get_plot(plot).handles["axis"]
    axes.figure.canvas.draw()
    assert axes.bbox.height == pytest.approx(axes.bbox.width, rel=0.05)
    figure = hv.render(plot.opts(width=900, height=500, backend="bokeh"), backend="bokeh")
    assert (figure.width, figure.height, figure.frame_width) == (900, 500, None)


def test_the_plot_of_a_fit_has_its_error_bars_and_peaks():
    x, truth = np.linspace(0, 10, 40), {"b": 1, "h": 3, "c": 3, "k": 2, "d": 7}
    y = 1 + 3 * np.exp(-((x - 3) ** 2)) + 2 * np.exp(-((x - 7) ** 2))
    model = "y = b + h*exp(-(x - c)^2) + k*exp(-(x - d)^2)"
    plot = fitapp.plots.fit(engine.fit(model, {"x": x, "y": y}, truth, "lm", sigma=0.2, sigma_x=0.1))
    _, _, upright, level, _, second = plot
    assert upright.array() == pytest.approx(np.column_stack([x, y - 0.2, x, y + 0.2]))
    assert level.array() == pytest.approx(np.column_stack([x - 0.1, y, x + 0.1, y]))
    assert second["y"] == pytest.approx(1 + 2 * np.exp(-((second["x"] - 7) ** 2)))
    assert len(hv.render(plot, backend="bokeh").renderers) == 6
