// The special functions of formulas, by the methods of engine/kernel/special, without their derivatives.

const ROOT_PI = Math.sqrt(Math.PI);

// The real part of Faddeeva's w(x + iy) for y ≥ 0: the trapezoidal rule, with x midway between two nodes.
function faddeeva(x, y) {
  const step = 0.5;
  let sum = 0;
  for (let k = -13; k < 14; k++) {
    const node = (x % step) + (k - 0.5) * step;
    sum += Math.exp(-node * node) / (y + (x - node) ** 2 / y);
  }
  const pole = y < Math.PI / step ? (2 * Math.exp(y * y - x * x)) / (1 + Math.exp((2 * Math.PI * y) / step)) : 0;
  return (step / Math.PI) * sum + (pole && pole * Math.cos(2 * x * y));
}

function voigt(u, sigma, gamma) {
  const [distance, width, half] = [Math.abs(u), Math.SQRT2 * Math.abs(sigma), Math.abs(gamma)];
  if (width < 1e-9 * (distance + half)) return half / Math.PI / (u * u + half * half);
  return faddeeva(distance / width, half / width) / (width * ROOT_PI);
}

const erfcx = (u) => (u < 0 ? 2 * Math.exp(u * u) - faddeeva(0, -u) : faddeeva(0, u));
const erfc = (u) => (u < 0 ? 2 - erfc(-u) : Math.exp(-u * u) * erfcx(u));
const erf = (u) => (Math.abs(u) < 0.01 ? ((2 * u) / ROOT_PI) * (1 - u ** 2 / 3 + u ** 4 / 10) : 1 - erfc(u));

// Stirling's series, after the recurrence has carried u to where it holds, and reflection below zero.
function lgamma(u) {
  if (u === Infinity || (u <= 0 && Number.isInteger(u))) return Infinity;
  if (u < 0) return Math.log(Math.PI / Math.abs(Math.sin(Math.PI * (u - Math.round(u))))) - lgamma(1 - u);
  let product = 1;
  for (; u < 16; u++) product *= u;
  const series = [1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12].reduce((sum, term) => sum / (u * u) + term);
  return (u - 0.5) * Math.log(u) - u + Math.log(Math.sqrt(2 * Math.PI) / product) + series / u;
}

function gamma(u) {
  if (u < 0 && Number.isInteger(u)) return NaN;
  return (u < 0 && Math.floor(u) % 2 ? -1 : 1) * Math.exp(lgamma(u));
}

function hankel(order, u) {
  const lag = (order / 2 + 0.25) * Math.PI;
  let wave = Math.cos(u) * Math.cos(lag) + Math.sin(u) * Math.sin(lag);
  let ahead = Math.cos(u) * Math.sin(lag) - Math.sin(u) * Math.cos(lag);
  let sum = 0;
  for (let k = 1, term = 1; Math.abs(term) > 1e-17; k++) {
    sum += term * wave;
    term *= (4 * order * order - (2 * k - 1) ** 2) / (8 * k * u);
    [wave, ahead] = [ahead, -wave];
  }
  return sum * Math.sqrt(2 / Math.PI / u);
}

function miller(whole, fraction, u) {
  let [here, above, sum, wanted, scale] = [1, 0, 0, 0, 1];
  for (let n = Math.floor(Math.max(whole, u) + 12 + 12 * Math.cbrt(u)); n >= Math.min(whole, 0); n--) {
    if (n === whole) wanted = here;
    if (n === 0) scale = here + sum;
    else if (n > 0 && n % 2 === 0) sum = (fraction + n) * here + (sum * (2 * fraction + n)) / (n + 2);
    [here, above] = [((2 * (fraction + n)) / u) * here - above, here];
    if (n > 0 && Math.abs(here) > 1e150) [here, above, sum, wanted] = [here, above, sum, wanted].map((value) => value / 1e150);
  }
  return (wanted / scale) * (fraction ? (u / 2) ** fraction / gamma(1 + fraction) : 1);
}

function besselj(order, u) {
  const whole = Math.floor(order);
  const fraction = order - whole;
  if (!(Math.abs(order) <= 1000 && Number.isFinite(u)) || (fraction && u < 0)) return NaN;
  if (!fraction && (order < 0 || u < 0)) return (whole % 2 && order < 0 !== u < 0 ? -1 : 1) * besselj(Math.abs(order), Math.abs(u));
  if (u < 1e-9) return (u / 2) ** order / gamma(order + 1);
  if (u < 25 || u < order) return miller(whole, fraction, u);
  let [here, above] = [hankel(fraction, u), hankel(fraction + 1, u)];
  for (let n = 1; n <= whole; n++) [here, above] = [above, ((2 * (fraction + n)) / u) * above - here];
  for (let n = 0; n > whole; n--) [here, above] = [((2 * (fraction + n)) / u) * here - above, here];
  return here;
}

// Halley's iteration, from the series about the branch point or from a logarithm.
function lambertw(u) {
  if (u === Infinity) return u;
  const p = Math.sqrt(2 * Math.E * (u + Math.exp(-1)));
  let w = u < -0.25 ? -1 + p - p ** 2 / 3 + (11 / 72) * p ** 3 : Math.log1p(u);
  for (let round = 0; round < 6 && p > 1e-3; round++) {
    const miss = w - u * Math.exp(-w);
    w -= miss / (w + 1 - ((w + 2) * miss) / (2 * w + 2));
  }
  return w;
}

export const SPECIAL_FUNCTIONS = {
  besselj,
  coth: (u) => 1 / Math.tanh(u),
  erf,
  erfc,
  erfcx,
  gamma,
  j0: (u) => besselj(0, u),
  j1: (u) => besselj(1, u),
  lambertw,
  lgamma,
  normcdf: (u) => erfc(-u / Math.SQRT2) / 2,
  sech: (u) => 1 / Math.cosh(u),
  sinc: (u) => (u === 0 ? 1 : Math.abs(u) === Infinity ? 0 : Math.sin(u) / u),
  voigt,
};
