// One frame's drawing on a plot, made in pixels and handed to the plot's overlay glyphs.
// Lines are cut at the frame here, because a canvas cannot draw towards a point 1e100 pixels away.

const FAR = 1e12;
const MARK = { size: 8, marker: "circle", angle: 0, fill: "#ffffff", colour: "#ffffff", alpha: 1, width: 1 };
const LINE = { colour: "#000000", alpha: 1, width: 2, dash: [] };
const COLUMNS = {
  lines: ["xs", "ys", ...Object.keys(LINE)],
  marks: ["x", "y", ...Object.keys(MARK)],
  labels: ["x", "y", "text", "anchor"],
};

export const isPlace = (at) => !Number.isNaN(at[0] + at[1]);
export const between = (from, to, fraction) => from.map((value, i) => value + fraction * (to[i] - value));

export class Sketch {
  constructor(plot) {
    this.plot = plot;
    this.box = plot.box();
    this.items = { lines: [], marks: [], labels: [] };
  }

  // Pixels of a data point. What a log axis cannot show lies far off its low end.
  place(x, y) {
    if (Number.isNaN(x + y)) return [NaN, NaN];
    const [sx, sy] = this.plot.toScreen(x, y);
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
    for (const piece of pieces) {
      const data = piece.map((at) => this.plot.toData(...at));
      this.items.lines.push({ ...LINE, ...style, xs: data.map(([x]) => x), ys: data.map(([, y]) => y) });
    }
  }

  mark(at, style) {
    if (!this.inside(at)) return;
    const [x, y] = this.plot.toData(...at);
    this.items.marks.push({ ...MARK, ...style, x, y });
  }

  // An arrowhead at `at`, pointing towards `target`.
  arrow(at, target, style) {
    const angle = Math.atan2(at[1] - target[1], target[0] - at[0]) - Math.PI / 2;
    this.mark(this.clamp(at, 4), { marker: "triangle", size: 16, ...style, angle });
  }

  label(at, text) {
    if (!this.inside(at)) return;
    const [right, low] = [at[0] > this.box.right - 90, at[1] < this.box.top + 32];
    const [x, y] = this.plot.toData(at[0] + (right ? -10 : 10), at[1] + (low ? 10 : -10));
    this.items.labels.push({ x, y, text, anchor: `${low ? "top" : "bottom"}_${right ? "right" : "left"}` });
  }

  show() {
    for (const [part, items] of Object.entries(this.items)) {
      const source = this.plot.source(part);
      if (!items.length && !source.get_length()) continue;
      const data = Object.fromEntries(COLUMNS[part].map((name) => [name, items.map((item) => item[name])]));
      source.setv({ data }, { check_eq: false });
    }
  }
}
