// Keeps the body's classes, and the address's `present`, as the server says, and tells it about the window.

export function render({ model }) {
  function show() {
    document.body.className = model.names;
    const address = new URL(location.href);
    if (document.body.classList.contains("presenting")) address.searchParams.set("present", "1");
    else address.searchParams.delete("present");
    if (address.href !== location.href) history.replaceState(history.state, "", address);
  }
  model.on("names", show);
  show();

  const narrow = matchMedia("(max-width: 600px)");
  const describe = () => model.send_msg({ address: location.origin + location.pathname, narrow: narrow.matches });
  narrow.addEventListener("change", describe);
  describe();

  document.querySelector(".skip").addEventListener("click", () => document.dispatchEvent(new Event("player-focus")));
}
