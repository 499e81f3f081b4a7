// The SSE surface in 3-D. Plotly is large, so it is fetched only when this view is first shown.
import { fractionOf, numberText, ticksOf } from "./basin_axes.js";
import { markComponentsKnown, panelScript } from "./bokeh.js";
import { patchChildren } from "./patch.js";

const INK = "#1c2733";
const CAMERA = { eye: { x: -0.75, y: -1.15, z: 1.45 }, center: { x: 0, y: 0, z: -0.22 } };
const NO_WEBGL = "The 3-D view needs WebGL, which this browser lacks or has switched off. The SSE surface shows the same heights.";

// Plotly reads tags in 3-D labels but not entities, so a tag is broken by a space of no width.
const plain = (text) => text.replace(/[&<]/g, "$&\u200b");

export function render({ model, el }) {
  const [chart, side] = ["chart", "stack side"].map((className) => Object.assign(document.createElement("div"), { className }));
  const whole = Object.assign(document.createElement("div"), { className: "scenery" });
  whole.append(chart, side);
  el.append(whole);
  const say = (message) => {
    chart.hidden = true;
    patchChildren(side, [["p", { role: "status" }, [message]]]);
  };
  if (!hasWebGL()) return say(NO_WEBGL);
  say("Loading the 3-D view…");

  let frame = null;
  let resetting = false;
  // Plotly's own record of the camera misses some drags, so the scene is asked.
  const camera = () => (!resetting && chart._fullLayout?.scene?._scene?.getCamera()) || structuredClone(CAMERA);
  function draw() {
    frame = null;
    const [surface, paths] = [model.surface_json, model.paths_json].map((json) => JSON.parse(json));
    if (!surface.z || !paths.runs) return say(surface.message ?? "Working out the surface…");
    chart.hidden = false;
    patchChildren(side, describe(surface, paths));
    if (!chart.clientWidth) return;
    const layout = { ...layoutOf(surface, camera(), Math.min(0.85, chart.clientWidth / chart.clientHeight / 1.6), chart.clientHeight), width: chart.clientWidth, height: chart.clientHeight };
    resetting = false;
    window.Plotly.react(chart, tracesOf(surface, paths, model.trial), layout, { displayModeBar: false, typesetMath: false });
  }
  const redraw = () => (frame ??= requestAnimationFrame(draw));

  const turn = (angle) => {
    const { x, y, z } = camera().eye;
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    window.Plotly.relayout(chart, { "scene.camera.eye": { x: x * cos - y * sin, y: x * sin + y * cos, z } });
  };
  const actions = {
    left: () => turn(0.4),
    right: () => turn(-0.4),
    reset: () => {
      resetting = true;
      redraw();
    },
  };
  side.addEventListener("click", ({ target }) => actions[target.name]?.());

  loadPlotly(model).then(
    () => {
      for (const name of ["surface_json", "paths_json", "trial"]) model.on(name, redraw);
      new ResizeObserver(redraw).observe(whole);
    },
    () => say("The 3-D library could not be loaded from the server. Reload the page to try again."),
  );
}

function hasWebGL() {
  const context = document.createElement("canvas").getContext("webgl");
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return Boolean(context);
}

async function loadPlotly(model) {
  const load = (src) => new Promise((onload, onerror) => document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror })));
  if (panelScript()) return load(new URL(model.library, panelScript()));
  const { library } = await new Promise((resolve) => {
    model.on("msg:custom", resolve);
    markComponentsKnown();
    model.send_msg({});
  });
  return load(URL.createObjectURL(new Blob([library], { type: "text/javascript" })));
}

function describe(surface, { runs }) {
  const button = (name, text) => ["button", { name, type: "button" }, [text]];
  return [
    ["div", { class: "row wrap" }, [button("left", "Turn left"), button("right", "Turn right"), button("reset", "First view")]],
    ...runs.filter((run) => run.first).map((run) => ["p", {}, [["b", { class: "plotted", style: `color: ${run.colour}` }, [run.dashed ? "╍╍ " : "━━ "]], run.label]]),
    ["p", { class: "hint" }, [surface.note]],
  ];
}

function tracesOf(surface, { runs, truth }, trial) {
  const { x, y, z, floor, top, colours } = surface;
  const lifted = (heights) => heights.map((height) => Math.max(floor, Math.min(height ?? top, top)) + 0.025 * (top - floor));
  const paths = runs.flatMap((run) => {
    const reached = run.row.filter((row) => row <= trial).length;
    const line = { x: run.x.slice(0, reached), y: run.y.slice(0, reached), z: lifted(run.z.slice(0, reached)) };
    const corners = Object.fromEntries(Object.entries(line).map(([axis, values]) => [axis, values.filter((_, i) => i % run.pieces === 0)]));
    return [
      { ...line, mode: "lines", line: { color: run.colour, width: 7, dash: run.dashed ? "longdash" : "solid" } },
      { ...corners, mode: "markers", marker: { color: run.colour, size: 4 } },
      { x: [line.x[0]], y: [line.y[0]], z: [line.z[0]], mode: "markers", marker: { color: "#ffd21f", line: { color: INK, width: 1 }, size: 7, symbol: "diamond" } },
    ];
  });
  if (truth) paths.push({ ...truth, z: lifted(truth.z), mode: "markers+text", text: ["truth"], marker: { color: "#f0e442", size: 7, line: { color: INK, width: 1 } } });
  const colorscale = colours.map((colour, i) => [i / (colours.length - 1), colour]);
  const rings = { show: true, start: floor, end: top, size: (top - floor) / 14, color: "#66718a", highlight: false };
  const contours = { x: { highlight: false }, y: { highlight: false }, z: rings };
  const ground = { type: "surface", x, y, z, colorscale, showscale: false, opacity: 0.7, contours, hoverinfo: "skip" };
  return [ground, ...paths.map((path) => ({ type: "scatter3d", hoverinfo: "skip", ...path }))];
}

function layoutOf({ axes, floor, top }, camera, scale, height) {
  const ticks = ([low, high], type, count) => {
    const log = type === "log";
    const along = { log, low: log ? 10 ** low : low, high: log ? 10 ** high : high };
    const tickvals = ticksOf(along, count).filter((value) => Math.abs(fractionOf(along, value) - 0.5) < 0.42);
    return { tickvals, ticktext: tickvals.map((value) => numberText(value)) };
  };
  const axis = (text, range, type = "linear", count = 4) => ({ title: { text }, range, type, ...ticks(range, type, count), showspikes: false });
  const [xaxis, yaxis] = axes.map(({ name, low, high, log }) => axis(plain(name), log ? [low, high].map(Math.log10) : [low, high], log ? "log" : "linear"));
  const zaxis = axis("log₁₀ SSE", [floor, top + 0.05 * (top - floor)], "linear", height * scale < 300 ? 2 : 4);
  return {
    margin: { l: 0, r: 0, t: 0, b: 0 },
    showlegend: false,
    font: { family: "system-ui, sans-serif", size: 13, color: INK },
    scene: { xaxis, yaxis, zaxis, camera, aspectmode: "manual", aspectratio: { x: 1.25 * scale, y: 1.1 * scale, z: 0.6 * scale }, hovermode: false },
  };
}
