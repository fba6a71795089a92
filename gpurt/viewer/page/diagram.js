// Draws a ray round the hole, from the side or from above. The camera is to the right.
import { svgElement } from "./dom.js?token=TOKEN";

const EDGE = 0.8; // of the drawing, at which a camera that lies beyond it is shown
const circle = (r) => `M${-r},0a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
const isInside = (point, edge) => Math.max(...point.map(Math.abs)) <= edge;
const degrees = (from, to) => (Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI;

// Points along a polyline, close together wherever it passes through the drawing. Far ones are
// left out, since SVG loses precision at large coordinates.
function resampled(points) {
  return points.slice(1).flatMap((to, n) => {
    const from = points[n], length = Math.hypot(to[0] - from[0], to[1] - from[1]);
    const [near, far] = Math.hypot(...from) < Math.hypot(...to) ? [from, to] : [to, from];
    const shown = Math.min(length, 4), count = Math.ceil(shown / 0.02);
    const along = Array.from({ length: count + 1 }, (_, k) => (k * shown) / (count * length || 1));
    const line = along.map((t) => near.map((value, axis) => value + t * (far[axis] - value)));
    return (near === from ? line : line.reverse()).filter((point) => isInside(point, 4));
  });
}

const glyph = (kind, d, at, angle) => svgElement("path", { class: kind, d, transform: `translate(${at}) rotate(${angle})` });

// `axis` is the coordinate that points up the page: 1 from above, and 2 from the side.
export function diagram(svg, ray, axis, reach) {
  const at = (point) => [point[0] / reach, -point[axis] / reach];
  const parts = [];
  if (ray.disk) {
    const [inner, outer] = ray.disk.map((r) => Math.min(r / reach, 2));
    const [kind, d] = axis === 1 ? ["disk", circle(inner) + circle(outer)] : ["edge", `M${-outer},0H${-inner}M${inner},0H${outer}`];
    parts.push(svgElement("path", { class: kind, d }));
  }
  if (ray.photon_sphere) parts.push(svgElement("circle", { class: "sphere", r: ray.photon_sphere / reach }));
  parts.push(svgElement("circle", { class: "hole", r: ray.horizon / reach }));
  const points = resampled(ray.points.map(at)), seen = points.filter((point) => isInside(point, EDGE));
  parts.push(svgElement("polyline", { class: "path", points: points.join(" ") }));
  for (const { place, is_main } of ray.hits) {
    const [cx, cy] = at(place);
    parts.push(svgElement("circle", { class: is_main ? "hit main" : "hit", cx, cy, r: is_main ? 0.045 : 0.025 }));
  }
  if (seen.length > 3) {
    // The points run from the camera, and the light runs the other way.
    for (const index of [0.3, 0.75].map((fraction) => Math.floor(fraction * (seen.length - 2)))) {
      parts.push(glyph("arrow", "M-.05,-.045L.05,0L-.05,.045z", seen[index], degrees(seen[index + 2], seen[index])));
    }
    parts.push(glyph("camera", "M0,-.045L-.05,0V-.055H-.17V.055H-.05V0L0,.045z", seen[0], degrees(seen[0], seen[2])));
  }
  svg.setAttribute("viewBox", "-1 -1 2 2");
  svg.replaceChildren(...parts);
}
