// Requests to the server, each answered by a message that carries its id.

export function openChannel(model) {
  const waiting = new Map();
  let lastId = 0;
  model.on("msg:custom", (message) => {
    waiting.get(message.reply)?.(message);
    waiting.delete(message.reply);
  });
  return (message) =>
    new Promise((resolve) => {
      waiting.set(++lastId, resolve);
      model.send_msg({ ...message, id: lastId });
    });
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
