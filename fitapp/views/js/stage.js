// Plays the runs on the four plots. The server sends each trace once and hears only where the player stands.
import { findPlot } from "./bokeh.js";
import { newestOnly, openChannel } from "./channel.js";
import { dragHandles, dragStart } from "./dragging.js";
import { drawData, drawResiduals } from "./draw_curves.js";
import { drawParameters } from "./draw_parameters.js";
import { drawHistory, drawSurface } from "./draw_paths.js";
import { Player } from "./player.js";
import { readModel, readRuns, sseText } from "./scene.js";
import { listenInApp, tellApp } from "./scope.js";

const REPORT_MILLISECONDS = 200;

export function render({ model, el, view }) {
  // Not awaited: the plots are rendered only after this has returned.
  Promise.all(model.plot_ids.split(" ").map((id) => findPlot(view, id))).then((plots) => startStage(model, el, plots));
}

function startStage(model, el, plots) {
  const [data, surface, residuals, history] = plots;
  const player = new Player(el, redraw);
  const stage = { send: openChannel(model), scene: null, handles: [], redraw, position: () => player.position };
  const reportTrial = trialReporter(stage.send);
  let frame = null;
  let cue = null;
  const dark = matchMedia("(prefers-color-scheme: dark)");
  dark.addEventListener("change", redraw);

  function redraw() {
    frame ??= requestAnimationFrame(draw);
  }

  function draw() {
    frame = null;
    if (player.tick()) redraw();
    const [{ scene }, { position }] = [stage, player];
    scene.model.colours.start = scene.model.colours[dark.matches ? "startInverted" : "startPlain"];
    const shown = (plot) => plot.box().width > 0 && plot.box().height > 0;
    if (shown(data)) stage.handles = drawData(data, scene, position, stage.heldHandle);
    if (shown(surface)) stage.marker = drawSurface(surface, scene, position, stage.heldMarker, stage.probe);
    if (shown(residuals)) drawResiduals(residuals, scene, position);
    if (shown(history)) (scene.model.parameters ? drawParameters : drawHistory)(history, scene, position);
    tellApp(el, "stage-frame", { scene, position });
    player.render(describeStep(scene.runs, position));
    reportTrial(Math.ceil(position), scene.serial, scene.trial);
  }

  // The model, the runs and a cue arrive separately, and are used once their serial numbers agree.
  let formula = readModel(model.model_json);
  function load() {
    const sent = readRuns(model.runs_json);
    if (sent.modelSerial !== formula.serial) return;
    const isNew = sent.serial !== stage.scene?.serial;
    stage.scene = { ...sent, model: formula };
    history.setFrame(sent.historyFrame);
    if (isNew) player.load(Math.max(...sent.runs.map((run) => run.sse.length)) - 1, sent.trial);
    obeyCue();
    redraw();
  }

  function obeyCue() {
    if (cue?.serial !== stage.scene.serial) return;
    player.seek(cue.cue.trial);
    if (cue.cue.play) player.toggle();
    cue = null;
  }

  model.on("runs_json", load);
  model.on("model_json", () => {
    formula = readModel(model.model_json);
    load();
  });
  model.on("msg:custom", (message) => {
    if (!message.cue) return;
    cue = message;
    obeyCue();
  });
  for (const plot of plots) plot.onRepaint(redraw);
  // Views in the tabs follow the animation through "stage-frame", and can ask for one.
  listenInApp(el, "stage-redraw", redraw);
  dragStart(stage, surface);
  dragHandles(stage, data);
  load();
}

// Tells the server of each new trial, a few times a second at most, for the views that follow the player.
function trialReporter(send) {
  const pause = () => new Promise((resolve) => setTimeout(resolve, REPORT_MILLISECONDS));
  const report = newestOnly((message) => Promise.all([send(message), pause()]));
  let known = {};
  return (trial, serial, assumed) => {
    if (serial !== known.serial) known = { serial, trial: assumed }; // where the server assumes new runs to stand
    if (trial !== known.trial) report({ kind: "trial", ...(known = { serial, trial }) });
  };
}

function describeStep(runs, position) {
  const named = runs.filter((run) => run.startNumber === 0).slice(0, 2);
  return named.map((run) => describeRun(run, position, named.length > 1 ? `${run.label.split(" (")[0]}: ` : "")).join("\n");
}

function describeRun(run, position, name) {
  const trial = Math.min(Math.ceil(position), run.sse.length - 1);
  const number = sseText(run.sse[trial]);
  const steps = run.iteration[run.standing.at(-1)];
  if (trial === 0) return `${name}start · SSE ${number}`;
  const step = run.iteration[trial] > steps ? `after step ${steps}` : `step ${run.iteration[trial]} of ${steps}`;
  return `${name}${step} · SSE ${number}${run.accepted[trial] ? "" : " · rejected"}`;
}
