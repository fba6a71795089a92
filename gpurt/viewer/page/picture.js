// Asks for frames as the view and the window change, and shows them.
import { showError, showParameters } from "./controls.js?token=TOKEN";
import { byId, notify, svgElement } from "./dom.js?token=TOKEN";
import { live, send } from "./connection.js?token=TOKEN";
import { show, view } from "./view.js?token=TOKEN";

const canvas = byId("picture");
let longestSide, backend, number = 0, planned = false, slow;
let lastGood = null;
const asked = new Map(); // the options of the frames that may yet come
let forLoop = null; // the number of a frame that the loop is waiting for, and what to call with it

export function pictureSize() {
  const { width, height } = byId("stage").getBoundingClientRect();
  const scale = Math.min(devicePixelRatio, longestSide / Math.max(width, height, 1));
  const side = (length) => Math.min(Math.max(Math.round(length * scale), 1), longestSide);
  return { width: side(width), height: side(height) };
}

function giveUpLoopFrame() {
  forLoop?.resolve(null);
  forLoop = null;
}

function requestFrame() {
  canvas.dataset.state = "waiting";
  giveUpLoopFrame();
  view.dispatchEvent(new Event("redraw"));
  if (planned) return;
  planned = true;
  requestAnimationFrame(() => {
    planned = false;
    const frame = { number: ++number, options: view.options, fine: byId("fine").checked };
    if (!send({ kind: "frame", ...frame, ...pictureSize() })) return;
    asked.set(number, view.options);
    slow ||= setTimeout(() => (byId("status").textContent = "Drawing…"), 700);
  });
}

// A frame with every pixel, which is not shown. It is null if the view changes before it comes.
export function loopFrame(options) {
  return new Promise((resolve) => {
    giveUpLoopFrame();
    forLoop = { number: ++number, resolve };
    if (!send({ kind: "frame", number, options, in_loop: true, ...pictureSize() })) giveUpLoopFrame();
  });
}

export function paint(bitmap, state, status) {
  [canvas.width, canvas.height] = [bitmap.width, bitmap.height];
  byId("status").textContent = `${bitmap.width} × ${bitmap.height} · ${status}`;
  canvas.getContext("bitmaprenderer").transferFromImageBitmap(bitmap);
  canvas.dataset.state = state;
}

function answered(upTo) {
  clearTimeout(slow);
  slow = 0;
  const options = asked.get(upTo);
  for (const key of asked.keys()) if (key < upTo) asked.delete(key);
  return options;
}

function draw({ detail: frame }) {
  const options = answered(frame.number);
  if (frame.number === forLoop?.number) return forLoop.resolve(frame);
  if (!options) return; // it was for a loop that has ended
  lastGood = options;
  const isFinal = frame.sharp && frame.number === number && !planned;
  paint(frame.bitmap, isFinal ? "sharp" : "coarse", `${Math.round(frame.seconds * 1000)} ms · ${backend}`);
  notify("frame", frame.notices);
  byId("ticks").setAttribute("viewBox", "0 0 1 1");
  byId("ticks").replaceChildren(...(frame.ticks ?? []).map(([x1, y1, x2, y2]) => svgElement("line", { x1, y1, x2, y2 })));
  showParameters(frame.parameters);
  view.values = frame.values;
  view.idle = frame.idle;
  view.isCurrent = frame.number === number && !planned;
  view.dispatchEvent(new Event("values"));
}

export function startPicture(start) {
  ({ side: longestSide, backend } = start);
  view.addEventListener("change", requestFrame);
  new ResizeObserver(requestFrame).observe(byId("stage"));
  live.addEventListener("frame", draw);
  live.addEventListener("open", ({ detail: kind }) => {
    canvas.dataset.link = kind;
    notify("link", []);
    requestFrame();
  });
  live.addEventListener("lost", ({ detail }) => notify("link", [detail]));
  live.addEventListener("refused", ({ detail }) => {
    const failed = answered(detail.number), fallback = lastGood ?? start.options;
    if (detail.number === forLoop?.number) giveUpLoopFrame();
    showError(detail.option, detail.error);
    if (failed === view.options && failed !== fallback) show(fallback, { recorded: true });
  });
}
