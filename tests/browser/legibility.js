// Lists the text on the page that is clipped or overlaps other text. Text on a canvas is not seen.

const SLACK = 2;
const parentOf = (node) => node.assignedSlot ?? node.parentElement ?? node.getRootNode().host;
const isShown = (element) => element.checkVisibility({ visibilityProperty: true, opacityProperty: true });

function* pieces(root) {
  for (const node of root.childNodes) {
    if (node.nodeType === Node.TEXT_NODE && node.data.trim()) {
      const owner = parentOf(node);
      const range = document.createRange();
      range.selectNodeContents(node);
      if (isShown(owner)) yield* [...range.getClientRects()].map((box) => ({ node, owner, box, text: node.data }));
    } else if (node.matches?.("math, select, input[type=text]")) {
      const text = node.selectedOptions?.[0]?.text ?? node.value ?? node.textContent;
      if (isShown(node)) yield { node, owner: parentOf(node), box: node.getBoundingClientRect(), text };
    } else if (node.matches?.(":not(style, script, textarea, [aria-hidden=true])")) {
      if (node.shadowRoot) yield* pieces(node.shadowRoot);
      yield* pieces(node);
    }
  }
}

function overflowsItsField({ node, text }) {
  if (node.localName !== "select") return node.localName === "input" && node.scrollWidth > node.clientWidth + SLACK;
  const pen = document.createElement("canvas").getContext("2d");
  pen.font = getComputedStyle(node).font;
  return pen.measureText(text).width > node.clientWidth - 26;
}

// What is left of a piece inside its ancestors. Scrolling down is fine; sideways, only for a table on a phone.
function inView(piece) {
  let { left, right, top, bottom } = piece.box;
  let clipped = overflowsItsField(piece);
  let floats = null;
  const swipes = innerWidth < 600 && piece.owner.closest("table");
  for (let holder = piece.owner; holder !== document.documentElement; holder = parentOf(holder)) {
    const { overflowX, overflowY, position, display } = getComputedStyle(holder);
    const frame = holder.getBoundingClientRect();
    if (position === "sticky" || position === "fixed") floats = holder;
    if (display === "contents" || right <= left || bottom <= top) continue;
    if (overflowX !== "visible") {
      clipped ||= (left < frame.left - SLACK || right > frame.right + SLACK) && !(swipes && overflowX === "auto");
      [left, right] = [Math.max(left, frame.left), Math.min(right, frame.right)];
    }
    if (overflowY !== "visible") {
      clipped ||= overflowY !== "auto" && (top < frame.top - 2 * SLACK || bottom > frame.bottom + 2 * SLACK);
      [top, bottom] = [Math.max(top, frame.top), Math.min(bottom, frame.bottom)];
    }
  }
  clipped ||= right > left && (left < -SLACK || right > document.documentElement.clientWidth + SLACK);
  return { ...piece, left, right, top, bottom, clipped, floats };
}

function overlap(one, other) {
  const across = Math.min(one.right, other.right) - Math.max(one.left, other.left);
  const down = Math.min(one.bottom, other.bottom) - Math.max(one.top, other.top);
  return one.node !== other.node && one.floats === other.floats && across > SLACK && down > 2 * SLACK;
}

export function textFaults() {
  const all = [...pieces(document.body)].map(inView);
  const quote = ({ text }) => `“${text.trim().slice(0, 40)}”`;
  return [
    ...all.filter((piece) => piece.clipped).map((piece) => `clipped: ${quote(piece)}`),
    ...all.flatMap((one, at) => all.slice(0, at).filter((other) => overlap(one, other)).map((other) => `${quote(one)} on ${quote(other)}`)),
  ];
}
