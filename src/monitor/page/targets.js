// @ts-check
// Each OSC target and the MIDI port, with what was last sent there, so that a mapping can be tried without the other tool.

import { ask } from "./daemon.js";
import { element, fill, setText } from "./dom.js";

const EVERY_MS = 200;
/** An event's row is lit for this long, which is a little over two looks. */
const LIT_S = 0.5;

/** @typedef {{ to: string, from: string, arguments: string, is_event: boolean, count: number, age_s: number | null }} Message */
/** @typedef {{ target: string, messages: Message[], more: number }} Target */

const list = /** @type {HTMLElement} */ (document.getElementById("targets"));
let isInView = false;

/** @param {Message} message */
function describeCount({ is_event, count, age_s }) {
  if (age_s === null) return "not sent yet";
  if (!is_event) return "";
  const age = age_s < 120 ? `${Math.floor(age_s)} s` : `${Math.floor(age_s / 60)} min`;
  return `${count === 1 ? "once" : `${count} times`}, ${age} ago`;
}

/** @param {Target} target */
function build({ target, messages, more }) {
  const rest = messages.length ? `and ${more} more addresses` : "gets every address";
  const rows = messages.map(({ to, from }) =>
    element("li", {}, element("code", {}, to), element("b"), element("small", {}, from === to ? "" : from), element("small")),
  );
  return element("div", {}, element("h3", {}, target), element("ul", {}, ...rows), element("p", { className: "note" }, more ? rest : ""));
}

/** @param {Target[]} targets */
function show(targets) {
  const shape = targets.map(({ target, messages, more }) => [target, messages.map(({ to, from }) => [to, from]), more]);
  fill(list, shape, () => targets.map(build));
  const rows = list.querySelectorAll("li");
  targets.flatMap(({ messages }) => messages).forEach((message, index) => {
    const [, value, , count] = rows[index].children;
    setText(value, message.is_event || message.count ? message.arguments : "");
    setText(count, describeCount(message));
    rows[index].classList.toggle("lit", message.is_event && (message.age_s ?? LIT_S) < LIT_S);
  });
}

/** Asks only while the list can be seen, since each answer takes a turn at the engine. */
export async function followTargets() {
  new IntersectionObserver((seen) => {
    isInView = seen.some(({ isIntersecting }) => isIntersecting);
  }).observe(list);
  for (;;) {
    if (!list.children.length || (isInView && !document.hidden)) {
      const { answer } = await ask("/api/targets", undefined);
      if (answer) show(answer);
    }
    await new Promise((resume) => setTimeout(resume, EVERY_MS));
  }
}
