// Animates the race's own plot of SSE against iteration, in step with the player.
import { findPlot } from "./bokeh.js";
import { drawHistory } from "./draw_paths.js";

export function render({ view }) {
  findPlot(view.model.document, "race-history").then((plot) => {
    const redraw = () => document.dispatchEvent(new Event("stage-redraw"));
    document.addEventListener("stage-frame", ({ detail }) => {
      if (view.el.checkVisibility() && plot.box().width > 0) drawHistory(plot, detail.scene, detail.position);
    });
    plot.onRepaint(redraw);
    new IntersectionObserver(redraw).observe(view.el);
    redraw();
  });
}
