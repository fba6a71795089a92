// A control for each option that the server lists.
import { byId, element, notify, rounded } from "./dom.js?token=TOKEN";
import { ask } from "./connection.js?token=TOKEN";
import { show, view, withChanges } from "./view.js?token=TOKEN";

const UPLOAD = "upload a file…";
const OF_NEAR_CAMERA = ["view_angle", "projection", "camera_yaw", "camera_pitch", "camera_motion", "camera_velocity"];
const controls = new Map();
const refused = new Map(); // refused values, which a change of another option may yet make valid
let edits = [], checking = false, mostBytes;

export function showError(name, message) {
  const control = controls.get(name);
  if (!control) return notify("error", [message], 8);
  control.message.textContent = message;
  control.input.setAttribute("aria-invalid", Boolean(message));
  if (message) control.root.closest("details")?.setAttribute("open", "");
  if (message && !control.root.offsetParent) notify("error", [message], 8);
}

export function clearErrors() {
  refused.clear();
  for (const name of controls.keys()) showError(name, "");
}

// A change, with those that it needs in order to do what is meant.
function withCompanions(name, value) {
  const own = { [name]: value };
  if (name === "camera_distance" && value === "infinity") { // where there is no camera to aim or move
    for (const other of OF_NEAR_CAMERA) own[other] = undefined;
  } else if (name === "camera_distance" && view.values.camera_distance && !view.options.fov) {
    own.view_angle = Number(view.values.view_angle.toPrecision(5)); // or it would widen to fit the disk
  } else if (name === "camera_motion" && value !== "rest") {
    if (!view.values.camera_distance) own.camera_distance = 2 * view.values.r_out;
    if (value === "orbit") own.inclination = 90;
  } else if (name === "gravity" && !value) {
    own.camera_motion = undefined;
  }
  return own;
}

async function tryEdit(name, value, gesture) {
  if (name === "preset") {
    clearErrors();
    return show(value ? { preset: value } : {});
  }
  refused.delete(name);
  const own = withCompanions(name, value);
  let answer;
  for (const changes of refused.size ? [{ ...Object.fromEntries(refused), ...own }, own] : [own]) {
    answer = await ask("check", { options: withChanges(view.options, changes) });
    if (answer.error) {
      showParameters(answer.parameters, false);
      continue;
    }
    for (const settled of Object.keys(changes)) {
      refused.delete(settled);
      showError(settled, "");
    }
    return show(withChanges(view.options, changes), { gesture });
  }
  refused.set(name, value);
  showError(name, answer.error);
}

// The server checks one change at a time. Of a slider's many values, only the newest is sent.
async function edit(name, value, gesture = false) {
  edits = [...edits.filter((waiting) => waiting[0] !== name), [name, value, gesture]];
  if (checking) return;
  checking = true;
  while (edits.length) await tryEdit(...edits.shift());
  checking = false;
  refresh();
}

export async function settled() {
  while (checking) await new Promise((resolve) => setTimeout(resolve, 10));
  return [...refused.keys()].filter((name) => controls.get(name).spec.place === "export");
}

export function chooseFile(use) {
  const chooser = byId("chooser");
  chooser.value = "";
  chooser.onchange = () => chooser.files[0] && use(chooser.files[0]);
  chooser.click();
}

export async function upload(file, option) {
  if (file.size > mostBytes) return { error: `an upload may have up to ${mostBytes / 2 ** 30} GiB` };
  notify("upload", [`Reading ${file.name}…`]);
  const answer = await ask("upload", file, { name: file.name, ...(option && { option }) });
  notify("upload", answer.notices ?? [], 12);
  view.files = answer.files ?? view.files;
  return answer;
}

function menu(spec) {
  const input = element("select");
  input.onchange = () => {
    if (input.value !== UPLOAD) return edit(spec.name, input.value || undefined);
    input.value = input.dataset.shown;
    chooseFile(async (file) => {
      const answer = await upload(file, spec.name);
      if (answer.error) showError(spec.name, answer.error);
      else edit(spec.name, answer.handle);
    });
  };
  return input;
}

function fillMenu({ spec, input }, value) {
  const files = view.files.filter((file) => file.option === spec.name);
  const entries = [
    ...(spec.optional ? [["", spec.default === "none" ? "none" : "auto"]] : []),
    ...spec.words.map((word) => [word, spec.titles[word] ?? word]),
    ...files.map((file) => [file.handle, file.name]),
    ...(spec.kind === "file" ? [[UPLOAD, UPLOAD]] : []),
  ];
  if (entries.length !== input.length) {
    input.replaceChildren(...entries.map(([key, text]) => element("option", { value: key }, text)));
  }
  const shown = entries.some(([key]) => key === value) ? value : entries[0][0];
  if (input.dataset.shown !== shown || document.activeElement !== input) input.value = shown;
  input.dataset.shown = shown;
}

function field(spec) {
  const input = element("input", { type: "text", spellcheck: "false", autocomplete: "off" });
  input.onchange = () => edit(spec.name, input.value.trim() || undefined);
  input.onkeydown = (event) => {
    const way = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    const now = Number(input.value || input.placeholder);
    if (!way || spec.kind !== "number" || Number.isNaN(now)) return;
    event.preventDefault();
    input.value = spec.whole ? now + way : rounded(now + way * (Math.abs(now) * 0.05 || 0.1));
    edit(spec.name, input.value, true);
  };
  return input;
}

// The camera's distance runs by its logarithm, from as near as it may be. The far end is infinity.
const FARTHEST = 2.5;

function distanceSlider(label) {
  const range = element("input", { type: "range", min: 0, max: FARTHEST, step: 0.005, "aria-label": label });
  range.oninput = () => {
    const distance = Math.max(Number((10 ** range.valueAsNumber).toPrecision(3)), view.values.nearest);
    edit("camera_distance", range.valueAsNumber < FARTHEST - 0.01 ? distance : "infinity", true);
  };
  return range;
}

function placeSlider({ spec, range }, value) {
  if (spec.name !== "camera_distance") {
    range.classList.toggle("unset", value == null);
    return void (range.value = value ?? range.min);
  }
  range.min = (Math.floor(200 * Math.log10(view.values.nearest ?? 1)) / 200).toFixed(3);
  range.value = value == null ? FARTHEST : Math.log10(value);
}

function slider(spec, label) {
  if (spec.name === "camera_distance") return distanceSlider(label);
  const [low, high] = spec.slider;
  const step = spec.whole ? 1 : 10 ** Math.floor(Math.log10((high - low) / 150));
  const [min, max] = [Math.floor(low / step) * step, Math.ceil(high / step) * step].map((end) => rounded(end, 8));
  const range = element("input", { type: "range", min, max, step, "aria-label": label });
  range.oninput = () => edit(spec.name, Math.min(Math.max(range.valueAsNumber, low), high), true);
  return range;
}

function build(spec) {
  const id = `option-${spec.name}`, { label } = spec;
  let input;
  if (spec.kind === "switch") {
    input = element("input", { type: "checkbox" });
    input.onchange = () => edit(spec.name, input.checked);
  } else {
    input = ["choice", "file"].includes(spec.kind) ? menu(spec) : field(spec);
  }
  input.id = id;
  input.setAttribute("aria-describedby", `${id}-message ${id}-needs ${id}-help`);
  const range = (spec.slider || spec.name === "camera_distance") && spec.place !== "export" ? slider(spec, label) : "";
  const message = element("p", { id: `${id}-message`, class: "message", role: "alert" });
  const needs = element("p", { id: `${id}-needs`, class: "help needs" });
  const root = element(
    "div",
    { class: "control", title: `${spec.help} Default: ${spec.default}. Its option is ${spec.name}.` },
    element("label", { for: id }, `${label} `, element("small", {}, spec.unit)),
    input,
    range,
    message,
    needs,
    element("p", { id: `${id}-help`, class: "help" }, spec.help),
  );
  root.lastChild.hidden = spec.place === "front"; // which has room only for the controls
  if (spec.kind === "text" && spec.words.length) {
    input.setAttribute("list", `${id}-words`);
    root.append(element("datalist", { id: `${id}-words` }, ...spec.words.map((value) => element("option", { value }))));
  }
  controls.set(spec.name, { spec, root, input, range, message, needs });
  return root;
}

// A formula's named parameters have controls for as long as it needs them or they have values. They
// also come with the refusal of a formula that lacks their values, which is then tried again.
export function showParameters(specs = [], isWhole = true) {
  const wanted = new Set(specs.map((spec) => spec.name));
  for (const [name, { spec, root }] of controls) {
    if (!spec.isParameter || wanted.has(name) || !isWhole || refused.size || checking) continue;
    root.remove();
    controls.delete(name);
  }
  for (const spec of specs.filter(({ name }) => !controls.has(name))) {
    controls.get("mass").root.before(build({ ...spec, isParameter: true }));
  }
}

const asText = (value, digits) =>
  [value].flat().map((part) => (typeof part === "number" ? rounded(part, digits) : part)).join(",");

function refresh() {
  for (const control of controls.values()) {
    const { spec, root, input, range, needs } = control, { name } = spec;
    const given = view.options[name], value = view.values[name];
    root.classList.toggle("set", given !== undefined);
    root.classList.toggle("idle", name in view.idle);
    needs.textContent = name in view.idle ? `Needs ${view.idle[name]}.` : "";
    if (refused.has(name) || checking) continue;
    if (spec.kind === "switch") input.checked = Boolean(given ?? value);
    else if (input.tagName === "SELECT") fillMenu(control, given ?? value ?? "");
    else {
      if (name !== "res") input.placeholder = value == null ? spec.default : asText(value, 4);
      const text = given === undefined ? "" : name === "res" ? [given].flat().join("x") : asText(given, 12);
      if (input.dataset.shown !== text || document.activeElement !== input) input.value = text;
      input.dataset.shown = text;
      if (range) placeSlider(control, typeof given === "number" ? given : value);
    }
  }
}

export function buildControls(start) {
  mostBytes = start.upload;
  const folds = new Map();
  for (const spec of start.controls) {
    if (spec.alternative) view.alternatives[spec.name] = spec.alternative;
    if (spec.place === "front" || spec.name === "res") {
      byId(spec.name === "res" ? "export-size" : "front").append(build(spec));
      continue;
    }
    if (!folds.has(spec.group)) {
      folds.set(spec.group, element("details", {}, element("summary", {}, spec.group)));
      byId(spec.place === "export" ? "export-more" : "groups").append(folds.get(spec.group));
    }
    folds.get(spec.group).append(build(spec));
  }
  view.addEventListener("change", refresh);
  view.addEventListener("values", refresh);
}
