// The curves of a system of differential equations. The server sends them for some trials, on one grid of
// times, and each point of a run gets `heights`: a function of a place in those. They only serve to draw.

function decodedHeights(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Float64Array(bytes.buffer);
}

export function blendedHeights(from, to, share) {
  return from && to && ((place) => from(place) + share * (to(place) - from(place)));
}

// An accepted trial that has no curves of its own lies between two that have.
export function attachHeights({ points, accepted, curves }) {
  const all = decodedHeights(curves.heights);
  const size = all.length / curves.trials.length;
  curves.trials.forEach((trial, at) => {
    points[trial].heights = (place) => all[at * size + place];
  });
  const known = curves.trials.filter((trial) => accepted[trial]);
  known.slice(1).forEach((after, at) => {
    const before = known[at];
    for (let trial = before + 1; trial < after; trial++) {
      const share = (trial - before) / (after - before);
      if (accepted[trial]) points[trial].heights = blendedHeights(points[before].heights, points[after].heights, share);
    }
  });
}

// Returns (point, group, time) => height.
export function solutionReader(times) {
  return ({ heights }, group, time) => {
    if (!heights || !(time >= times[0] && time <= times.at(-1))) return NaN;
    let [low, high] = [0, times.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (times[middle] <= time) low = middle;
      else high = middle;
    }
    const [before, after] = [low, high].map((at) => heights(group * times.length + at));
    return time === times[low] ? before : before + ((after - before) * (time - times[low])) / (times[high] - times[low]);
  };
}
