// Starts the page, and opens the files that are dropped on it.
import { buildControls, chooseFile, clearErrors, upload } from "./controls.js?token=TOKEN";
import { byId, notify } from "./dom.js?token=TOKEN";
import { startExport } from "./export.js?token=TOKEN";
import { fall } from "./camera.js?token=TOKEN";
import { startGestures } from "./gestures.js?token=TOKEN";
import { startKeys } from "./keys.js?token=TOKEN";
import { play } from "./play.js?token=TOKEN";
import { startPresets } from "./presets.js?token=TOKEN";
import { ask, connect, probe } from "./connection.js?token=TOKEN";
import { startPicture } from "./picture.js?token=TOKEN";
import { optionsInAddress, show, view } from "./view.js?token=TOKEN";

function goTo(options, how) {
  fall(false);
  clearErrors();
  show(options, how);
  play(false);
}

async function open(file) {
  const answer = await upload(file);
  if (answer.error) notify("upload", [answer.error], 10);
  else goTo(answer.options);
}

function acceptDrops() {
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    byId("drop").hidden = false;
  });
  addEventListener("dragleave", () => (byId("drop").hidden = true));
  addEventListener("drop", (event) => {
    byId("drop").hidden = true;
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    open(event.dataTransfer.files[0]);
  });
}

const [start, refusal] = await Promise.all([ask("start"), probe()]);
if (start.error || refusal) {
  notify("link", [start.error ?? refusal]);
} else {
  view.files = start.files;
  view.presets = start.presets;
  startPresets(start, goTo);
  startKeys(start, goTo);
  buildControls(start);
  startPicture(start);
  startExport(start);
  acceptDrops();
  byId("open").onclick = () => chooseFile(open);
  view.addEventListener("values", startGestures, { once: true });
  const recall = () => goTo(optionsInAddress() ?? start.options, { recorded: true });
  addEventListener("popstate", recall);
  recall();
  connect();
  notify("hint", ["Drag to fly round, scroll to come closer, and click to see a ray."], 6);
}
