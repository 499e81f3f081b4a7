// The body of a CustomJSTicker for log axes. Bokeh's own leaves some ranges with a single tick.
const [start, end] = [Math.min(cb_data.start, cb_data.end), Math.max(cb_data.start, cb_data.end)];
const decades = Math.log10(end) - Math.log10(start);
if (!(start > 0 && decades > 0 && Number.isFinite(decades))) return [];

const multiples = (step, low, high) =>
  Array.from({ length: Math.floor(high / step) - Math.ceil(low / step) + 1 }, (_, i) => (Math.ceil(low / step) + i) * step);
const roundStep = (least) => [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(least))).find((step) => step >= least);

if (decades < 0.9) return multiples(roundStep((end - start) / 6), start, end);
const digits = decades < 1.8 ? [1, 2, 5] : decades < 2.8 ? [1, 3] : [1];
return multiples(Math.max(1, roundStep(decades / 6)), Math.floor(Math.log10(start)), Math.log10(end))
  .flatMap((power) => digits.map((digit) => Number(`${digit}e${power}`)))
  .filter((tick) => tick >= start && tick <= end);
