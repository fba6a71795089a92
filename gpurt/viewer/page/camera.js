// Moves the camera nearer and farther, lets it fall, and brings the hole back into view.
import { byId, notify } from "./dom.js?token=TOKEN";
import { numberOf, show, steer, view, withChanges } from "./view.js?token=TOKEN";

const FALL_SECONDS = 9, FALL_ANGLE = 112; // degrees: the view widens to this, as the shadow grows
const FRAMING = ["fov", "view_angle", "center", "camera_yaw", "camera_pitch", "camera_velocity"];
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const precise = (value, digits = 5) => Number(value.toPrecision(digits));
let falling = 0;

// Whether the shadow would fill the width of a picture that is centred on it.
function showsOnlyShadow(distance, fov) {
  const { shadow, horizon, center, camera_yaw, camera_pitch, camera_motion, gravity } = view.values;
  if (Math.hypot(...center) > 0.7 * shadow || camera_yaw || camera_pitch || camera_motion !== "rest") return false;
  if (!distance) return fov < 2.2 * shadow;
  const sine = (shadow / distance) * (gravity ? Math.sqrt(1 - horizon / distance) : 1);
  const radius = sine < 1 && distance > 1.5 * horizon ? (Math.asin(sine) * 180) / Math.PI : 180;
  return 2.2 * radius > numberOf("view_angle");
}

export function approach(factor) {
  const distance = view.values.camera_distance && clamp(numberOf("camera_distance") * factor, view.values.nearest, 1e8);
  const fov = clamp(numberOf("fov") * factor, 1e-9, 1e8);
  if (factor < 1 && showsOnlyShadow(distance, fov)) {
    return notify("hint", ["Any nearer, the shadow would fill the view. Shift and drag to its edge to zoom on, or press Fall."], 5);
  }
  steer(distance ? { camera_distance: precise(distance), view_angle: precise(numberOf("view_angle")) } : { fov: precise(fov) });
}

// Undoes all framing. A near camera goes back to its preset's place, or to outside the disk.
export function fit() {
  fall(false);
  const changes = Object.fromEntries(FRAMING.map((name) => [name, undefined]));
  const { camera_distance, camera_motion, r_out, horizon } = view.values;
  if (camera_motion === "fall") changes.camera_motion = undefined;
  if (view.presets.find(({ name }) => name === view.options.preset)?.distance) changes.camera_distance = undefined;
  else if (camera_distance) changes.camera_distance = precise(clamp(camera_distance, 2 * Math.max(r_out, 4 * horizon), 1e8));
  show(withChanges(view.options, changes));
}

// A free fall from where the camera is, through the horizon. Its proper time goes as r^(3/2).
export function fall(wanted = !falling) {
  cancelAnimationFrame(falling);
  falling = 0;
  if (wanted && !view.values.gravity) return notify("hint", ["Nothing falls with gravity off."], 4);
  byId("fall").setAttribute("aria-pressed", wanted);
  byId("fall").textContent = wanted ? "Stop" : "Fall";
  if (!wanted) return;
  const { horizon, end_of_fall, r_out, camera_distance, view_angle, projection } = view.values;
  const end = Math.max(end_of_fall, 0.6 * horizon), farthest = 3 * Math.max(r_out, 4 * horizon);
  const start = camera_distance > 1.1 * end ? Math.min(camera_distance, farthest) : 0.6 * farthest;
  const narrow = camera_distance === start ? view_angle : 60, wide = projection === "pinhole" ? Math.max(narrow, FALL_ANGLE) : narrow;
  let began;
  falling = requestAnimationFrame(function step(now) {
    // The clock slows towards the end, or the horizon would pass within a few frames.
    const fraction = Math.min((now - (began ??= now)) / 1000 / FALL_SECONDS, 1), left = (1 - fraction) ** 3;
    const distance = (end ** 1.5 + left * (start ** 1.5 - end ** 1.5)) ** (2 / 3);
    const angle = narrow + (wide - narrow) * Math.min(1.3 * fraction, 1);
    steer({ camera_motion: "fall", camera_distance: precise(distance), view_angle: precise(angle), center: [0, 0] });
    if (fraction < 1) return void (falling = requestAnimationFrame(step));
    fall(false);
    notify("hint", [`The camera is ${end < horizon ? "inside" : "just above"} the horizon. Fit brings it back.`], 6);
  });
}
