// The dialog that saves the view, and writes it as text.
import { settled } from "./controls.js?token=TOKEN";
import { byId, element } from "./dom.js?token=TOKEN";
import { play } from "./play.js?token=TOKEN";
import { address, ask, live, send } from "./connection.js?token=TOKEN";
import { pictureSize } from "./picture.js?token=TOKEN";
import { view } from "./view.js?token=TOKEN";

let language = "command", usualSize, newest = 0;

const request = () => ({ options: { res: usualSize, ...view.options }, ending: byId("ending").value });

async function write() {
  if (!byId("export").open) return;
  const own = ++newest, texts = await ask("texts", request());
  if (own !== newest) return;
  byId("text").value = texts.error ?? texts[language];
  const needsFile = language === "command" && texts.command?.startsWith("gpurt render view.toml");
  byId("text-note").textContent = needsFile ? "No flag can hold all of this view, so first save the TOML as view.toml." : "";
}

function busy(saving, ...lines) {
  byId("save").disabled = saving;
  byId("progress").hidden = byId("cancel").hidden = !saving;
  byId("save-message").textContent = lines.join(" ");
}

async function save() {
  const wrong = await settled();
  if (wrong.length) return busy(false, `Put ${wrong.join(" and ")} right first.`);
  byId("progress").value = 0;
  busy(send({ kind: "save", ...request() }));
  byId("cancel").focus();
}

function follow({ detail: news }) {
  if ("fraction" in news) return void (byId("progress").value = news.fraction);
  if (news.saved) element("a", { href: address(`saved/${news.saved}`), download: news.name }).click();
  busy(false, news.saved ? `Saved ${news.name}.` : (news.error ?? "Cancelled."), ...(news.notices ?? []));
  byId("save").focus();
}

async function copy() {
  await settled();
  await write();
  byId("text").select();
  const copied = await navigator.clipboard?.writeText(byId("text").value).then(() => true, () => false);
  byId("text-note").textContent += copied || document.execCommand("copy") ? " Copied." : " Press Ctrl-C to copy.";
}

export function startExport(start) {
  byId("ending").append(...start.endings.map((value) => element("option", { value }, value)));
  byId("export-open").onclick = () => {
    play(false);
    const { width, height } = pictureSize(), scale = 1920 / Math.max(width, height);
    usualSize = [width, height].map((side) => Math.max(Math.round(side * scale), 1)).join("x");
    byId("option-res").placeholder = usualSize;
    byId("export").showModal();
    byId("option-res").focus();
    write();
  };
  const tabs = byId("languages").querySelectorAll("[data-language]");
  for (const tab of tabs) {
    tab.onclick = () => {
      language = tab.dataset.language;
      for (const other of tabs) other.setAttribute("aria-pressed", other === tab);
      write();
    };
  }
  byId("export-close").onclick = () => byId("export").close();
  byId("ending").onchange = write;
  byId("save").onclick = save;
  byId("cancel").onclick = () => send({ kind: "cancel" });
  byId("copy").onclick = copy;
  view.addEventListener("change", write);
  live.addEventListener("save", follow);
  live.addEventListener("lost", () => busy(false));
}
