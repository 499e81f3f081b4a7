// Files going up and coming down in pieces.

const CHUNK_BYTES = 2_000_000;

export async function sendInChunks(send, message, blob, onProgress) {
  for (let offset = 0; ; offset += CHUNK_BYTES) {
    const last = offset + CHUNK_BYTES >= blob.size;
    const chunk = await asBase64(blob.slice(offset, offset + CHUNK_BYTES));
    onProgress?.(offset / blob.size);
    const reply = await send({ ...message, chunk, first: offset === 0, last });
    if (last || reply.error) return reply;
  }
}

export function asBase64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "");
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

const arriving = new Map();

// The last piece carries the file's name. Blobs let the browser keep a large file out of the page's memory.
export function receivePiece(model, { download, place, content, filename, abandoned }) {
  const pieces = arriving.get(download) ?? [];
  arriving.delete(download);
  if (abandoned || place !== pieces.length) return;
  if (!filename) model.send_msg({ received: download });
  const text = atob(content);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  pieces.push(new Blob([bytes]));
  if (filename) saveBlob(filename, new Blob(pieces));
  else arriving.set(download, pieces);
}

export function saveBlob(filename, blob) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  link.download = filename;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// The button holds a relative address, so the link is right behind any proxy or prefix.
export function copyLink(button) {
  const address = new URL(button.dataset.copiesLink, location.href).href;
  // navigator.clipboard does not exist on plain HTTP, which is how a lab's server is usually reached.
  const fill = (event) => {
    event.clipboardData.setData("text/plain", address);
    event.preventDefault();
  };
  document.addEventListener("copy", fill);
  const copied = document.execCommand("copy");
  document.removeEventListener("copy", fill);
  if (!copied) return prompt("Copy this link:", address);
  const caption = button.firstChild.data;
  if (caption === "Copied") return;
  button.firstChild.data = "Copied";
  setTimeout(() => (button.firstChild.data = caption), 2000);
}
