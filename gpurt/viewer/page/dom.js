// Makes elements. Text always goes in as text nodes, never as HTML.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const element = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svgElement = (tag, attributes) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, []);

export function rounded(value, digits = 4) {
  const near = Number(value.toPrecision(digits));
  return Math.abs(near) >= 1e6 || (near && Math.abs(near) < 1e-3)
    ? near.toExponential().replace("+", "")
    : String(near);
}

const notices = new Map();

// Shows notices, which replace the last ones from that source. With `seconds`, they expire.
export function notify(source, lines, seconds = 0) {
  clearTimeout(notices.get(source)?.timer);
  const timer = seconds ? setTimeout(() => notify(source, []), 1000 * seconds) : 0;
  notices.set(source, { lines, timer });
  const all = [...notices.values()].flatMap((each) => each.lines);
  if (all.join("") === byId("notices").textContent) return;
  byId("notices").replaceChildren(...all.map((line) => element("p", {}, line)));
}
