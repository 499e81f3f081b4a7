// The app may own the page, or share it with other things and other apps.

const OWNS_PAGE = Boolean(document.querySelector("meta[name=application-name][content=fitapp]"));

// The element that holds the whole of a node's app, and carries the classes of its layout.
export function appOf(node) {
  if (OWNS_PAGE) return document.body;
  while (node && !node.classList?.contains("fitapp")) node = node.parentNode ?? node.host;
  return node;
}

export function listenInApp(node, type, listener, options) {
  document.addEventListener(type, (event) => (OWNS_PAGE || event.composedPath().includes(appOf(node))) && listener(event), options);
}

export function tellApp(node, type, detail) {
  appOf(node)?.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true }));
}
