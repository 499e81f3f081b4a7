// The model on the data plot, with its handles, and the residuals.
import { drawComponents, peakHandles } from "./draw_peaks.js";
import { nearestPoint } from "./nearest.js";
import { momentOf, sampled, trialsBefore } from "./scene.js";
import { Sketch, isPlace } from "./sketch.js";

const EARLIER_CURVES = 10;
const MAX_RESIDUALS = 500;
const HANDLE_PLACES = [0.12, 0.48, 0.86];
const BASELINE_PLACES = [0.03, 0.97];

// A peak that leaves the view loses its handles, so a handle is not known by its place in the list.
export const handleKey = ({ group, name, row, peak, part }) => [group, name, row, peak, part].join();

// Returns the handles, each with its pixels. `held` is the handle being dragged, with the pointer's pixels.
export function drawData(plot, scene, position, held) {
  const sketch = new Sketch(plot);
  const { model } = scene;
  if (model.sticks) drawSticks(sketch, scene, position);
  const handles = model.mode === "curve" ? drawCurves(sketch, scene, position, held) : drawFittedPoints(sketch, scene, position);
  handles.forEach((handle) => {
    if (!isPlace(handle.at)) return;
    const wanted = held?.key === handleKey(handle) ? held.at : handle.at;
    const offScale = !sketch.inside(wanted);
    handle.at = sketch.clamp(wanted, offScale ? 24 : 2);
    const { start, ink } = model.colours;
    sketch.mark(handle.at, { ...(handle.part === "width" ? { size: 12 } : { marker: "diamond", size: 21 }), fill: start, colour: model.groups[handle.group].colour ?? ink, width: 2, alpha: offScale ? 0.7 : 1 });
    if (offScale) sketch.arrow(sketch.clamp(wanted, 7), wanted, { fill: ink, size: 12 });
    if (offScale && !sketch.items.labels.length) sketch.label(handle.at, "off scale");
  });
  sketch.show();
  return handles;
}

// The pixels of every point that a click can exclude or restore.
export function clickablePoints(plot, { model, runs }, position) {
  const sketch = new Sketch(plot);
  return [model.used, model.excluded].flatMap((points) => {
    const xs = model.mode === "fitted" ? model.fitted(momentOf(runs[0], position).point, points) : points.x;
    return points.rows.map((row, i) => ({ row, column: points.origins[i], at: sketch.place(xs[i], points.observed[i]) }));
  });
}

export function drawResiduals(plot, { model, runs }, position) {
  const sketch = new Sketch(plot);
  const { used, groups } = model;
  const fitted = model.fitted(momentOf(runs[0], position).point, used);
  for (const i of sampled([...fitted.keys()], MAX_RESIDUALS)) {
    const at = sketch.place(model.mode === "fitted" ? fitted[i] : used.x[i], used.observed[i] - fitted[i]);
    const edge = sketch.clamp(at);
    const style = { fill: groups[used.group[i]].colour ?? runs[0].colour, size: fitted.length > 100 ? 4.5 : 7, width: 0.5 };
    if (sketch.inside(at)) sketch.mark(at, style);
    else if (edge[0] === at[0]) sketch.arrow(edge, at, { ...style, size: 9, alpha: 0.6 });
  }
  sketch.show();
}

function drawSticks(sketch, { model, runs }, position) {
  const { used, groups } = model;
  const { point } = momentOf(runs[0], position);
  const [fitted, ratios] = [model.fitted(point, used), used.ratios[model.column]];
  for (const i of sampled([...fitted.keys()], ratios ? MAX_RESIDUALS / 4 : MAX_RESIDUALS)) {
    const x = model.mode === "fitted" ? fitted[i] : used.x[i];
    const colour = groups[used.group[i]].colour ?? runs[0].colour;
    const row = ratios && { group: [used.group[i]], columns: Object.fromEntries(Object.entries(used.columns).map(([name, values]) => [name, [values[i]]])) };
    const heightAt = (place) => model.fitted(point, { ...row, columns: { ...row.columns, [model.column]: [place] } })[0];
    const end = row && model.valueAt(x) === x ? nearestPoint(heightAt, x, used.observed[i], ratios[i]) : [x, fitted[i]];
    sketch.line([sketch.place(x, used.observed[i]), sketch.place(...end)], { colour, width: 1.8, alpha: 0.7 });
  }
}

function drawCurves(sketch, { model, runs }, position, held) {
  const { left, width, top, height } = sketch.box;
  const step = model.groups.length * runs.length > 8 ? 5 : 1.5;
  const dataX = (pixel) => sketch.plot.toData(pixel, top)[0];
  const xs = Array.from({ length: Math.ceil(width / step) + 1 }, (_, i) => dataX(left + i * step));
  const inGap = (x) => model.zero && x > model.zero.low && x < model.zero.high;
  const draw = (point, style) =>
    model.groups.forEach((group, index) => {
      const places = model.curve(point, index, xs).map((y, i) => sketch.place(xs[i], inGap(xs[i]) ? NaN : y));
      sketch.line(brokenAtPoles(places, top, height), { ...style, colour: group.colour ?? style.colour });
    });

  const [main] = runs;
  draw(main.points[0], { colour: model.colours.muted, width: model.groups.length > 1 ? 1 : 2, dash: [6, 5] });
  if (runs.length === 1 && model.groups.length === 1 && model.peaks.length < 2) {
    const earlier = trialsBefore(main, momentOf(main, position).trial, true).slice(1);
    const shown = sampled(earlier, EARLIER_CURVES, main.iteration.at(-1));
    shown.forEach((trial, i) => draw(main.points[trial], { colour: main.colour, width: 1.5, alpha: 0.14 + (0.22 * (i + 1)) / shown.length }));
  }
  for (const run of runs.toReversed()) {
    const { point, reaching, accepted } = momentOf(run, position);
    if (!accepted) draw(reaching, { colour: run.colour, width: 1.5, dash: [2, 4] });
    draw(point, { colour: run.colour, width: 3 + 4 * run.girth, alpha: run.girth ? 0.6 : 1, dash: runs.length > 1 ? run.dash : [] });
  }

  if (model.peaks.length) drawComponents(sketch, model, momentOf(main, position).point, xs);

  const places = model.peaks.length ? BASELINE_PLACES : HANDLE_PLACES;
  const fractions = (group) => (model.groups.length <= 3 ? places : [places[group % places.length]]);
  const pulls = model.groups.flatMap((_, group) =>
    fractions(group).map((fraction) => {
      const name = `${group} ${fraction}`;
      const peak = fraction === HANDLE_PLACES[1] ? peakOf(model.curve(main.points[0], group, xs)) : null;
      const x = dataX(left + width * (model.movedHandles.get(name) ?? peak ?? fraction));
      return { group, name, at: sketch.place(x, model.curve(main.points[0], group, [x])[0]) };
    }),
  );
  return model.peaks.length ? [pulls[0], ...peakHandles(sketch, model, main.points[0], xs, held), ...pulls.slice(1)] : pulls;
}

function peakOf(heights) {
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  const ends = [heights[0], heights.at(-1)];
  const top = high - Math.max(...ends) > 0.5 * (high - low) ? high : Math.min(...ends) - low > 0.5 * (high - low) ? low : null;
  const fraction = heights.indexOf(top) / (heights.length - 1);
  return fraction > HANDLE_PLACES[0] + 0.04 && fraction < HANDLE_PLACES[2] - 0.04 ? fraction : null;
}

// A curve that jumps from above the frame to below it has a pole there, not a steep stretch.
function brokenAtPoles(places, top, height) {
  const side = ([, y]) => (y < top ? -1 : y > top + height ? 1 : 0);
  return places.flatMap((at, i) => (i && side(at) * side(places[i - 1]) < 0 ? [[NaN, NaN], at] : [at]));
}

function drawFittedPoints(sketch, { model, runs }, position) {
  const { used, excluded, groups, colours } = model;
  const againstFitted = model.mode === "fitted";
  const places = (point, points) =>
    model.fitted(point, points).map((value, i) => (againstFitted ? sketch.place(value, points.observed[i]) : sketch.place(points.x[i], value)));
  if (againstFitted) {
    const { left, right, top } = sketch.box;
    const diagonal = Array.from({ length: 41 }, (_, i) => sketch.plot.toData(left + ((right - left) * i) / 40, top)[0]);
    sketch.line(diagonal.map((value) => sketch.place(value, value)), { colour: colours.muted, width: 1.5 });
    for (const at of places(momentOf(runs[0], position).point, excluded)) sketch.mark(at, { marker: "x", colour: colours.muted, size: 11, width: 2 });
  }
  const shown = sampled([...used.rows.keys()], MAX_RESIDUALS / runs.length);
  for (const run of runs.toReversed()) {
    const all = places(momentOf(run, position).point, used);
    for (const i of shown) {
      const colour = groups[used.group[i]].colour ?? run.colour;
      sketch.mark(all[i], againstFitted ? { fill: colour, size: 9 } : { marker: "cross", colour, size: 11, width: 2 });
    }
  }

  // Each handle pulls the start's fitted value of one row: a low, a middle and a high one.
  const order = againstFitted ? used.observed : used.x;
  model.sortedRows ??= [...order.keys()].sort((a, b) => order[a] - order[b]);
  const atStart = places(runs[0].points[0], used);
  return HANDLE_PLACES.map((fraction) => {
    const row = model.sortedRows[Math.floor(fraction * order.length)];
    return { group: used.group[row], row, at: atStart[row] };
  });
}
