// Setting the start with the pointer: the marker on the surface and the handles on the curve.
import { newestOnly } from "./channel.js";
import { clickablePoints, handleKey } from "./draw_curves.js";
import { Sketch } from "./sketch.js";

const PROBE_MILLISECONDS = 100;

function nearest(items, [x, y], reach) {
  let found = null;
  for (const item of items) {
    const distance = Math.hypot(item.at[0] - x, item.at[1] - y);
    if (distance <= reach) [found, reach] = [item, distance];
  }
  return found;
}

// A drag shows at once through `show`, and goes to the server as fast as the server answers.
function drag(stage, plot, show, messageAt) {
  const send = newestOnly(stage.send);
  let last;
  return {
    move(at) {
      last = new Sketch(plot).clamp(at, 1);
      show(last);
      send({ ...messageAt(last), held: true });
      stage.redraw();
    },
    async drop() {
      const turn = (stage.lastDrop = {});
      await send({ ...messageAt(last), held: false });
      if (stage.lastDrop === turn) show(null);
      stage.redraw();
    },
  };
}

export function dragStart(stage, plot) {
  const overMarker = (at, reach) => stage.marker && nearest([{ at: stage.marker }], at, reach + 3);
  const messageAt = (at) => ({ kind: "start", place: plot.toData(...at) });
  const ask = newestOnly(async (probe) => {
    probe.text = (await stage.send({ kind: "probe", place: plot.toData(...probe.at) })).text;
    if (stage.pointing && !stage.probe?.overMarker) stage.probe = { ...probe, at: stage.probe?.at ?? probe.at };
    stage.redraw();
    await new Promise((resolve) => setTimeout(resolve, PROBE_MILLISECONDS));
  });
  plot.onPointer({
    hover(at, reach) {
      stage.pointing = at && plot.box().contains(...at);
      if (!stage.pointing) stage.probe = null;
      else if (overMarker(at, reach)) stage.probe = { overMarker: true };
      else {
        if (stage.probe?.overMarker) stage.probe = null;
        if (stage.probe) stage.probe.at = at;
        ask({ at });
      }
      stage.redraw();
    },
    grab: (at, reach) => overMarker(at, reach) && drag(stage, plot, (held) => (stage.heldMarker = held), messageAt),
    click: (at) => stage.send({ ...messageAt(at), held: false }),
    cursor: (at, reach) => (overMarker(at, reach) ? "grab" : "crosshair"),
  });
}

export function dragHandles(stage, plot) {
  const pointAt = (at, reach) => stage.scene && nearest(clickablePoints(plot, stage.scene, stage.position()), at, reach / 2);

  const inData = (at) => plot.toData(...at).map((value, axis) => (axis ? value : stage.scene.model.valueAt(value)));
  const addsPeaks = () => stage.scene?.model.addsPeaks;

  function grab(pressed, reach) {
    const handle = nearest(stage.handles, pressed, reach);
    if (!handle) return null;
    const { model } = stage.scene;
    const { group, name, row, at: home } = handle;
    const key = handleKey(handle);
    if (handle.part) {
      const show = (at) => (stage.heldHandle = at && { key, at: handle.part === "top" ? at : [at[0], home[1]] });
      return drag(stage, plot, show, (at) => ({ kind: "peak", group, peak: handle.peak, part: handle.part, place: inData(at) }));
    }
    const grabbed = name ? model.valueAt(plot.toData(...home)[0]) : null;
    // On a curve a handle goes anywhere. Tied to a row, it moves only along the fitted value's axis.
    const allowed = (at) => ({ curve: at, fitted: [at[0], home[1]], predictor: [home[0], at[1]] })[model.mode];
    const show = (at) => {
      stage.heldHandle = at && { key, at: allowed(at) };
      if (at && name) model.movedHandles.set(name, (at[0] - plot.box().left) / plot.box().width);
    };
    return drag(stage, plot, show, (at) => {
      const [x, y] = plot.toData(...at);
      const predictors = Object.entries(model.used.columns).map(([column, values]) => [column, name ? model.valueAt(x) : values[row]]);
      return { kind: "pull", group, grabbed, predictors: Object.fromEntries(predictors), target: model.mode === "fitted" ? x : y };
    });
  }

  plot.onPointer({
    grab,
    click(at, reach) {
      if (addsPeaks()) return void (nearest(stage.handles, at, reach / 2) || stage.send({ kind: "add", place: inData(at) }));
      const point = pointAt(at, reach);
      if (point) stage.send({ kind: "toggle", row: point.row, column: point.column });
    },
    cursor: (at, reach) => (nearest(stage.handles, at, reach) ? "grab" : addsPeaks() ? "crosshair" : pointAt(at, reach) ? "pointer" : ""),
  });
}
