// Says why the page is empty when its websocket never opens. Bokeh tells only the console.
{
  const PATIENCE = 10_000;
  let heard = false;

  const explain = () => {
    const notice = document.getElementById("unconnected");
    for (const place of notice.querySelectorAll("span")) place.textContent = location.host;
    notice.hidden = heard;
  };

  window.WebSocket = class extends WebSocket {
    constructor(...options) {
      super(...options);
      setTimeout(explain, PATIENCE);
      this.addEventListener("close", explain);
      const hear = () => {
        heard = true;
        explain();
      };
      this.addEventListener("message", hear, { once: true });
    }
  };
}
