// Evaluates the tree of a formula, so that curves can be drawn at any zoom and between two steps.
// It only draws: every number that is reported comes from the engine.
import { SPECIAL_FUNCTIONS } from "./special.js";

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
  ...SPECIAL_FUNCTIONS,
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
  if (apply.length === 3) return (p, c, r) => apply(parts[0](p, c, r), parts[1](p, c, r), parts[2](p, c, r));
  return parts.reduce((left, right) => (p, c, r) => apply(left(p, c, r), right(p, c, r)));
}
