// Makes the DOM match a tree of [tag, attributes, children] and strings. Strings only ever become text nodes.

const SVG_TAGS = new Set(["svg", "line", "path", "circle", "rect", "text"]);
const FIELDS = "input, textarea, select";

export function patchChildren(parent, nodes) {
  const present = [...parent.childNodes].filter((child) => !child.isComplaint);
  nodes.forEach((node, index) => {
    const old = present[index];
    const child = old && matches(old, node) ? old : create(node);
    if (typeof node !== "string") patchElement(child, node);
    else if (child.data !== node) child.data = node;
    if (!old) parent.append(child);
    else if (child !== old) discard(old, child);
  });
  present.slice(nodes.length).forEach((child) => discard(child));
}

// Shows the server's value, unless the person is typing or an answer is still on its way.
export function showValue(field) {
  if (field.edited || field.unanswered || field.type === "file") return;
  if (field.type === "checkbox") field.checked = "checked" in field.wanted;
  else if (field.value !== (field.wanted.value ?? "")) {
    const allSelected = field.matches(":focus") && field.selectionStart === 0 && field.selectionEnd === field.value.length;
    field.value = field.wanted.value ?? "";
    if (allSelected) field.select();
  }
}

// Says beside a control why its input was refused, or clears that.
export function complain(element, message) {
  element.complaint?.remove();
  element.ariaInvalid = message ? "true" : null;
  if (!message) return;
  const note = document.createElement("p");
  Object.assign(note, { className: "error", role: "alert", textContent: message, isComplaint: true });
  element.complaint = note;
  (element.closest(".row") ?? element.closest("label") ?? element).after(note);
}

function discard(old, ...replacement) {
  for (const element of [old, ...(old.querySelectorAll?.("[data-key]") ?? [])]) element.complaint?.remove();
  old.replaceWith(...replacement);
}

function matches(child, node) {
  if (typeof node === "string") return child.nodeType === Node.TEXT_NODE;
  // A new data-page makes a new element, which starts scrolled to the top.
  return child.localName === node[0] && ["data-key", "data-page", "type"].every((name) => child.wanted[name] === node[1][name]);
}

function create(node) {
  if (typeof node === "string") return document.createTextNode(node);
  const [tag] = node;
  const element = SVG_TAGS.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  element.wanted = {};
  return element;
}

function patchElement(element, [, attributes, children]) {
  const before = element.wanted;
  element.wanted = attributes;
  for (const name in before) if (!(name in attributes)) element.removeAttribute(name);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== before[name]) element.setAttribute(name, value === true ? "" : value);
  }
  if (attributes["data-open"] && !before["data-open"]) element.open = true;
  if (attributes["data-follow"] && attributes["data-follow"] !== before["data-follow"]) requestAnimationFrame(() => scrollWithinList(element));
  if (!("data-latex" in attributes)) patchChildren(element, children);
  else if (attributes["data-latex"] !== before["data-latex"]) typeset(element, attributes["data-latex"]);
  if (!element.matches(FIELDS)) return;
  if (element.ariaInvalid && attributes.value !== before.value) {
    element.edited = false;
    complain(element, null);
  }
  showValue(element);
}

// In a list, scrolls the list alone, where scrollIntoView would move the page too.
function scrollWithinList(element) {
  const list = element.closest(".scroll");
  if (!list) return element.scrollIntoView({ block: "nearest" });
  const [own, frame] = [element, list].map((one) => one.getBoundingClientRect());
  if (own.top < frame.top + own.height || own.bottom > frame.bottom) list.scrollTop += own.top - frame.top - frame.height / 2;
}

function typeset(element, latex) {
  if (!window.katex) {
    document.addEventListener("fitapp-katex", () => typeset(element, element.dataset.latex), { once: true });
    return void (element.textContent = latex); // a host's page may not have loaded it
  }
  // MathML needs no font files, and Panel ships KaTeX without them.
  window.katex.render(`\\displaystyle ${latex}`, element, { output: "mathml", throwOnError: false, strict: false });
  // KaTeX writes a thin space as bare text, which MathML ignores, and leaves a leading minus to be spaced as a difference.
  for (const row of element.querySelectorAll("mrow, mstyle, mtd")) {
    for (const space of [...row.childNodes].filter((child) => child.nodeType === Node.TEXT_NODE)) {
      const gap = document.createElementNS(row.namespaceURI, "mspace");
      gap.setAttribute("width", "0.1667em");
      space.replaceWith(gap);
    }
  }
  for (const sign of element.querySelectorAll("mo + mo")) if (sign.textContent === "−" && /^[(=,]$/.test(sign.previousSibling.textContent)) sign.setAttribute("form", "prefix");
  for (const part of element.childNodes) part.wanted = {};
  requestAnimationFrame(() => element.closest("[data-shrinks]") && shrinkToFit(element));
}

function wrapAtSigns(line) {
  let term = null;
  for (const part of [...line.children]) {
    const isSign = part.localName === "mo" && /^[+−]$/.test(part.textContent) && term?.lastChild.localName !== "mo";
    if (isSign) part.setAttribute("form", "infix");
    if (isSign || !term) term = line.appendChild(document.createElementNS(line.namespaceURI, "mrow"));
    term.append(part);
  }
  line.classList.add("wraps");
}

// Down to a size that can still be read; what is then too wide wraps, or else scrolls.
function shrinkToFit(element) {
  element.style.fontSize = "";
  const ratio = () => element.clientWidth / element.scrollWidth;
  for (const line of 1.08 * ratio() < 0.85 ? element.querySelectorAll("mtd > mstyle > mrow, semantics > mrow > mstyle") : []) {
    if (line.getBoundingClientRect().width > element.clientWidth && !line.querySelector("mtable")) wrapAtSigns(line);
  }
  const largest = element.querySelector(".wraps") ? 0.9 : 1.1;
  if (ratio() < 1 || largest < 1) element.style.fontSize = `${Math.max(0.75, Math.min(largest, 1.08 * ratio()))}rem`;
}
