// The work of each tab, in IndexedDB. Every page load writes to a slot of its own, so that no tab, not
// even a duplicated one, overwrites another. sessionStorage remembers the slot across a reload.

const SHELF = `fitapp ${location.pathname.replace(/\/$/, "")}`;
const MAX_SLOTS = 12;
const MAX_CHARACTERS = 300_000_000;
const PATIENCE = 5000; // a database that is blocked never answers

const answer = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

// Opened for each use, since the browser closes a connection when the person clears its storage.
async function transact(mode, use) {
  const request = indexedDB.open(SHELF, 1);
  request.onupgradeneeded = () => {
    request.result.createObjectStore("works", { keyPath: "slot" });
    request.result.createObjectStore("tables");
  };
  const late = new Promise((_, reject) => setTimeout(reject, PATIENCE, new Error("The storage does not answer.")));
  const database = await Promise.race([answer(request), late]);
  try {
    const transaction = database.transaction(["works", "tables"], mode);
    const finished = new Promise((resolve, reject) => {
      transaction.oncomplete = resolve;
      transaction.onabort = () => reject(transaction.error);
    });
    const using = use(transaction.objectStore("works"), transaction.objectStore("tables"));
    using.catch(() => transaction.error || transaction.abort()).catch(() => {});
    return (await Promise.all([using, finished]))[0];
  } finally {
    database.close();
  }
}

const newestFirst = (works, field) => works.sort((a, b) => (b[field] || 0) - (a[field] || 0));

export function openShelf() {
  const slot = crypto.getRandomValues(new Uint32Array(3)).join("-");
  let abandoned = null; // the slot that this tab had before a reload
  let storedTable = null;

  // This tab's work, or else the latest of any tab. Its table is undefined if it was not kept.
  const read = () =>
    transact("readonly", async (works, tables) => {
      const all = newestFirst(await answer(works.getAll()), "edited");
      const ownSlot = sessionStorage.getItem(SHELF);
      const own = all.find((work) => work.slot === ownSlot);
      const work = own ?? all[0];
      if (own && performance.getEntriesByType("navigation")[0]?.type === "reload") abandoned = own.slot;
      return work && { ...work, own: Boolean(own), table: await answer(tables.get(work.slot)) };
    });

  async function write({ beginning, ending, filename, edited, table }) {
    await transact("readwrite", async (works, tables) => {
      const others = newestFirst(await answer(works.getAll()), "seen").filter((work) => work.slot !== slot);
      let total = table?.length ?? 0;
      let count = 1;
      for (const other of others) {
        const stays = other.slot !== abandoned && ++count <= MAX_SLOTS && (total += other.size || 0) <= MAX_CHARACTERS;
        if (!stays) for (const store of [works, tables]) store.delete(other.slot);
      }
      works.put({ slot, beginning, ending, filename, edited, seen: Date.now(), size: table?.length ?? 0 });
      if (table === undefined) tables.delete(slot);
      else if (table !== storedTable || !(await answer(tables.count(slot)))) tables.put(table, slot);
    });
    storedTable = table;
    sessionStorage.setItem(SHELF, slot);
  }

  return { read, write, keepEarlier: () => (abandoned = null) };
}
