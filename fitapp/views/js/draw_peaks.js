// The components of a sum of peaks, each standing on the baseline, and the handles that shape them.

const MAX_LABELS = 12;

// Each peak's own values at `xs`, and what is left of the model without them.
function components(model, point, group, xs) {
  const peaks = model.peaks.map((peak) => model.curve(point, group, xs, peak.evaluate));
  const whole = model.curve(point, group, xs);
  return { peaks, baseline: whole.map((value, i) => peaks.reduce((rest, own) => rest - own[i], value)) };
}

// The position of the value farthest from zero, unless that is at an edge of the view.
function topOf(values) {
  const sizes = values.map((value) => Math.abs(value) || 0);
  const top = sizes.indexOf(Math.max(...sizes));
  return top > 0 && top < values.length - 1 ? top : null;
}

// A peak may be only a few pixels wide.
function summitBetween(model, point, group, peak, low, high) {
  const xs = Array.from({ length: 21 }, (_, i) => low + ((high - low) * i) / 20);
  const values = model.curve(point, group, xs, model.peaks[peak].evaluate);
  const top = topOf(values) ?? 10;
  return { x: xs[top], height: values[top] };
}

// Only where it stands clear of the baseline, which would otherwise be painted over by each peak in turn.
function drawPeak(sketch, xs, values, baseline, style) {
  const places = xs.map((x, i) => {
    const [at, foot] = [sketch.place(x, baseline[i] + values[i]), sketch.place(x, baseline[i])];
    return Math.abs(at[1] - foot[1]) > 0.5 ? at : [NaN, NaN];
  });
  sketch.line(places, style);
}

export function drawComponents(sketch, model, point, xs) {
  model.groups.forEach((group, index) => {
    const { peaks, baseline } = components(model, point, index, xs);
    const base = xs.map((x, i) => sketch.place(x, baseline[i]));
    sketch.line(base, { colour: group.colour ?? model.colours.ink, width: 1, dash: [2, 3], part: "baseline" });
    peaks.forEach((values, number) => {
      const colour = group.colour ?? model.peaks[number].colour;
      drawPeak(sketch, xs, values, baseline, { colour, width: group.colour ? 1 : 2, part: "component" });
    });
  });
}

// Draws the start's own peaks faintly, and returns a handle for each one's top and half-height point.
export function peakHandles(sketch, model, start, xs, held) {
  const { muted } = model.colours;
  return model.groups.flatMap((_, group) => {
    const { peaks, baseline } = components(model, start, group, xs);
    return peaks.flatMap((values, peak) => {
      const top = topOf(values);
      if (top === null) return [];
      if (model.groups.length === 1) drawPeak(sketch, xs, values, baseline, { colour: muted, width: 1, dash: [3, 3] });
      const summit = summitBetween(model, start, group, peak, xs[top - 1], xs[top + 1]);
      const at = sketch.place(summit.x, baseline[top] + summit.height);
      const isLow = (value) => !(value / summit.height > 0.5);
      const right = values.findIndex((value, i) => i > top && isLow(value));
      const half = right < 0 ? values.findLastIndex((value, i) => i < top && isLow(value)) : right;
      const handles = [{ group, peak, part: "top", at }];
      if (half >= 0) handles.push({ group, peak, part: "width", at: sketch.place(xs[half], baseline[half] + summit.height / 2) });
      const isNamed = group === 0 && peaks.length > 1 && peaks.length <= MAX_LABELS && !held;
      if (isNamed) sketch.label(at, model.peaks[peak].name.replace(/^peak ?(?=\d+$)/, ""));
      return handles;
    });
  });
}
