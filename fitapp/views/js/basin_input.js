// Pointer, wheel and keyboard on one basin map. Places are fractions of the frame, from its lower left.

const CLICK_PIXELS = 4;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOM_KEYS = { "+": 0.5, "=": 0.5, "-": 2 };

// `point(at)` hears where the person points, or null; `zoom(at, factor)`, `pan(by)` and `choose(at)` what they do.
export function listenToMap(canvas, { point, zoom, pan, choose, grab }) {
  const fractions = (event) => {
    const { left, bottom, width, height } = canvas.getBoundingClientRect();
    return [(event.clientX - left) / width, (bottom - event.clientY) / height];
  };
  let press = null;
  let cursor = [0.5, 0.5];

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    press = { x: event.clientX, y: event.clientY, at: fractions(event), moved: false, grip: grab(fractions(event), event.pointerType === "touch" ? 28 : 15) };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!event.isPrimary) return;
    const at = fractions(event);
    if (press) press.moved ||= Math.hypot(event.clientX - press.x, event.clientY - press.y) > CLICK_PIXELS;
    if (!press?.moved) return point((cursor = at));
    point(null);
    if (press.grip) return press.grip.move(at);
    pan(at.map((value, i) => press.at[i] - value));
    press.at = at;
  });
  canvas.addEventListener("pointerup", (event) => {
    if (press && !press.moved) choose(fractions(event));
    else press?.grip?.drop();
    press = null;
  });
  canvas.addEventListener("pointercancel", () => {
    if (press?.moved) press.grip?.drop();
    press = null;
  });
  canvas.addEventListener("touchstart", (event) => press?.grip && event.preventDefault(), { passive: false });
  for (const type of ["pointerleave", "blur"]) canvas.addEventListener(type, () => point(null));
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    zoom(fractions(event), Math.exp(Math.max(-0.5, Math.min(0.5, pixels / 500))));
  });
  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const stride = event.shiftKey ? 0.005 : 0.04;
    if (event.key in ARROWS) point((cursor = cursor.map((value, i) => Math.min(Math.max(value + stride * ARROWS[event.key][i], 0.001), 0.999))));
    else if (event.key in ZOOM_KEYS) zoom(cursor, ZOOM_KEYS[event.key]);
    else if (event.key === "Enter") choose(cursor);
    else return;
    event.preventDefault();
    event.stopPropagation(); // the arrows would step the player too
  });
}
