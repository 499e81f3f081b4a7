// One frame's drawing on a plot, made in pixels.
// Lines are cut at the frame here, because a canvas cannot draw towards a point 1e100 pixels away.
import { paint } from "./paint.js";

const FAR = 1e12;
const MARK = { size: 8, marker: "circle", angle: 0, fill: "#ffffff", colour: "#ffffff", alpha: 1, width: 1 };
const LINE = { colour: "#000000", alpha: 1, width: 2, dash: [] };

export const isPlace = (at) => !Number.isNaN(at[0] + at[1]);
export const between = (from, to, fraction) => from.map((value, i) => value + fraction * (to[i] - value));

export class Sketch {
  constructor(plot) {
    this.plot = plot;
    this.box = plot.box();
    this.scales = plot.scales();
    this.items = { lines: [], marks: [], labels: [] };
  }

  // Pixels of a data point. What a log axis cannot show lies far off its low end.
  place(x, y) {
    if (Number.isNaN(x + y)) return [NaN, NaN];
    const [sx, sy] = [this.scales[0](x), this.scales[1](y)];
    if (Math.abs(sx) + Math.abs(sy) < FAR) return [sx, sy];
    const at = [Number.isNaN(sx) ? -1e4 : sx, Number.isNaN(sy) ? 1e4 : sy].map((value) => Math.max(-1e300, Math.min(1e300, value)));
    const [across, up] = at.map(Math.abs);
    const shrink = Math.max(1, across / FAR, up / FAR);
    return at.map((value) => (Math.abs(value) > 1e4 ? value / shrink : value));
  }

  inside(at) {
    return this.box.contains(...at);
  }

  clamp([x, y], inset = 0) {
    const { left, right, top, bottom } = this.box;
    return [Math.min(Math.max(x, left + inset), right - inset), Math.min(Math.max(y, top + inset), bottom - inset)];
  }

  // The part of a segment that is in the frame, or null (Liang and Barsky).
  cut(from, to) {
    if (!isPlace(from) || !isPlace(to)) return null;
    const { left, right, top, bottom } = this.box;
    let [enter, leave] = [0, 1];
    for (const [axis, low, high] of [[0, left, right], [1, top, bottom]]) {
      const run = to[axis] - from[axis];
      if (run === 0 && (from[axis] < low || from[axis] > high)) return null;
      if (run === 0) continue;
      const [a, b] = [(low - from[axis]) / run, (high - from[axis]) / run];
      enter = Math.max(enter, Math.min(a, b));
      leave = Math.min(leave, Math.max(a, b));
    }
    return enter > leave ? null : [enter ? between(from, to, enter) : from, leave < 1 ? between(from, to, leave) : to];
  }

  line(places, style) {
    const pieces = [];
    for (let i = 1, last = null; i < places.length; i++) {
      const [from, to] = [places[i - 1], places[i]];
      const part = this.inside(from) && this.inside(to) ? [from, to] : this.cut(from, to);
      if (!part) continue;
      if (part[0] !== last) pieces.push([part[0]]);
      pieces.at(-1).push((last = part[1]));
    }
    for (const piece of pieces) this.items.lines.push({ ...LINE, ...style, places: piece });
  }

  mark(at, style) {
    if (this.inside(at)) this.items.marks.push({ ...MARK, ...style, at });
  }

  // An arrowhead at `at`, pointing towards `target`.
  arrow(at, target, style) {
    const angle = Math.atan2(target[1] - at[1], target[0] - at[0]) + Math.PI / 2;
    this.mark(this.clamp(at, 4), { marker: "triangle", size: 16, ...style, angle });
  }

  // Above and to the right, unless the frame or a line towards `busy`, a ◆ or a label is in the way.
  label(at, text, busy = at) {
    if (!this.inside(at)) return;
    const leftwards = at[0] > this.box.right - 16 - 8 * text.length;
    const covers = busy[1] < at[1] && busy[0] < at[0] === leftwards && at[1] < this.box.bottom - 32;
    const below = covers || at[1] < this.box.top + 32;
    const [width, height, { left, right, top, bottom }] = [8 + 8 * text.length, 22, this.box];
    const corners = [[leftwards, below], [leftwards, !below], [!leftwards, below], [!leftwards, !below]].map(([leftwards, below]) => {
      const [x, y] = [leftwards ? at[0] - 8 - width : at[0] + 8, below ? at[1] + 8 : at[1] - 8 - height];
      return { at, text, leftwards, below, area: [x, y, x + width, y + height] };
    });
    const diamonds = this.items.marks.filter((mark) => mark.marker === "diamond").map(({ at: [x, y] }) => [x - 7, y - 7, x + 7, y + 7]);
    const taken = [...diamonds, ...this.items.labels.map((label) => label.area)];
    const isFree = ({ area: [x0, y0, x1, y1] }) =>
      x0 >= left && x1 <= right && y0 >= top && y1 <= bottom && !taken.some((other) => x0 < other[2] && other[0] < x1 && y0 < other[3] && other[1] < y1);
    this.items.labels.push(corners.find(isFree) ?? corners[0]);
  }

  show() {
    paint(this.plot.canvas, this.plot.size(), this.items);
  }
}
