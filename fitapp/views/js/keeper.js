// Brings the work back when the page loads, stores it as it changes, and returns after a lost connection.
import { onConnectionLost, panelScript } from "./bokeh.js";
import { newestOnly, openChannel, unanswered } from "./channel.js";
import { openShelf } from "./shelf.js";
import { saveBlob, sendInChunks } from "./transfer.js";

const ATTEMPTS = "fitapp restoring";
const MAX_ATTEMPTS = 2; // work that brings the page or the server down must not do so for ever
const SETTLING = 8000; // an attempt has succeeded if the page lives this long, or is left in good order
const CHANGES_LOST = "fitapp changes lost";
const PING_EVERY = 4000;
const SILENCE = 6000; // a browser would take minutes to give up on a network that has gone quiet
const AT_RISK = "A reload or a lost connection would lose your work, so save it as a project.";

export function render({ model, el }) {
  const send = openChannel(model, new Set());
  const shelf = openShelf();
  const banner = openBanner(el);
  let work = null; // the newest whole work, with its table if that is small enough
  let held = {}; // the last table that the server gave or refused, and its number
  let kept = true;
  let connected = true;

  const projectOf = ({ beginning, table, ending }) => new Blob([beginning, table, ending]);
  const saveCopy = (copy) => saveBlob(copy.filename, projectOf(copy));

  async function fetchTable() {
    const first = await send({ order: "table", offset: 0 });
    const pieces = [first];
    while (pieces.at(-1).next) pieces.push(await send({ order: "table", offset: pieces.at(-1).next }));
    return { number: first.tableNumber, refusal: first.error, table: first.error ? undefined : pieces.map(({ text }) => text).join("") };
  }

  const keep = newestOnly(async (offer) => {
    if (offer.tableNumber > (held.number ?? -1)) held = await fetchTable();
    if (offer.tableNumber !== held.number) return; // a later offer is waiting
    work = { ...offer, table: held.table };
    let fault = held.refusal;
    try {
      await shelf.write(work);
    } catch {
      fault ??= "This browser's storage is full or switched off.";
      // Otherwise a reload would show older work as though it were the latest.
      await shelf.write({ ...work, beginning: "", table: undefined }).catch(() => {});
    }
    if (!fault) forgetLink();
    if (kept && fault) warn(fault);
    if (!fault) banner.hide("risk");
    kept = !fault;
  });
  let latest = null;
  model.on("msg:custom", ({ offer }) => offer && keep((latest = { ...offer, edited: Date.now() })));
  // Other tabs may have pushed this one's work off the shelf while it lay idle.
  const renew = () => latest && kept && keep(latest);
  window.addEventListener("focus", renew);

  function warn(fault) {
    const save = () => (work?.table === undefined ? pressSave() : saveCopy(work));
    banner.show("risk", `${fault} ${AT_RISK}`, { "Save now": save, OK: null });
  }

  async function openLink(link) {
    const { error } = await send({ order: "link", link });
    if (error) banner.show("arrival", `${error} This is the default view.`, { OK: null });
  }

  async function restore(stored) {
    const attempts = Number(sessionStorage.getItem(ATTEMPTS));
    if (stored.table === undefined) {
      return banner.show("arrival", `The browser could not keep your last work. If you saved it, open ${stored.filename}.`, { OK: null });
    }
    const giveUp = (why) => {
      shelf.keepEarlier();
      banner.show("arrival", `${why} This is the default view.`, { "Download that work": () => saveCopy(stored), OK: null });
    };
    const succeed = () => connected && sessionStorage.removeItem(ATTEMPTS);
    if (attempts >= MAX_ATTEMPTS) {
      succeed();
      return giveUp("Restoring your last work failed twice. Reload to try again.");
    }
    sessionStorage.setItem(ATTEMPTS, attempts + 1);
    banner.show("arrival", "Restoring your work…", {});
    const { error, tableNumber } = await sendInChunks(send, { order: "restore" }, projectOf(stored));
    setTimeout(succeed, SETTLING);
    window.addEventListener("pagehide", succeed);
    if (error) return giveUp(error);
    held = { number: tableNumber, table: stored.table };
    await keep((latest = { ...stored, tableNumber }));
    if (stored.own) banner.hide("arrival");
    else banner.show("arrival", "Your last work is back.", { "Start afresh": () => send({ order: "afresh" }), OK: null }, 15_000);
  }

  async function arrive() {
    const link = new URLSearchParams(location.search).get("link");
    try {
      const stored = link === null ? await shelf.read() : await openLink(link);
      if (stored) await restore(stored);
      if (sessionStorage.getItem(CHANGES_LOST)) {
        sessionStorage.removeItem(CHANGES_LOST);
        banner.show("lost", "Your last changes did not reach the server. This is your work from before them.", { OK: null });
      }
    } catch {
      kept = false;
      banner.hide("arrival");
      banner.show("risk", `This browser's storage cannot be used. ${AT_RISK}`, { "Save now": pressSave, OK: null });
    }
    await send({ order: "begin" });
  }

  const isWhole = () => work?.table !== undefined && latest.tableNumber === held.number;

  function warnOfSilence() {
    if (!connected) return;
    const actions = { ...(isWhole() && { "Save earlier work": () => saveCopy(work) }), Reload: () => location.reload() };
    banner.show("connection", "The server is not answering. Changes made now are not kept until it does.", actions, Infinity, true);
  }

  async function ping() {
    if (!connected) return;
    const quiet = Date.now() - (latest?.edited ?? 0);
    if (quiet >= 0 && quiet < PING_EVERY) return void setTimeout(ping, PING_EVERY - quiet);
    const earlier = [...unanswered];
    const alarm = setTimeout(warnOfSilence, SILENCE);
    await send({ order: "ping" });
    clearTimeout(alarm);
    if (!connected) return;
    // These have arrived, since messages keep their order. A view that has closed hears no answer.
    for (const request of earlier) unanswered.delete(request);
    banner.hide("connection");
    setTimeout(ping, PING_EVERY);
  }

  async function awaitServer() {
    if (!connected) return;
    connected = false;
    const whole = isWhole();
    const safe = !latest || (kept && whole);
    const lost = [...unanswered].some(({ kind }) => kind !== "probe" && kind !== "trial"); // these two only look
    const subject = lost ? "Your last changes did not reach it. The work from before them" : "Your work";
    const next = safe ? `${subject} is kept in this browser, and comes back as soon as the server answers.` : "Your latest work could not be kept in this browser.";
    const actions = { ...(whole && { "Save now": () => saveCopy(work) }), ...(!safe && { Reload: () => location.reload() }) };
    for (const name of ["arrival", "risk"]) banner.hide(name);
    banner.show("connection", `The connection to the server is lost, so changes have no effect. ${next}`, actions, Infinity, true);
    if (!safe) return;
    await untilServerAnswers();
    await renew();
    if (lost && kept) sessionStorage.setItem(CHANGES_LOST, "yes");
    location.reload();
  }

  onConnectionLost(awaitServer);
  arrive();
  setTimeout(ping, PING_EVERY);
}

// A reload now means the edits, and no longer the link that they began from.
function forgetLink() {
  const address = new URL(location.href);
  if (!address.searchParams.has("link")) return;
  address.searchParams.delete("link");
  history.replaceState(history.state, "", address);
}

function pressSave() {
  document.dispatchEvent(new KeyboardEvent("keydown", { key: "s", ctrlKey: true }));
}

// Asks for a script, since asking for the page would start a session each time.
async function untilServerAnswers() {
  const src = panelScript();
  const answers = () => fetch(src, { method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(10_000) }).then(({ ok }) => ok, () => false);
  // The random wait spreads a class's return over a few seconds.
  do await new Promise((resolve) => setTimeout(resolve, 1000 + 2000 * Math.random()));
  while (!(await answers()));
}

function openBanner(el) {
  const area = el.appendChild(document.createElement("div"));
  Object.assign(area, { className: "stack", role: "status", ariaLabel: "Keeping" });
  const shown = new Map();
  const element = (tag, className, textContent) => Object.assign(document.createElement(tag), { className, textContent });
  const hide = (name) => shown.get(name)?.remove();

  // Each button closes the message, unless it `stays`.
  function show(name, text, actions, milliseconds = Infinity, stays = false) {
    hide(name);
    const box = element("div", `row notice ${name}`, "");
    box.append(element("p", "grow", text));
    for (const [caption, act] of Object.entries(actions)) {
      box.appendChild(element("button", "", caption)).onclick = () => {
        act?.();
        if (!stays) box.remove();
      };
    }
    shown.set(name, area.appendChild(box));
    if (milliseconds < Infinity) setTimeout(() => box.remove(), milliseconds);
  }
  return { show, hide };
}
