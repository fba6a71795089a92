// The presets as thumbnails, and the way back to the one in use.
import { address } from "./connection.js?token=TOKEN";
import { byId, element } from "./dom.js?token=TOKEN";
import { view } from "./view.js?token=TOKEN";

const optionsOf = (name) => (name ? { preset: name } : {});

export function startPresets(start, goTo) {
  const buttons = view.presets.map(({ name, title }) => {
    const thumbnail = element("span", { class: "thumbnail" });
    thumbnail.style.backgroundImage = `url("${address(`thumbnails/${name || "default"}.jpg`)}")`;
    const button = element("button", { "data-preset": name }, thumbnail, title);
    button.onclick = () => goTo(optionsOf(name));
    return button;
  });
  byId("presets").append(...buttons);
  view.addEventListener("change", () => {
    const chosen = view.options.preset ?? "";
    for (const button of buttons) button.setAttribute("aria-pressed", button.dataset.preset === chosen);
  });
  byId("reset").onclick = () =>
    goTo(view.options.preset === start.options.preset ? start.options : optionsOf(view.options.preset));
}
