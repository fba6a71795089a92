// Steers the view by pointer and keyboard.
import { byId, notify } from "./dom.js?token=TOKEN";
import { approach, clamp, fall, fit } from "./camera.js?token=TOKEN";
import { keepView } from "./keys.js?token=TOKEN";
import { play } from "./play.js?token=TOKEN";
import { closeRay, nudgeRay, showRay } from "./ray.js?token=TOKEN";
import { numberOf, steer, view } from "./view.js?token=TOKEN";

const canvas = byId("picture");
const DEGREES_A_PIXEL = 0.25;
const fixed = (value) => Number(value.toFixed(2));
const wrapped = (angle) => fixed(angle - 360 * Math.round(angle / 360));

// From the screen's right and down to the picture's own right and up.
function toPictureAxes(right, down) {
  const roll = ((numberOf("position_angle") ?? 0) * Math.PI) / 180;
  return [right * Math.cos(roll) - down * Math.sin(roll), -right * Math.sin(roll) - down * Math.cos(roll)];
}

function fly(right, down) {
  const [round, up] = toPictureAxes(right, down).map((pixels) => pixels * DEGREES_A_PIXEL);
  const changes = { inclination: fixed(clamp(numberOf("inclination") + up, 0, 180)) };
  if (!view.idle.camera_azimuth) changes.camera_azimuth = wrapped(numberOf("camera_azimuth") - round);
  else if (Math.abs(round) > 3 * Math.abs(up) + 1) {
    notify("hint", ["A smooth disk looks alike from all round. Choose a sky to see yourself fly."], 3);
  }
  steer(changes);
}

function pan(right, down) {
  const size = view.values.fov / canvas.clientWidth;
  const from = Array.isArray(view.options.center) ? view.options.center : view.values.center;
  const grain = clamp(Math.ceil(-Math.log10(size)) + 1, 0, 15);
  steer({ center: toPictureAxes(right, down).map((moved, axis) => Number((from[axis] - moved * size).toFixed(grain))) });
}

function fold() {
  byId("panel").hidden = !byId("panel").hidden;
  byId("fold").setAttribute("aria-expanded", !byId("panel").hidden);
}

function followPointers() {
  const pointers = new Map();
  let travelled = 0;
  const spread = () => {
    const [a, b] = pointers.values();
    return Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) || 1;
  };
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, event);
  };
  canvas.onpointermove = (event) => {
    const last = pointers.get(event.pointerId);
    if (!last) return;
    const before = pointers.size > 1 && spread();
    const moved = [event.clientX - last.clientX, event.clientY - last.clientY];
    pointers.set(event.pointerId, event);
    travelled += Math.hypot(...moved);
    if (before) approach(before / spread());
    else if (travelled > 4) (event.shiftKey || event.buttons > 1 ? pan : fly)(...moved);
  };
  canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onpointerup = (event) => {
    if (pointers.delete(event.pointerId) && travelled <= 4 && event.button === 0) {
      showRay(event.offsetX / canvas.clientWidth, event.offsetY / canvas.clientHeight);
    }
  };
  canvas.oncontextmenu = (event) => event.preventDefault();
  const scroll = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 8 : 1); // a touchpad's pinch
    approach(Math.exp(clamp(pixels, -200, 200) * 0.0012));
  };
  canvas.addEventListener("wheel", scroll, { passive: false });
}

function onKey(event) {
  if (event.key === "Escape") closeRay();
  const isFree = [canvas, document.body].includes(event.target);
  const isOnButton = event.target.matches("#bar button, #panel button") && ![" ", "Enter"].includes(event.key);
  if (event.ctrlKey || event.metaKey || !(isFree || isOnButton)) return;
  const arrow = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  const roll = (degrees) => () => steer({ position_angle: wrapped(numberOf("position_angle") + degrees) });
  const actions = {
    "+": () => approach(0.9),
    "=": () => approach(0.9),
    "-": () => approach(1 / 0.9),
    "[": roll(2),
    "]": roll(-2),
    " ": () => play(),
    f: fit,
    h: fold,
    k: keepView,
    enter: () => showRay(0.5, 0.3),
  };
  if (arrow && !event.altKey) {
    const moved = arrow.map((way) => way * 8);
    if (event.shiftKey) pan(...moved);
    else if (!nudgeRay(...moved)) fly(...moved);
  } else if (Object.hasOwn(actions, event.key.toLowerCase())) actions[event.key.toLowerCase()]();
  else return;
  event.preventDefault();
}

export function startGestures() {
  followPointers();
  addEventListener("keydown", onKey);
  byId("play").onclick = () => play();
  byId("fall").onclick = () => fall();
  byId("fit").onclick = fit;
  byId("fold").onclick = fold;
}
