// Spreadsheet habits: Enter and the arrows move between cells, and Ctrl+V brings in a table.
import { isTyping } from "./channel.js";
import { listenInApp } from "./scope.js";

export function listenToCells(el) {
  el.addEventListener("focusin", ({ target }) => target.dataset.cell && target.select());
  el.addEventListener("keydown", (event) => {
    const cell = event.target;
    if (!cell.dataset.cell) return;
    if (event.key === "Escape") return forget(cell);
    const [row, column] = cell.dataset.cell.split(" ").map(Number);
    const down = { Enter: event.shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
    const atEdge = { ArrowLeft: cell.selectionStart === 0, ArrowRight: cell.selectionEnd === cell.value.length }[event.key];
    const across = atEdge && !event.shiftKey ? (event.key === "ArrowLeft" ? -1 : 1) : 0;
    const find = (r, c) => el.querySelector(`[data-cell="${r} ${c}"]`);
    // Tab runs on to the next row, past the buttons at the end of this one. Shift+Tab reaches those.
    const wraps = event.key === "Tab" && !event.shiftKey && !find(row, column + 1);
    const next = wraps ? el.querySelector(`[data-cell^="${row + 1} "]`) : (down || across) && find(row + (down ?? 0), column + across);
    if (!next) return;
    event.preventDefault();
    next.focus();
  });
  el.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "");
    if (!event.target.dataset.cell || !/[\t\r\n]/.test(text)) return;
    event.preventDefault();
    forget(event.target);
    // A text input would lose the line ends, so the block goes by way of a hidden text area.
    const carrier = el.querySelector("[data-cell-block]");
    Object.assign(carrier, { value: `${event.target.dataset.cell}\n${text}`, edited: true });
    carrier.dispatchEvent(new Event("change", { bubbles: true }));
  });
}

function forget(cell) {
  cell.complaint?.remove();
  Object.assign(cell, { value: cell.wanted.value ?? "", edited: false, ariaInvalid: null });
}

// Lines pasted outside any field, or into one marked for it, are taken as a dropped file would be.
export function listenToPaste(el, take, options) {
  listenInApp(el, "paste", (event) => {
    const field = el.querySelector("[data-drop]");
    const invited = event.composedPath()[0].matches?.("[data-paste]");
    if (!field || (isTyping(event) && !invited)) return;
    const text = event.clipboardData.getData("text/plain");
    const file = text ? new File([text], "pasted text") : event.clipboardData.files[0];
    if (!file || (text && !invited && !/\S\s*[\r\n]\s*\S/.test(text))) return;
    event.preventDefault();
    take(field, file);
  }, options);
}
