// The model and the runs that the server sent, and where each run stands at a moment of the animation.
import { compileFormula } from "./formula.js";
import { between } from "./sketch.js";
import { attachHeights, blendedHeights, solutionReader } from "./solutions.js";

const numbers = (values) => values.map((value) => value ?? NaN);

export function readModel(json) {
  const model = JSON.parse(json);
  for (const points of [model.used, model.excluded]) {
    points.x = numbers(points.x);
    points.observed = numbers(points.observed);
  }
  model.movedHandles = new Map(); // how far across the plot each one was dropped
  model.valueAt = (place) => (model.zero && place < model.zero.high ? 0 : place);
  if (model.times) {
    const heightAt = solutionReader(model.times);
    model.curve = (point, group, xs) => xs.map((x) => heightAt(point, group, model.valueAt(x)));
    model.fitted = (point, points) => points.group.map((group, row) => heightAt(point, group, points.columns[model.column][row]));
    return model;
  }
  const evaluate = compileFormula(model.tree);
  const ownParameters = (point, group) => model.groups[group].indices.map((index) => point[index]);
  for (const peak of model.peaks) peak.evaluate = compileFormula(peak.tree);
  model.curve = (point, group, xs, part = evaluate) => {
    const [parameters, columns] = [ownParameters(point, group), { [model.column]: xs.map(model.valueAt) }];
    return xs.map((_, row) => part(parameters, columns, row));
  };
  model.fitted = (point, points) => {
    const parameters = model.groups.map((_, group) => ownParameters(point, group));
    return points.group.map((group, row) => evaluate(parameters[group], points.columns, row));
  };
  return model;
}

export function readRuns(json) {
  const sent = JSON.parse(json);
  for (const run of sent.runs) {
    run.points = run.points.map(numbers);
    if (run.curves) attachHeights(run);
    run.sse = numbers(run.sse);
    run.excess = numbers(run.excess);
    run.girth = sent.runs.filter((other) => other.startNumber === run.startNumber).indexOf(run) % 4;
    let standing = 0;
    // For each trial, the accepted trial at which the run stands once it has been judged.
    run.standing = run.accepted.map((accepted, trial) => (standing = accepted ? trial : standing));
  }
  return sent;
}

// `position` counts trials, and is fractional during a step. `trial` is the one under way or just judged.
export function momentOf(run, position) {
  const time = Math.min(position, run.sse.length - 1);
  const trial = Math.ceil(time);
  const from = run.standing[Math.max(trial - 1, 0)];
  const fraction = 1 - (trial - time);
  const reaching = fraction < 1 ? between(run.points[from], run.points[trial], fraction) : run.points[trial];
  if (run.curves && fraction < 1) reaching.heights = blendedHeights(run.points[from].heights, run.points[trial].heights, fraction);
  const accepted = run.accepted[trial];
  return { trial, from, fraction, accepted, reaching, point: accepted ? reaching : run.points[from] };
}

// At most `count` of the items, evenly spread, so that a long run costs no more to draw than a short one.
export function sampled(items, count, total = items.length) {
  const stride = Math.ceil(total / count);
  return stride > 1 ? items.filter((_, index) => index % stride === 0) : items;
}

export function sseText(sse) {
  return Number.isNaN(sse) ? "not finite" : sse >= 1e6 || sse < 1e-4 ? sse.toExponential(3) : String(+sse.toPrecision(5));
}

export function trialsBefore(run, trial, accepted) {
  const trials = [];
  for (let earlier = 0; earlier < trial; earlier++) if (run.accepted[earlier] === accepted) trials.push(earlier);
  return trials;
}
