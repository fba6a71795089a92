// The view: the options that have been set, kept in the address so that Back and reloading work.

// The view fires "change" when the options change, and "values" when a frame reports their values.
// `idle` says what each option lacks, of those that have no effect on that frame, and `isCurrent`
// whether that frame shows the options as they now are. "redraw" means that a new frame is needed.
export const view = Object.assign(new EventTarget(), { options: {}, values: {}, idle: {}, alternatives: {}, files: [], presets: [] });

const NEVER = -Infinity;
let settling, lastEntry = NEVER;

export function withChanges(options, changes) {
  const next = { ...options };
  for (const [name, value] of Object.entries(changes)) {
    delete next[value === undefined ? name : view.alternatives[name]];
    if (value !== undefined) next[name] = value;
  }
  return next;
}

// A gesture makes one entry in the history, however many frames it takes.
function pushHistory() {
  const hash = `#${encodeURIComponent(JSON.stringify(view.options))}`;
  const goesOn = performance.now() - lastEntry < 900;
  if (hash !== location.hash) history[goesOn || !location.hash ? "replaceState" : "pushState"](null, "", hash);
  lastEntry = settling ? performance.now() : NEVER;
  settling = 0;
}

export function show(options, { gesture = false, recorded = false } = {}) {
  view.options = options;
  if (gesture) {
    settling ||= setTimeout(pushHistory, 400); // browsers limit how often the address may change
  } else {
    clearTimeout(settling);
    settling = 0;
    lastEntry = recorded ? performance.now() : NEVER;
    pushHistory();
  }
  view.dispatchEvent(new Event("change"));
}

// Keeps the time of a frame that is shown already.
export function noteTime(time) {
  view.options = { ...view.options, time };
  settling ||= setTimeout(pushHistory, 400);
}

export const steer = (changes) => show(withChanges(view.options, changes), { gesture: true });

// An option as a number: as it was last steered, or else as the last frame had it.
export const numberOf = (name) =>
  typeof view.options[name] === "number" ? view.options[name] : view.values[name];

export function optionsInAddress() {
  try {
    const options = JSON.parse(decodeURIComponent(location.hash.slice(1)));
    return options?.constructor === Object ? options : null;
  } catch {
    return null;
  }
}

addEventListener("pagehide", () => settling && pushHistory());
