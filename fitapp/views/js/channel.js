// Requests to the server, each answered by a message that carries its id.
import { markComponentsKnown } from "./bokeh.js";

// The person's requests that await an answer. Each component has its own copy of this module.
export const unanswered = (window.fitappUnanswered ??= new Set());

export function openChannel(model, pending = unanswered) {
  const waiting = new Map();
  let lastId = 0;
  model.on("msg:custom", (message) => {
    waiting.get(message.reply)?.(message);
    waiting.delete(message.reply);
  });
  return (message) =>
    new Promise((resolve) => {
      waiting.set(++lastId, resolve);
      pending.add(message);
      markComponentsKnown();
      model.send_msg({ ...message, id: lastId });
    }).finally(() => pending.delete(message));
}

// Keeps one request in flight and sends only the newest one after it, so that lag never builds up.
export function newestOnly(send) {
  let next = null;
  let running = null;
  async function drain() {
    let reply;
    while (next) {
      const message = next;
      next = null;
      reply = await send(message);
    }
    running = null;
    return reply;
  }
  return (message) => {
    next = message;
    return (running ??= drain());
  };
}

export function isTyping(event) {
  return event.composedPath()[0].matches?.("input:not([type=checkbox], [type=file]), textarea, select") ?? false;
}

export function isWriting(event) {
  return event.composedPath()[0].matches?.("input[type=text], textarea") ?? false;
}
