// HTTP requests to the server, and the WebSocket on which frames arrive.

const token = new URLSearchParams(location.search).get("token");
const LOST = "The viewer does not answer. If it was started again, open its new address.";

export const address = (path, query = {}) =>
  new URL(`${path}?${new URLSearchParams({ ...query, token })}`, location.href).href;

// Returns the server's answer, or an object with an `error`.
export async function ask(path, body, query) {
  const request = body && { method: "POST", body: body instanceof Blob ? body : JSON.stringify(body) };
  try {
    const response = await fetch(address(path, query), request);
    return response.status === 413 && !(body instanceof Blob)
      ? { error: "that is too long" }
      : await response.json();
  } catch {
    return { error: LOST };
  }
}

// The WebSocket's events: open, lost, frame, refused and save.
export const live = new EventTarget();
const announce = (name, detail) => live.dispatchEvent(new CustomEvent(name, { detail }));
let socket;

export function send(message) {
  const open = socket?.readyState === WebSocket.OPEN;
  if (open) socket.send(JSON.stringify(message));
  return open;
}

async function receive(data) {
  if (typeof data === "string") {
    const message = JSON.parse(data);
    return announce(message.kind ?? "refused", message);
  }
  try {
    const end = 4 + new DataView(data).getUint32(0);
    const about = JSON.parse(new TextDecoder().decode(data.slice(4, end)));
    announce("frame", { ...about, bitmap: await createImageBitmap(new Blob([data.slice(end)])) });
  } finally {
    send({ kind: "seen" });
  }
}

export function connect() {
  let queue = Promise.resolve();
  socket = new WebSocket(address("live").replace(/^http/, "ws"));
  socket.binaryType = "arraybuffer";
  socket.onopen = () => announce("open");
  socket.onmessage = ({ data }) => {
    queue = queue.then(() => receive(data)).catch(console.error);
  };
  socket.onclose = () => {
    announce("lost", LOST);
    setTimeout(connect, 2000);
  };
}
