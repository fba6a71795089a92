// Shows the ray through one pixel: its path round the hole, and what it met.
import { byId, element, notify, rounded } from "./dom.js?token=TOKEN";
import { ask } from "./connection.js?token=TOKEN";
import { diagram } from "./diagram.js?token=TOKEN";
import { pictureSize } from "./picture.js?token=TOKEN";
import { view } from "./view.js?token=TOKEN";

const ROWS = [
  ["image (order)", (hit) => hit.order],
  ["radius, R_S", (hit) => hit.radius],
  ["redshift g", (hit) => hit.redshift],
  ["temperature, K", (hit) => hit.temperature],
  ["delay, R_S/c", (hit) => hit.delay],
];
const SHARE = ["share of the light, %", (hit) => Math.round(100 * hit.light)];
// `place` is in fractions of the picture. `last` is the ray that was found there, with the size that
// the picture had: if that changes, as when a phone is turned, the ray is found by its own x and y.
let place = null, last = null, asking = false, outdated = false;

function draw(ray) {
  const closest = Math.min(...ray.points.map((point) => Math.hypot(...point)), 1e9);
  const reach = 1.4 * Math.max(4.5, closest, ...ray.hits.map((hit) => hit.is_main * hit.radius));
  diagram(byId("ray-side"), ray, 2, reach);
  diagram(byId("ray-top"), ray, 1, reach);
  byId("ray-title").textContent = `The ray at x = ${rounded(ray.x, 3)}, y = ${rounded(ray.y, 3)} R_S`;
  byId("ray-story").textContent = ray.story;
  const cell = (value, hit) => element("td", { class: hit.is_main ? "main" : "" }, value == null ? "–" : rounded(value));
  const row = ([name, of]) => element("tr", {}, element("th", { scope: "row" }, name), ...ray.hits.map((hit) => cell(of(hit), hit)));
  byId("ray-hits").replaceChildren(...(ray.hits.length > 1 ? [...ROWS, SHARE] : ray.hits.length ? ROWS : []).map(row));
  byId("ray-terms").hidden = !ray.hits.length;
  byId("ray").hidden = false;
}

function mark(across, down) {
  place = { across, down };
  Object.assign(byId("marker").style, { left: `${100 * across}%`, top: `${100 * down}%` });
  byId("marker").hidden = false;
  byId("ray").classList.toggle("right", across < 0.45);
}

async function update() {
  outdated = true;
  if (asking) return;
  asking = true;
  while (outdated && place) {
    outdated = false;
    const size = pictureSize(), asked = place;
    const isInView = [place.across, place.down].every((fraction) => fraction >= 0 && fraction <= 1);
    const isSameRay = last && (!isInView || last.width !== size.width || last.height !== size.height);
    const ray = await ask("ray", { options: view.options, ...size, ...(isSameRay ? { x: last.x, y: last.y } : place) });
    if (ray.error) {
      notify("error", [ray.error], 8);
    } else if (place === asked) {
      last = { x: ray.x, y: ray.y, ...size };
      mark(ray.across, ray.down);
      draw(ray);
    }
    await new Promise((resolve) => setTimeout(resolve, 100)); // leave the frames some time
  }
  asking = false;
}

export function showRay(across, down) {
  last = null;
  mark(...[across, down].map((fraction) => Math.min(Math.max(fraction, 0), 1)));
  update();
}

// Moves the shown ray by some pixels. Returns whether there is one.
export function nudgeRay(right, down) {
  const { clientWidth, clientHeight } = byId("picture");
  if (place) showRay(place.across + right / clientWidth, place.down + down / clientHeight);
  return Boolean(place);
}

export function closeRay() {
  place = null;
  byId("ray").hidden = byId("marker").hidden = true;
}

byId("ray-close").onclick = closeRay;
view.addEventListener("values", () => place && update());
