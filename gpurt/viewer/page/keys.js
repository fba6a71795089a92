// Keeps views as the keys of a film, and saves them as a path for `gpurt animate`.
import { ask } from "./connection.js?token=TOKEN";
import { byId, element, notify } from "./dom.js?token=TOKEN";
import { pictureSize } from "./picture.js?token=TOKEN";
import { view } from "./view.js?token=TOKEN";

const SECONDS_APART = 4, THUMBNAIL = 96;
let keys = [], mostKeys, goTo;

// They outlast a reload, where the browser lets a page store anything.
function stored(next) {
  try {
    if (next) sessionStorage.setItem("gpurt-keys", JSON.stringify(next));
    return JSON.parse(sessionStorage.getItem("gpurt-keys")) ?? [];
  } catch {
    return next ?? [];
  }
}

function setKeys(next) {
  keys = next.toSorted((a, b) => a.second - b.second);
  stored(keys);
  byId("key-list").replaceChildren(...keys.map(row));
  byId("save-path").disabled = keys.length < 2;
  byId("path-message").textContent = "";
}

function row(key, index) {
  const picture = element("button", { class: "thumbnail", "aria-label": `Go to key ${index + 1}` });
  picture.style.backgroundImage = `url("${key.picture}")`;
  picture.onclick = () => goTo(key.options);
  const second = element("input", { type: "number", min: 0, step: "any", required: "", value: key.second });
  second.onchange = () => {
    if (second.reportValidity()) setKeys(keys.with(index, { ...key, second: second.valueAsNumber }));
  };
  const remove = element("button", { class: "plain", "aria-label": `Remove key ${index + 1}` }, "×");
  remove.onclick = () => setKeys(keys.toSpliced(index, 1));
  return element("li", { class: "row" }, picture, element("label", {}, "at second ", second), remove);
}

export function keepView() {
  if (keys.length >= mostKeys) return notify("hint", [`A path may have up to ${mostKeys} keys.`], 4);
  const source = byId("picture"), height = Math.max(Math.round((THUMBNAIL * source.height) / source.width), 1);
  const small = element("canvas", { width: THUMBNAIL, height });
  small.getContext("2d").drawImage(source, 0, 0, THUMBNAIL, height);
  const second = keys.length ? keys.at(-1).second + SECONDS_APART : 0;
  setKeys([...keys, { second, options: view.options, picture: small.toDataURL("image/jpeg") }]);
  notify("hint", [`Kept as key ${keys.length}, under “Make a film”.`], 2);
}

async function savePath() {
  const path = await ask("path", { keys: keys.map(({ second, options }) => ({ second, options })), ...pictureSize() });
  byId("path-message").classList.toggle("message", "error" in path);
  byId("path-message").replaceChildren(...(path.error ? [path.error] : ["Saved keys.csv. For its film, run ", element("code", {}, path.command)]));
  if (path.error) return;
  const href = URL.createObjectURL(new Blob([path.csv], { type: "text/csv" }));
  element("a", { href, download: "keys.csv" }).click();
}

export function startKeys(start, go) {
  [mostKeys, goTo] = [start.most_keys, go];
  setKeys(stored());
  byId("keep").onclick = keepView;
  byId("save-path").onclick = savePath;
}
