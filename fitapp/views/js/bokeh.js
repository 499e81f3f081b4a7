// All that reaches into BokehJS internals. Bokeh's own drag events miss a press that is held still first.

export async function findPlot(component, id) {
  const model = component.model.document.get_model_by_id(id);
  let view;
  while (!(view = window.Bokeh.index.find_one(model))?.frame?.bbox) await new Promise((resolve) => setTimeout(resolve, 10));
  const canvas = document.createElement("canvas");
  canvas.className = "sketch";
  canvas.style.cssText = "position: absolute; left: 0; top: 0; pointer-events: none";
  view.canvas_view.events_el.before(canvas);
  return {
    canvas,
    size: () => [view.bbox.width, view.bbox.height],
    tags: () => model.tags,
    box: () => view.frame.bbox,
    scales: () => [view.frame.x_scale.s_compute, view.frame.y_scale.s_compute],
    toData: (sx, sy) => [view.frame.x_scale.invert(sx), view.frame.y_scale.invert(sy)],
    setFrame: ([x, y]) => {
      model.x_range.setv({ start: x[0], end: x[1] }, { sync: false });
      model.y_range.setv({ start: y[0], end: y[1] }, { sync: false });
    },
    onRepaint: (callback) => view.repainted.connect(callback),
    onPointer: (handlers) => listenToPointer(view, handlers),
  };
}

// In a notebook Panel sends each of the kernel's changes back to it, where a late one undoes a newer.
export function stopEchoes(component) {
  for (const link of component.model.document.roots().filter((root) => root._document_changed)) {
    const forward = Object.getPrototypeOf(link)._document_changed;
    link._document_changed = (event) => event.sync !== false && forward.call(link, event);
  }
}

// Bokeh takes a component that arrived after the page for the browser's own, and would send all of it back.
export function markComponentsKnown() {
  for (const { _new_models: unsent } of window.Bokeh.documents) {
    for (const model of unsent) if (model.type.endsWith("ReactiveESM")) unsent.delete(model);
  }
}

export function onConnectionLost(callback) {
  window.Bokeh.documents[0].on_event("connection_lost", callback);
}

// Undefined where the scripts are part of the page, as they may be in a notebook.
export const panelScript = () => document.querySelector('script[src*="panel.min.js"]')?.src;

const CLICK_SLACK = 4;

// `grab(at, reach)` returns {move, drop} to take the press, or nothing to leave it to Bokeh's pan.
// `click(at, reach)` hears of a press that did not move. `cursor(at, reach)` names the cursor.
function listenToPointer(view, { grab, click, cursor, hover }) {
  const layer = view.canvas_view.events_el;
  const narrow = matchMedia("(max-width: 900px)");
  const allowScrolling = () => (layer.style.touchAction = narrow.matches ? "pan-y" : "none");
  narrow.addEventListener("change", allowScrolling);
  allowScrolling();
  let press = null;
  const place = (event) => {
    const { left, top } = layer.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const reach = (event) => (event.pointerType === "touch" ? 28 : 15);
  const listen = (type, listener) => layer.parentNode.addEventListener(type, listener, { capture: true, passive: false });

  listen("pointerdown", (event) => {
    if (event.button !== 0 || press?.grip) return;
    const at = place(event);
    press = { id: event.pointerId, at, moved: !event.isPrimary, grip: grab(at, reach(event)) };
    hover?.(null);
    if (narrow.matches && event.pointerType === "touch") event.stopPropagation();
    if (!press.grip) return;
    event.stopPropagation();
    layer.setPointerCapture(event.pointerId);
  });
  // A finger held still would otherwise open the browser's menu and end the drag.
  listen("contextmenu", (event) => press?.grip && event.preventDefault());
  listen("touchstart", (event) => press?.grip && event.preventDefault());
  layer.addEventListener("pointerleave", () => hover?.(null));
  listen("pointermove", (event) => {
    const at = place(event);
    if (press?.id !== event.pointerId) {
      setTimeout(() => (layer.style.cursor = cursor(at, reach(event)))); // after Bokeh has set its own
      hover?.(at, reach(event));
      return;
    }
    press.moved ||= Math.hypot(at[0] - press.at[0], at[1] - press.at[1]) > CLICK_SLACK;
    if (!press.grip) return;
    event.stopPropagation();
    if (press.moved) press.grip.move(at);
  });
  for (const type of ["pointerup", "pointercancel"]) {
    listen(type, (event) => {
      if (press?.id !== event.pointerId) return;
      const { grip, moved, at } = press;
      press = null;
      if (grip && moved) grip.drop();
      else if (!moved && type === "pointerup" && view.frame.bbox.contains(...at)) click(at, reach(event));
    });
  }
}
