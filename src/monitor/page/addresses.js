// The list of OSC addresses, with live values, a filter and click to copy.

import { byId, element, setText, toast } from "./dom.js";
import { addressFor } from "./words.js";

let rows = [];

/** The clipboard API is missing when the page is opened from another machine over plain HTTP. */
function copyBySelecting(node) {
  getSelection().selectAllChildren(node);
  if (!document.execCommand("copy")) throw new Error("copy refused");
  getSelection().removeAllRanges();
}

async function copy(node) {
  try {
    if (navigator.clipboard) await navigator.clipboard.writeText(node.textContent);
    else copyBySelecting(node);
    toast(`Copied ${node.textContent}`);
  } catch {
    toast("The browser would not let the page copy.", true);
  }
}

export function listSignals(signals) {
  rows = signals.map((signal) => {
    const name = element("code");
    const value = element("span", { className: "value" });
    const properties = { type: "button", hidden: true, onclick: () => copy(name) };
    return { signal, name, value, button: element("button", properties, name, value, element("small", {}, signal.meaning)) };
  });
  byId("addresses").replaceChildren(...rows.map(({ button }) => button));
}

function written(value, { kind, max, unit }) {
  const digits = max > 100 ? 1 : 2;
  return `${kind === "float" ? value.toFixed(digits) : value} ${unit}`.trim();
}

/** Lists what is being sent for `person`: their own signals under their prefix, and the shared ones. */
export function showAddresses(person, shared) {
  const wanted = byId("filter").value.trim().toLowerCase();
  for (const { signal, name, value, button } of rows) {
    const isShared = signal.address in shared;
    const address = isShared ? signal.address : addressFor(person.name, signal.address);
    const current = (isShared ? shared : person.values)[signal.address];
    button.hidden = current === undefined || !`${address} ${signal.meaning}`.toLowerCase().includes(wanted);
    if (button.hidden) continue;
    setText(name, address);
    setText(value, written(current, signal));
  }
  byId("no-match").hidden = !wanted || rows.some(({ button }) => !button.hidden);
}
