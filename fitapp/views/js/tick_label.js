// The label of a tick on a linear axis: as short as still tells it from its neighbours.

export function tickLabel(tick, ticks) {
  const largest = Math.max(...ticks.map(Math.abs));
  const gap = Math.abs(ticks[1] - ticks[0]) || largest;
  if (Math.abs(tick) <= 1e-6 * gap) return "0";
  // Two places beyond the gap's first keep a step of 25, and drop the rounding of a sum of steps.
  const digits = Math.floor(Math.log10(Math.abs(tick))) - Math.floor(Math.log10(gap)) + 3;
  const value = +tick.toPrecision(Math.min(Math.max(digits, 1), 15));
  // One notation for the whole axis. 1000001 gains nothing from an exponent.
  const isScientific = largest < 1e-3 || largest >= 1e15 || (largest >= 1e5 && gap >= 1e4);
  const text = isScientific ? value.toExponential() : String(value);
  return text.replace("+", "").replaceAll("-", "−");
}
