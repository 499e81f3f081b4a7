// Each parameter against iteration, in a small plot of its own.
import { paint } from "./paint.js";
import { momentOf, sampled, trialsBefore } from "./scene.js";
import { Sketch, between } from "./sketch.js";

const MAX_PANELS = 12;
const MAX_STEPS = 300;
const PANEL_ASPECT = 2.2;
const PANEL_MARGINS = { left: 46, right: 6, top: 20, bottom: 4 };
const ITERATION_AXIS_HEIGHT = 18;
const LOG_RATIO = 100;

export function drawParameters(plot, { model, runs, historyFrame }, position) {
  const parameters = model.parameters.slice(0, MAX_PANELS);
  const [width, height] = plot.size();
  const boxes = panelBoxes(parameters.length, width, height - ITERATION_AXIS_HEIGHT);
  const [first, last] = historyFrame[0];
  const present = momentOf(runs[0], position).point;
  const items = { lines: [], marks: [], labels: [] };
  const texts = [];
  parameters.forEach(({ name, index }, place) => {
    const box = boxes[place];
    const span = spanOf(runs, index);
    const across = (iteration) => box.left + ((iteration - first) / (last - first)) * (box.right - box.left);
    const up = (value) => box.bottom - span.shareOf(value) * (box.bottom - box.top);
    const sketch = new Sketch({ box: () => box, scales: () => [across, up] });
    sketch.items = items;
    const corners = [[box.left, box.top], [box.left, box.bottom], [box.right, box.bottom]];
    items.lines.push({ places: corners, colour: model.colours.muted, alpha: 1, width: 1, dash: [] });
    for (const run of runs.toReversed()) drawCourse(sketch, run, position, index);
    texts.push({ text: `${name} = ${valueText(present[index], 4)}${span.isLog ? " (log)" : ""}`, at: [box.left, box.top - 9], align: "left" });
    const digits = [3, 4, 5].find((count) => valueText(span.least, count) !== valueText(span.most, count));
    for (const value of digits ? [span.least, span.most] : [span.most]) {
      texts.push({ text: valueText(value, digits ?? 3), at: [box.left - 4, up(value)], align: "right", isTick: true });
    }
  });
  const unshown = model.parameters.length - parameters.length;
  const footer = [`iteration 0 to ${Math.round(last + first)}`];
  if (runs.length > 1) footer.push(`values of ${runs[0].label}`);
  if (unshown) footer.push(`${unshown} more in the Steps tab`);
  texts.push({ text: footer.join(" · "), at: [width / 2, height - ITERATION_AXIS_HEIGHT / 2], align: "center" });
  paint(plot.canvas, [width, height], items);
  writeTexts(plot.canvas, texts, model.colours);
  items.texts = texts;
}

function drawCourse(sketch, run, position, index) {
  const { trial, from, fraction, accepted } = momentOf(run, position);
  const placeOf = (one) => sketch.place(run.iteration[one], run.points[one][index]);
  const tip = accepted ? between(placeOf(from), placeOf(trial), fraction) : placeOf(from);
  const places = [...sampled(trialsBefore(run, trial, true), MAX_STEPS, run.sse.length).map(placeOf), tip];
  sketch.line(places, { colour: run.colour, dash: run.dash, width: 2 });
  sketch.mark(tip, { fill: run.colour, size: 8 + 2 * run.girth });
  if (!sketch.inside(tip)) sketch.arrow(sketch.clamp(tip), tip, { fill: run.colour, size: 10 });
}

// The grid whose panels are largest at a pleasant shape.
function panelBoxes(count, width, height) {
  const sizeWith = (columns) => Math.min(width / columns / PANEL_ASPECT, height / Math.ceil(count / columns));
  let columns = 1;
  for (let tried = 2; tried <= count; tried++) if (sizeWith(tried) > sizeWith(columns)) columns = tried;
  const cellWidth = width / columns;
  const cellHeight = height / Math.ceil(count / columns);
  return Array.from({ length: count }, (_, place) => {
    const left = (place % columns) * cellWidth + PANEL_MARGINS.left;
    const top = Math.floor(place / columns) * cellHeight + PANEL_MARGINS.top;
    const right = left + cellWidth - PANEL_MARGINS.left - PANEL_MARGINS.right;
    const bottom = top + cellHeight - PANEL_MARGINS.top - PANEL_MARGINS.bottom;
    return { left, top, right, bottom, contains: (x, y) => left <= x && x <= right && top <= y && y <= bottom };
  });
}

// A run that ran away would flatten the others, so it counts only if it is the described one and none converged.
function spanOf(runs, index) {
  const counted = runs.some((run) => run.converged) ? runs.filter((run) => run.converged) : [runs[0]];
  let least = Infinity;
  let most = -Infinity;
  for (const run of runs) {
    const trials = counted.includes(run) ? run.standing : [0];
    for (const trial of trials) {
      least = Math.min(least, run.points[trial][index]);
      most = Math.max(most, run.points[trial][index]);
    }
  }
  const isLog = least > 0 && most > LOG_RATIO * least;
  const scaled = isLog ? Math.log : Number;
  const range = scaled(most) - scaled(least);
  const shareOf = (value) => 0.5 + (0.8 * (scaled(value) - scaled(least) - range / 2)) / (range || Math.abs(most) || 1);
  return { least, most, isLog, shareOf };
}

function valueText(value, digits) {
  const size = Math.abs(value);
  const text = size >= 1e5 || (size < 1e-3 && size > 0) ? value.toExponential(digits - 2) : String(+value.toPrecision(digits));
  return text.replace("+", "").replaceAll("-", "−");
}

function writeTexts(canvas, texts, colours) {
  const pen = canvas.getContext("2d");
  pen.globalAlpha = 1;
  pen.textBaseline = "middle";
  for (const { text, at, align, isTick } of texts) {
    pen.font = `${isTick ? 11 : 13}px system-ui, sans-serif`;
    pen.fillStyle = isTick ? colours.muted : colours.ink;
    pen.textAlign = align;
    pen.fillText(text, ...at);
  }
  pen.textAlign = "start";
}
