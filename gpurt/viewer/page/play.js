// Lets the disk turn. The frames of one loop are rendered with every pixel and kept, so the first
// time round may be slow, and the later ones cost the server nothing.
import { byId, notify } from "./dom.js?token=TOKEN";
import { loopFrame, paint } from "./picture.js?token=TOKEN";
import { noteTime, numberOf, show, steer, view } from "./view.js?token=TOKEN";

const FRAMES = 96, FRAMES_A_SECOND = 20;
const AT_REST = 300; // milliseconds without a change of the view, after which a new loop begins
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
let playing = false, loop = null, starting;

async function run(own) {
  const start = numberOf("time"), period = numberOf("turbulence_period") ?? view.values.period;
  const options = view.options, kept = [];
  for (let index = 0, due = performance.now(); loop === own; index = (index + 1) % FRAMES) {
    const time = Number((start + (period * index) / FRAMES).toFixed(4));
    const frame = kept[index] ? { bitmap: await createImageBitmap(kept[index]) } : await loopFrame({ ...options, time });
    due = Math.max(due + 1000 / FRAMES_A_SECOND, performance.now());
    await pause(due - performance.now());
    if (!frame || loop !== own) return;
    kept[index] ??= frame.file;
    const isWhole = kept.length === FRAMES;
    paint(frame.bitmap, isWhole ? "looping" : "keeping", isWhole ? "looping" : `keeping frame ${kept.length} of ${FRAMES}`);
    noteTime(time);
  }
}

function stopLoop() {
  loop = null;
  clearTimeout(starting);
}

// A loop begins once a frame has shown the view as it now is, and given its period.
function planLoop() {
  if (!playing || !view.isCurrent) return;
  stopLoop();
  const { turbulence, has_spot, period, is_hot_gas } = view.values;
  if (is_hot_gas || !(turbulence || has_spot)) return play(false);
  const needsPeriod = turbulence && (has_spot || !view.values.turbulence_period) && view.values.turbulence_period !== period;
  starting = setTimeout(() => (needsPeriod ? steer({ turbulence_period: period }) : run((loop = {}))), needsPeriod ? 0 : AT_REST);
}

export function play(wanted = !playing) {
  if (wanted && view.values.is_hot_gas) return notify("hint", ["Hot gas does not change with time."], 4);
  if (wanted === playing) return;
  playing = wanted;
  byId("play").setAttribute("aria-pressed", wanted);
  byId("play").textContent = wanted ? "Pause" : "Play";
  if (wanted && !(view.values.turbulence || view.values.has_spot)) {
    notify("hint", ["A smooth disk shows no motion, so it now has turbulence."], 4);
    return steer({ turbulence: 1 });
  }
  show(view.options, { gesture: wanted });
}

view.addEventListener("redraw", stopLoop);
view.addEventListener("values", planLoop);
