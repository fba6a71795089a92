// Shows the ray through one pixel: its path round the hole, and what it met.
import { byId, element, notify, rounded, svgElement } from "./dom.js?token=TOKEN";
import { ask } from "./connection.js?token=TOKEN";
import { pictureSize } from "./picture.js?token=TOKEN";
import { view } from "./view.js?token=TOKEN";

const ROWS = [
  ["order", (hit) => hit.order],
  ["radius, R_S", (hit) => hit.radius],
  ["redshift g", (hit) => hit.redshift],
  ["temperature, K", (hit) => hit.temperature],
  ["delay, R_S/c", (hit) => hit.delay],
];
let place = null, asking = false, outdated = false;

function describeRay({ fate, hits }) {
  if (fate === "outside") return "This lies beyond the lens's circle.";
  const ending = { escaped: "the sky", captured: "the hole" }[fate];
  if (view.values.is_hot_gas) return `Traced back from the camera, this ray ends in ${ending}. It gathers light wherever it meets gas.`;
  if (!hits.length) return `Traced back from the camera, this ray misses the disk and ends in ${ending}.`;
  const { order, azimuth } = hits[0];
  const side = Math.cos(azimuth) < -0.5 ? "far side" : Math.cos(azimuth) > 0.5 ? "near side" : "flank";
  const way = order
    ? `, and crossed the disk's plane ${order === 1 ? "once" : `${order} times`} on its way round the hole`
    : side === "far side" ? ". The hole bent it, so that side seems to stand beyond the shadow" : "";
  return `This light left the disk's ${side}${way}.${ending ? ` Behind the gas lies ${ending}.` : ""}`;
}

// Draws the side view or the top view, with the camera to the right. `axis` points up the page.
function diagram(svg, ray, axis, reach) {
  const at = (point) => [point[0] / reach, -point[axis] / reach];
  const circle = (r) => `M${-r},0a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
  const parts = [svgElement("circle", { class: "hole", r: ray.horizon / reach })];
  if (ray.disk) {
    const [inner, outer] = ray.disk.map((r) => Math.min(r / reach, 2));
    const [kind, d] = axis === 1
      ? ["disk", circle(inner) + circle(outer)]
      : ["edge", `M${-outer},0H${-inner}M${inner},0H${outer}`];
    parts.push(svgElement("path", { class: kind, d }));
  }
  // Far points are pulled in along their segments, since SVG loses precision at large coordinates.
  const points = ray.points.map(at).map((point, n, all) => {
    const near = all[n ? n - 1 : 1] ?? point, length = Math.hypot(point[0] - near[0], point[1] - near[1]);
    const far = length > 1e3 && Math.hypot(...point) > Math.hypot(...near);
    return far ? point.map((value, k) => near[k] + ((value - near[k]) * 1e3) / length) : point;
  });
  parts.push(svgElement("polyline", { class: "path", points: points.join(" ") }));
  for (const { radius, azimuth } of ray.hits) {
    const [cx, cy] = at([radius * Math.cos(azimuth), radius * Math.sin(azimuth), 0]);
    parts.push(svgElement("circle", { class: "hit", cx, cy, r: 0.035 }));
  }
  svg.setAttribute("viewBox", "-1 -1 2 2");
  svg.replaceChildren(...parts);
}

function draw(ray) {
  const closest = Math.min(...ray.points.map((point) => Math.hypot(...point)), 1e9);
  const reach = 1.25 * Math.max(6, closest, ...ray.hits.map((hit) => hit.radius));
  diagram(byId("ray-side"), ray, 2, reach);
  diagram(byId("ray-top"), ray, 1, reach);
  byId("ray-title").textContent = `The ray at x = ${rounded(ray.x, 3)}, y = ${rounded(ray.y, 3)} R_S`;
  byId("ray-story").textContent = `${describeRay(ray)} The camera is to the right.`;
  const cell = (value) => element("td", {}, value == null ? "–" : rounded(value));
  const rows = ROWS.map(([name, of]) => element("tr", {}, element("th", { scope: "row" }, name), ...ray.hits.map(of).map(cell)));
  byId("ray-hits").replaceChildren(...(ray.hits.length ? rows : []));
  byId("ray").hidden = false;
}

async function update() {
  outdated = true;
  if (asking) return;
  asking = true;
  while (outdated && place) {
    outdated = false;
    const ray = await ask("ray", { options: view.options, ...pictureSize(), ...place });
    if (ray.error) notify("error", [ray.error], 8);
    else if (place) draw(ray);
    await new Promise((resolve) => setTimeout(resolve, 100)); // leave the frames some time
  }
  asking = false;
}

export function showRay(across, down) {
  const within = (fraction) => Math.min(Math.max(fraction, 0), 1);
  place = { across: within(across), down: within(down) };
  Object.assign(byId("marker").style, { left: `${100 * place.across}%`, top: `${100 * place.down}%` });
  byId("marker").hidden = false;
  byId("ray").classList.toggle("right", across < 0.45);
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
