// HTTP requests to the server, and the link on which frames arrive.

const query = new URLSearchParams(location.search);
const viewer_token = query.get("viewer_token") ?? query.get("token");
const LOST = "The viewer does not answer. If it was started again, open its new address.";
const SOCKET_PATIENCE = 4000, RETRY = 2000; // milliseconds
let canPost = true;

export const address = (path, more = {}) =>
  new URL(`${path}?${new URLSearchParams({ ...more, viewer_token })}`, location.href).href;

// Where a proxy lets no POST through, a body goes in the address.
function request(path, body, more) {
  if (body instanceof Blob) return fetch(address(path, more), { method: "POST", body });
  const text = JSON.stringify(body ?? {});
  if (canPost && body) return fetch(address(path, more), { method: "POST", body: text });
  return fetch(address(path, { ...more, ...(body && { body: text }) }));
}

const isOurs = (response) => response.headers.has("X-Gpurt");

async function reasonOf(response, body) {
  if (isOurs(response)) return response.status === 413 ? "that is too long" : response.text();
  if (body instanceof Blob) return `The proxy did not let that file through (${response.status}). Give it to gpurt.view instead.`;
  return response.status >= 500 ? LOST : `The proxy in front of the viewer refused a request (${response.status}).`;
}

// Returns the server's answer, or an object with an `error`.
export async function ask(path, body, more) {
  try {
    const response = await request(path, body, more);
    const isAnswer = isOurs(response) && response.headers.get("Content-Type")?.includes("json");
    return isAnswer ? await response.json() : { error: await reasonOf(response, body) };
  } catch {
    return { error: LOST };
  }
}

// The link's events: open, lost, frame, refused and save.
export const live = new EventTarget();
const announce = (name, detail) => live.dispatchEvent(new CustomEvent(name, { detail }));
let transmit = null, arrivals = Promise.resolve();

export function send(message) {
  transmit?.(JSON.stringify(message));
  return Boolean(transmit);
}

async function unpack(data) {
  if (typeof data === "string") {
    const message = JSON.parse(data);
    return announce(message.kind ?? "refused", message);
  }
  try {
    const end = 4 + new DataView(data).getUint32(0);
    const about = JSON.parse(new TextDecoder().decode(data.slice(4, end))), file = new Blob([data.slice(end)]);
    announce("frame", { ...about, file, bitmap: await createImageBitmap(file) });
  } finally {
    send({ kind: "seen" });
  }
}

const receive = (data) => (arrivals = arrivals.then(() => unpack(data)).catch(console.error));

// Serves until the socket closes. Tells whether the viewer ever answered on it: a proxy may take a
// WebSocket that it cannot pass on.
function bySocket() {
  return new Promise((resolve) => {
    const socket = new WebSocket(address("live").replace(/^http/, "ws"));
    const patience = setTimeout(() => resolve(socket.close()), SOCKET_PATIENCE);
    socket.binaryType = "arraybuffer";
    socket.onopen = () => socket.send(JSON.stringify({ kind: "ping" }));
    socket.onmessage = () => {
      clearTimeout(patience);
      socket.onmessage = ({ data }) => receive(data);
      transmit = (text) => socket.send(text);
      announce("open", "socket");
    };
    socket.onclose = () => resolve(Boolean(transmit));
  });
}

// Long polling. Serves until a request fails, and returns the reason.
async function byPolling() {
  const { page, error } = await ask("join", {});
  if (error) return error;
  const waiting = [];
  let telling = false;
  transmit = async (text) => {
    waiting.push(text);
    if (telling) return;
    telling = true;
    // Of several requests for a frame, the server would keep only the last.
    const isFrame = (each) => each.startsWith('{"kind":"frame"');
    while (waiting.length) {
      const last = waiting.findLastIndex(isFrame);
      await ask("tell", waiting.splice(0).filter((each, n) => n === last || !isFrame(each)), { page });
    }
    telling = false;
  };
  addEventListener("pagehide", () => fetch(address("leave", { page }), { keepalive: true }));
  announce("open", "polling");
  for (let count = 0; ; count++) {
    const response = await request("hear", {}, { page, count }).catch(() => null);
    if (!response?.ok || !isOurs(response)) return LOST;
    const isText = response.headers.get("Content-Type").includes("json");
    receive(await (isText ? response.text() : response.arrayBuffer()).catch(() => "{}"));
  }
}

// Finds out whether POST works. A refusal by the viewer itself is returned, as that has a remedy.
export async function probe() {
  const response = await request("check", { options: {} }).catch(() => null);
  canPost = Boolean(response && isOurs(response));
  return canPost && !response.ok ? response.text() : "";
}

export async function connect() {
  for (;;) {
    const reason = (await bySocket()) ? LOST : await byPolling();
    transmit = null;
    announce("lost", reason);
    await new Promise((resolve) => setTimeout(resolve, RETRY));
  }
}
