// Draws on the basin maps' canvases: the cells underneath, and what moves on top.
import { fractionOf } from "./basin_axes.js";
import { momentOf, sampled, trialsBefore } from "./scene.js";

const INK = "#1c2733";
const MAX_LETTERS = 40;
const MAX_STEPS = 300;

// Clears a canvas, and returns its context and the place of a point on it. Strips have no second axis.
function cleared(canvas, view) {
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, window.devicePixelRatio];
  Object.assign(canvas, { width: Math.max(1, Math.round(width * ratio)), height: Math.max(1, Math.round(height * ratio)) });
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  Object.assign(pen, { imageSmoothingEnabled: false, lineJoin: "round", textAlign: "center", textBaseline: "middle", font: "bold 12px system-ui, sans-serif" });
  const place = ([x, y = 0.5]) => {
    const at = [width * fractionOf(view[0], x), height * (1 - (view[1] ? fractionOf(view[1], y) : y))];
    const shrink = Math.max(1, ...at.map((value) => Math.abs(value) / 1e5)); // a canvas cannot reach further
    return at.map((value) => value / shrink);
  };
  const box = ([x0, y0 = 0], [x1, y1 = 1]) => {
    const [[left, bottom], [right, top]] = [place([x0, y0]), place([x1, y1])];
    return [left, top, right - left, bottom - top];
  };
  return { pen, place, box, width, height };
}

function outline(pen, places) {
  pen.beginPath();
  for (const at of places) pen.lineTo(...at);
}

function stroke(pen, strokeStyle, lineWidth) {
  Object.assign(pen, { strokeStyle, lineWidth }).stroke();
}

function disc(pen, at, radius, fill, edge) {
  pen.beginPath();
  pen.arc(...at, radius, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: fill }).fill();
  stroke(pen, edge, 1.5);
}

function diamond(pen, [x, y], size, fill, edge) {
  outline(pen, [[x, y - size], [x + 0.68 * size, y], [x, y + size], [x - 0.68 * size, y]]);
  pen.closePath();
  Object.assign(pen, { fillStyle: fill }).fill();
  stroke(pen, edge, 2);
}

function drawLetters(pen, entries, placeOf) {
  const placed = [];
  for (const entry of entries.filter((one) => one.at)) {
    const at = placeOf(entry);
    if (placed.length >= MAX_LETTERS || placed.some(([x, y]) => Math.hypot(x - at[0], y - at[1]) < 16)) continue;
    placed.push(at);
    disc(pen, at, 8.5, "white", entry.colour);
    Object.assign(pen, { fillStyle: INK }).fillText(entry.letter, at[0], at[1] + 0.5, 14);
  }
}

export function drawCells(canvas, picture, map, view) {
  const { pen, place, box, width, height } = cleared(canvas, view);
  const extent = box(picture.axes.map((axis) => axis.low), picture.axes.map((axis) => axis.high));
  // Hatching first, kept only over the failures; the colours then go in underneath.
  pen.drawImage(map.failures, ...extent);
  pen.globalCompositeOperation = "source-in";
  pen.beginPath();
  for (let x = 0; x < width + height; x += 6) pen.moveTo(x, 0), pen.lineTo(x - height, height);
  stroke(pen, "#ffffff55", 1);
  pen.globalCompositeOperation = "destination-over";
  pen.drawImage(map.image, ...extent);
  Object.assign(pen, { fillStyle: "#f4f5f7" }).fillRect(0, 0, width, height);
  pen.globalCompositeOperation = "source-over";
  for (const region of picture.forbidden) {
    outline(pen, region.map(place));
    Object.assign(pen, { fillStyle: "#ffffff80" }).fill();
  }
  for (const border of picture.borders) {
    outline(pen, border.map(place));
    stroke(pen, INK, 2);
  }
  if (view.length === 1) nameStretches(pen, picture, map, extent, height);
}

// Letters a strip's wider stretches, so that colour is not all that tells them apart.
function nameStretches(pen, picture, { outcomes }, [left, , length], height) {
  const pixels = length / outcomes.length;
  for (let from = 0, to = 1; from < outcomes.length; to++) {
    if (outcomes[to] === outcomes[from]) continue;
    const text = [picture.entryOf.get(outcomes[from]).letter, left + (pixels * (from + to)) / 2, height / 2 + 1];
    if (pixels * (to - from) > 20) {
      Object.assign(pen, { strokeStyle: "white", lineWidth: 3.5, fillStyle: INK }).strokeText(...text);
      pen.fillText(...text);
    }
    from = to;
  }
}

// The SSE curve above the strips, on a log scale.
export function drawCurve(canvas, picture, view) {
  const { pen, place } = cleared(canvas, view);
  const heights = picture.curve.map(([, sse]) => sse).filter((sse) => sse > 0).sort((a, b) => a - b);
  if (!heights.length) return;
  const scale = { log: true, low: heights[0], high: 1.001 * Math.min(heights.at(-1), 1e3 * heights[heights.length >> 1]) };
  const placeOf = (x, sse) => place([x, 0.13 + 0.82 * Math.max(fractionOf(scale, sse), 0)]);
  pen.beginPath();
  picture.curve.forEach(([x, sse], i) => sse !== null && pen[picture.curve[i - 1]?.[1] === null ? "moveTo" : "lineTo"](...placeOf(x, sse)));
  stroke(pen, "#66718a", 2.5);
  drawLetters(pen, picture.entries, (entry) => placeOf(entry.at[0], entry.sse));
}

// The runs of this map's method, the minima that it reaches, the starts, and the block under the pointer.
export function drawMarks(canvas, view, { runs, minima, starts, position, block }) {
  const { pen, place, box } = cleared(canvas, view);
  const placeOf = (point) => place(view.map((axis) => point[axis.index]));
  for (const run of runs) {
    const { trial, from, point } = momentOf(run, position);
    const taken = trialsBefore(run, trial, true);
    const steps = [...taken.slice(0, MAX_STEPS), ...sampled(taken.slice(MAX_STEPS), MAX_STEPS), from];
    const places = [...steps.map((one) => run.points[one]), point].map(placeOf);
    outline(pen, places);
    stroke(pen, "#1c273399", 4);
    stroke(pen, "white", 2);
    if (position < run.sse.length - 1) disc(pen, places.at(-1), 5, run.colour, "white");
  }
  if (view.length === 2) drawLetters(pen, minima, (entry) => place(entry.at));
  starts.forEach((start, number) => number && diamond(pen, placeOf(start), 8, "white", INK));
  if (starts.length) diamond(pen, placeOf(starts[0]), 11, "#ffd21f", INK);
  if (!block) return;
  const [left, top, across, down] = box(...block.edges);
  const [growX, growY] = [across, down].map((side) => Math.max(0, 8 - side) / 2);
  pen.beginPath();
  pen.rect(left - growX, top - growY, across + 2 * growX, down + 2 * growY);
  stroke(pen, "white", 4);
  stroke(pen, INK, 1.5);
}
