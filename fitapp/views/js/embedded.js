// The app's frame inside somebody else's page. It brings the scripts that the app's own page would hold.
import {} from "./basins.js";
import {} from "./block.js";
import { panelScript, stopEchoes } from "./bokeh.js";
import { tellApp } from "./scope.js";

const PHONE_WIDTH = 600;

export function render({ model, el, view }) {
  stopEchoes(view);
  const room = Object.assign(document.createElement("div"), { className: "room" });
  const app = room.appendChild(Object.assign(document.createElement("div"), { tabIndex: -1, innerHTML: model.markup }));
  model.get_child("views").forEach((child, place) => app.querySelector(`[data-view=${model.slots[place]}]`).append(child));
  el.append(room);

  const showClasses = () => (app.className = `fitapp ${model.names}`);
  model.on("names", showClasses);
  showClasses();

  let wasNarrow = null; // the first report also says that the app is on show
  new ResizeObserver(() => {
    const narrow = room.clientWidth > 0 && room.clientWidth <= PHONE_WIDTH;
    if (narrow !== wasNarrow) model.send_msg({ address: "", narrow });
    wasNarrow = narrow;
  }).observe(room);

  // A shadow root cannot declare a font.
  if (!document.getElementById("fitapp-font")) {
    document.head.append(Object.assign(document.createElement("style"), { id: "fitapp-font", textContent: model.font }));
  }
  // A page that was served before the app was made has not asked for KaTeX.
  if (!window.katex && panelScript()) {
    const onload = () => document.dispatchEvent(new Event("fitapp-katex"));
    document.head.append(Object.assign(document.createElement("script"), { src: new URL(model.katex, panelScript()), onload }));
  }
  // JupyterLab would take keys for its own commands. It looks for this mark outside all shadow roots.
  app.addEventListener("focusin", () => document.activeElement.setAttribute("data-lm-suppress-shortcuts", "true"));
  app.querySelector(".skip").addEventListener("click", () => tellApp(app, "player-focus"));
}
