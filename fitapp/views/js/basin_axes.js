// The axes of the basin maps. An axis is {name, index, low, high, log}, and a fraction runs from 0 to 1 along it.

const warp = (axis, value) => (axis.log ? Math.log(Math.max(value, 1e-300)) : value);

export const fractionOf = (axis, value) => (warp(axis, value) - warp(axis, axis.low)) / (warp(axis, axis.high) - warp(axis, axis.low));

export function valueAt(axis, fraction) {
  const warped = warp(axis, axis.low) + fraction * (warp(axis, axis.high) - warp(axis, axis.low));
  return axis.log ? Math.exp(warped) : warped;
}

// The part of an axis between two fractions, unless numbers run out there.
export function partOf(axis, from, to) {
  const [low, high] = [valueAt(axis, from), valueAt(axis, to)];
  const usable = high - low > 1e-11 * Math.abs(high) && Math.max(-low, high) < 1e300 && (!axis.log || low > 1e-300);
  return usable ? { ...axis, low, high } : axis;
}

export function numberText(value, digits = 12) {
  const rounded = +value.toPrecision(digits);
  const size = Math.abs(rounded);
  return (size >= 1e5 || (size && size < 1e-3) ? rounded.toExponential().replace("+", "") : String(rounded)).replaceAll("-", "−");
}

// Round values along the axis, about `count` of them.
export function ticksOf(axis, count) {
  const multiples = (low, high, step) => {
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
  };
  if (axis.log && axis.high > 8 * axis.low) {
    const [low, high] = [Math.log10(axis.low), Math.log10(axis.high)];
    if (high - low > 2.5) return multiples(low, high, Math.ceil((high - low) / count)).map((power) => 10 ** power);
    const decades = multiples(low - 1, high, 1).flatMap((power) => [10 ** power, 3 * 10 ** power]);
    return decades.filter((value) => value >= axis.low && value <= axis.high);
  }
  const rough = (axis.high - axis.low) / count;
  const unit = 10 ** Math.floor(Math.log10(rough));
  return multiples(axis.low, axis.high, unit * [1, 2, 5, 10].find((step) => step * unit >= 0.75 * rough));
}
