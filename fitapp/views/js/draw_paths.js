// The runs as paths: over the SSE surface, and as SSE against iteration.
import { momentOf, sampled, sseText, trialsBefore } from "./scene.js";
import { Sketch, between, isPlace } from "./sketch.js";

const MAX_DOTS = 50;
const MAX_VERTICES = 400;

// Returns the pixels of the start marker. `heldAt` is where the pointer holds it, during a drag.
export function drawSurface(plot, { model, runs }, position, heldAt, probe) {
  const sketch = new Sketch(plot);
  const [across, up] = model.axes;
  const placeOf = (run, trial) => sketch.place(run.points[trial][across], up === undefined ? run.sse[trial] : run.points[trial][up]);
  const [levels, palette] = plot.tags();
  const ownColour = (run, trial) => palette?.[levels.filter((level) => !(Math.log10(run.sse[trial]) < level)).length];
  for (const run of runs.toReversed()) drawPath(sketch, run, position, (trial) => placeOf(run, trial), true, (trial) => ownColour(run, trial));
  sketch.items.lines.sort((a, b) => Boolean(b.halo) - Boolean(a.halo));

  const pins = new Map(runs.map((run) => [run.startNumber, run]));
  pins.delete(0);
  for (const run of pins.values()) sketch.mark(placeOf(run, 0), { marker: "diamond", size: 17, fill: ownColour(run, 0) ?? "#ffffff", colour: model.colours.ink, width: 2 });
  const onCurve = placeOf(runs[0], 0);
  const atRest = isPlace(onCurve) ? onCurve : [sketch.place(runs[0].points[0][across], 1)[0], sketch.box.top];
  const start = sketch.clamp(heldAt ? [heldAt[0], up === undefined ? atRest[1] : heldAt[1]] : atRest);
  sketch.mark(start, { marker: "diamond", size: 26, fill: model.colours.start, colour: model.colours.ink, width: 2 });
  if (palette) sketch.mark(start, { size: 10, fill: ownColour(runs[0], 0), colour: model.colours.ink });
  const caption = heldAt || probe?.overMarker || (palette && sketch.inside(atRest)) ? `start · SSE ${sseText(runs[0].sse[0])}` : sketch.inside(atRest) ? "start" : "start, out of view";
  sketch.label(start, caption, placeOf(runs[0], runs[0].standing.at(-1)));
  for (const [number, run] of pins) sketch.label(placeOf(run, 0), `pin ${number}`);
  if (probe?.text && !heldAt) sketch.label(probe.at, probe.text);
  sketch.show();
  return start;
}

export function drawHistory(plot, { runs }, position) {
  const sketch = new Sketch(plot);
  for (const run of runs.toReversed()) {
    drawPath(sketch, run, position, (trial) => sketch.place(run.iteration[trial], run.excess[trial]), false);
  }
  sketch.show();
}

function drawPath(sketch, run, position, placeOf, bold, ownColour = () => undefined) {
  const { trial, from, fraction, accepted } = momentOf(run, position);
  const { colour, dash } = run;
  const scale = bold ? 1 : 0.7;
  const reaching = fraction < 1 ? between(placeOf(from), placeOf(trial), fraction) : placeOf(trial);
  const tip = accepted ? reaching : placeOf(from);

  const refused = sampled(trialsBefore(run, trial, false), MAX_DOTS).map((one) => [placeOf(run.standing[one]), placeOf(one), 0.6]);
  if (!accepted) refused.push([placeOf(from), reaching, 1]);
  for (const [origin, target, alpha] of refused) {
    if (bold) sketch.line([origin, target], { colour, alpha, width: 1.2, dash: [2, 3] });
    sketch.mark(target, { colour, alpha, size: 10 * scale, width: 2 });
    if (bold && alpha === 1) pointOutside(sketch, origin, target, { colour, width: 2 });
  }

  const taken = trialsBefore(run, trial, true);
  const early = taken.slice(0, MAX_VERTICES / 2); // where the long steps are
  const later = sampled(taken.slice(early.length), MAX_VERTICES / 2, run.sse.length - early.length);
  const places = [...early, ...later, from].map(placeOf).concat([tip]);
  if (bold) sketch.line(places, { colour: "#ffffff", width: 5.5 + 2.5 * run.girth, alpha: 0.75, halo: true });
  sketch.line(places, { colour, dash, width: (3 + 2.5 * run.girth) * scale });
  for (const one of sampled(taken, MAX_DOTS, run.sse.length)) dot(placeOf(one), one, 8 + 4 * run.girth, 1);
  dot(tip, accepted && fraction === 1 ? trial : from, 14 + 7 * run.girth, 2);

  function dot(at, one, size, width) {
    const fill = ownColour(one);
    sketch.mark(at, fill ? { fill, colour, size: size + 3, width: width + 1 } : { fill: colour, size: size * scale, width });
  }

  let lastExit = null;
  for (let i = 1; i < places.length; i++) lastExit = pointOutside(sketch, places[i - 1], places[i], { fill: colour, size: 17 * scale }) ?? lastExit;
  if (!lastExit && isPlace(tip) && !sketch.inside(tip)) sketch.arrow(sketch.clamp(tip), tip, { fill: colour });
}

// Draws an arrow where a step leaves the frame, and returns that place.
function pointOutside(sketch, from, to, style) {
  const exit = sketch.inside(to) ? null : sketch.cut(from, to)?.[1];
  if (exit) sketch.arrow(exit, to, style);
  return exit;
}
