// Shows the tree of a Block and reports the events of its controls.
import { listenToCells, listenToPaste } from "./cells.js";
import { isWriting, newestOnly, openChannel } from "./channel.js";
import { complain, patchChildren, showValue } from "./patch.js";
import { listenInApp } from "./scope.js";
import { copyLink, receivePiece, sendInChunks } from "./transfer.js";

const LONG_TEXT = 1_000_000;

window.renderBlock = ({ model, el }) => {
  const send = openChannel(model);
  const show = () => {
    const focused = el.getRootNode().activeElement;
    patchChildren(el, JSON.parse(model.tree));
    if (focused && (!focused.isConnected || focused.disabled)) el.querySelector("[data-takes-focus]")?.focus({ preventScroll: true });
  };
  model.on("tree", show);
  model.on("msg:custom", (message) => message.download && receivePiece(model, message));
  show();

  listenToControls(el, send);
  const closing = new AbortController();
  model.on("remove", () => closing.abort());
  listenToPage(el, send, { signal: closing.signal });
  listenToCells(el);
  listenToPaste(el, (field, file) => reportFile(field, file, send), { signal: closing.signal });
};

async function report(element, request) {
  element.edited = false;
  element.unanswered = (element.unanswered ?? 0) + 1;
  const { error } = await request({ key: element.dataset.key });
  element.unanswered -= 1;
  complain(element, error);
  if (error && element.matches("[type=text], textarea")) element.edited = true;
  if (element.matches("input, textarea, select")) showValue(element);
}

function reportField(field, send) {
  if (field.type === "file") return reportFile(field, field.files[0], send);
  if (field.type === "range") return reportSlider(field, false, send);
  const value = field.type === "checkbox" ? field.checked : field.value;
  if (field.matches("[type=text], textarea") && !field.edited) return; // Enter has reported it already
  if (value.length > LONG_TEXT) return report(field, (message) => sendInChunks(send, message, new Blob([value])));
  report(field, (message) => send({ ...message, value }));
}

function reportSlider(slider, held, send) {
  slider.send ??= newestOnly(send);
  slider.held = held;
  const value = { value: slider.valueAsNumber, held };
  report(slider, (message) => slider.send({ ...message, value, paced: true }));
}

async function reportFile(field, file, send) {
  if (!file) return;
  const { maxBytes, maxProjectBytes = maxBytes } = field.dataset;
  const isProject = file.size > maxBytes && (await file.slice(0, 4096).text().catch(() => "")).includes('"fitapp-project"');
  const limit = Number(isProject ? maxProjectBytes : maxBytes);
  const megabytes = (bytes) => `${Math.ceil(bytes / (limit % 2 ** 20 ? 1e6 : 2 ** 20))} MB`;
  const label = field.closest("label");
  const showProgress = (fraction) => label.style.setProperty("--sent", `${Math.round(100 * fraction)}%`);
  if (file.size > limit) {
    complain(field, `${file.name} is ${megabytes(file.size)}, and the limit is ${megabytes(limit)}. Keep only the rows and columns that you need.`);
  } else {
    const unreadable = () => ({ error: `${file.name} could not be read. Choose a file, not a folder.` });
    await report(field, (message) => sendInChunks(send, { ...message, name: file.name }, file, showProgress).catch(unreadable));
  }
  showProgress(0);
  field.value = "";
}

function listenToControls(el, send) {
  const handled = (event) => event.target.closest("[data-key]");
  el.addEventListener("input", ({ target }) => {
    if (!target.dataset.key) return;
    if (target.type === "range") reportSlider(target, true, send);
    else target.edited = true;
  });
  el.addEventListener("change", ({ target }) => target.dataset.key && reportField(target, send));
  // A slider let go where it was picked up fires no change event.
  el.addEventListener("pointerup", ({ target }) => setTimeout(() => target.held && reportSlider(target, false, send)));
  el.addEventListener("focusout", ({ target }) => target.edited && !target.ariaInvalid && reportField(target, send));
  el.addEventListener("click", (event) => {
    if (event.target.matches("[data-copies-link]")) return copyLink(event.target);
    const element = handled(event);
    if (!element || element.matches("input, textarea, select")) return;
    if ("closes" in element.dataset) element.closest(".menu").open = false;
    report(element, send);
  });
  el.addEventListener("keydown", (event) => {
    const element = handled(event);
    if (event.key !== "Enter" || !element) return;
    if ("enter" in element.dataset && !event.shiftKey) {
      event.preventDefault();
      reportField(element, send);
    } else if (!element.matches("input, textarea, select, button, summary")) element.click();
  });
}

function listenToPage(el, send, options) {
  const closeMenus = (keep) => el.querySelectorAll(".menu[open]").forEach((menu) => (menu.open = keep.includes(menu)));
  document.addEventListener("pointerdown", (event) => closeMenus(event.composedPath()), { ...options, capture: true });
  listenInApp(el, "keydown", (event) => {
    if (event.key === "Escape") closeMenus([]);
    if (event.altKey || !event.key) return;
    const keys = `${event.ctrlKey || event.metaKey ? "ctrl+" : ""}${event.shiftKey ? "shift+" : ""}${event.key.toLowerCase()}`;
    const target = [...el.querySelectorAll("[data-hotkey]")].find((one) => one.dataset.hotkey.split(" ").includes(keys));
    if (!target || (isWriting(event) && !("whileTyping" in target.dataset))) return;
    event.preventDefault();
    // What is half typed is reported first, as it would be for a click on the button.
    if (isWriting(event)) event.composedPath()[0].dispatchEvent(new Event("change", { bubbles: true }));
    target.click();
  }, options);
  for (const name of ["dragover", "drop"]) {
    listenInApp(el, name, (event) => {
      const field = el.querySelector("[data-drop]");
      if (!field || !event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      if (name === "drop") reportFile(field, event.dataTransfer.files[0], send);
    }, options);
  }
}
