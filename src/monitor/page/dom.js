// Small helpers for the document. Whatever the daemon says goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);
export const all = (selector) => [...document.querySelectorAll(selector)];

/** A new element; strings among the children become text nodes. */
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Leaves unchanged text alone, so that it stays selected and screen readers don't repeat it. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const builtFrom = new WeakMap();

/** Rebuilds a node's children only when `data` has changed, so that focus and selection survive. */
export function fill(node, data, build) {
  const key = JSON.stringify(data);
  if (builtFrom.get(node) === key) return;
  builtFrom.set(node, key);
  node.replaceChildren(...build(data));
}

let toastTimer;

/** A passing message. Failures stay long enough to be read. */
export function toast(text, failed = false) {
  const node = byId("toast");
  node.textContent = text;
  node.classList.toggle("failed", failed);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (node.textContent = ""), failed ? 8000 : 2500);
}

/** Shows why the daemon refused, or else `success`. */
export const report = ({ refusal }, success) => toast(refusal ?? success, Boolean(refusal));
