// Evaluates the tree of a formula, so that curves can be drawn at any zoom and between two steps.
// It only draws: every number that is reported comes from the engine.

// Abramowitz and Stegun 7.1.26, good to 1.5e-7, which is far below a pixel.
function erfc(x) {
  const t = 1 / (1 + 0.3275911 * Math.abs(x));
  const series = [1.061405429, -1.453152027, 1.421413741, -0.284496736, 0.254829592].reduce((sum, c) => (sum + c) * t, 0);
  const tail = series * Math.exp(-x * x);
  return x < 0 ? 2 - tail : tail;
}

const OPERATIONS = {
  add: (a, b) => a + b,
  mul: (a, b) => a * b,
  pow: (a, b) => (a === 1 ? 1 : a ** b),
  lt: (a, b) => a < b,
  le: (a, b) => a <= b,
  gt: (a, b) => a > b,
  ge: (a, b) => a >= b,
  eq: (a, b) => a === b,
  ne: (a, b) => a !== b,
  and: (a, b) => a && b,
  or: (a, b) => a || b,
  not: (a) => !a,
  erf: (a) => 1 - erfc(a),
  erfc,
};

// Returns (parameters, columns, row) => value.
export function compileFormula([operation, ...operands]) {
  const [first] = operands;
  if (operation === "number") return () => first ?? NaN;
  if (operation === "parameter") return (parameters) => parameters[first];
  if (operation === "column") return (_, columns, row) => columns[first][row] ?? NaN;
  const parts = operands.map(compileFormula);
  if (operation === "where") return (p, c, r) => (parts[0](p, c, r) ? parts[1] : parts[2])(p, c, r);
  const apply = OPERATIONS[operation] ?? Math[operation];
  if (parts.length === 1 && apply.length === 1) return (p, c, r) => apply(parts[0](p, c, r));
  return parts.reduce((left, right) => (p, c, r) => apply(left(p, c, r), right(p, c, r)));
}
