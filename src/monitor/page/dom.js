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
/** The button or menu that was last used, and when. */
let used = null;
/** A failure that comes later than this after a click is not taken for its result. */
const RESULT_MS = 35_000;
for (const type of ["click", "change"]) {
  addEventListener(type, ({ target }) => (used = { control: target.closest?.("button, select, input"), at_ms: performance.now() }), true);
}

function placeBeside(node, control) {
  const box = control.getBoundingClientRect(), { offsetWidth: width, offsetHeight: height } = node;
  const left = Math.max(8, Math.min(box.left, innerWidth - width - 8));
  const top = box.bottom + height + 16 < innerHeight ? box.bottom + 8 : box.top - height - 8;
  if (box.width && box.bottom > 0 && box.top < innerHeight) node.style.cssText = `inset: ${top}px auto auto ${left}px; translate: none`;
}

/** A passing message. Failures stand beside the control that was last used, and stay long enough to be read. */
export function toast(text, failed = false) {
  const node = byId("toast");
  [node.textContent, node.style.cssText] = [text, ""];
  node.classList.toggle("failed", failed);
  if (failed && used?.control && performance.now() - used.at_ms < RESULT_MS) placeBeside(node, used.control);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (node.textContent = ""), failed ? 8000 : 2500);
}

/** Shows why the daemon refused, or else `success`. */
export const report = ({ refusal }, success) => toast(refusal ?? success, Boolean(refusal));
