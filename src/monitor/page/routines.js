// @ts-check
// The routines: their card, their place in the menus, and the warning before strenuous breathing.

import { CAUTION, STRENUOUS_BPM, timeLeft } from "./cues.js";
import { ask } from "./daemon.js";
import { element, fill, setText, toast } from "./dom.js";
import { part } from "./parts.js";
import { editRoutine, stepName } from "./routine-editor.js";

/** @typedef {import("./routine-editor.js").Routine} Routine */
/** @typedef {Record<string, any>} Values The signals by address. */

/** Long enough to be read by somebody who did not start the pacer themselves. */
const NOTICE_MS = 20_000;

const menu = part("routine", HTMLSelectElement), steps = part("routine-steps", HTMLElement);
const reportLinks = ["routine-report", "coach-report"].map((id) => part(id, HTMLAnchorElement));
/** @type {{techniques: string[], strenuous: string[], saved: string[], routines: Routine[]}} */
let known = { techniques: [], strenuous: [], saved: [], routines: [] };
/** @type {Values} */
let pacer = {};
let hasWarned = false;
/** Whether the latest recording holds a routine. */
let hasRecordedRoutine = false;
/** A routine to be chosen once breathd lists it: the one from before a reload, or one that has just been saved. */
let awaited = history.state?.routine ?? "";

/** @param {string} name */
const routineCalled = (name) => known.routines.find((routine) => routine.name === name);

/** @param {Routine["steps"][number]} step */
function describe({ technique, breaths, minutes, bpm, glide }) {
  const time = minutes && (minutes < 1 ? `${Math.round(60 * minutes)} s` : `${Number(minutes.toFixed(1))} min`);
  const isHold = !known.techniques.includes(technique) && technique !== "free";
  const length = time || (isHold ? "until the next breath" : `${breaths} ${breaths === 1 ? "breath" : "breaths"}`);
  const tempo = bpm ? ` ${glide ? "gliding to" : "at"} ${bpm} a minute` : "";
  return `${stepName(technique, known.techniques)}${tempo}, ${length}`;
}

function showSteps() {
  if (menu.value && !awaited) history.replaceState({ routine: menu.value }, "");
  const texts = routineCalled(menu.value)?.steps.map(describe) ?? [];
  fill(steps, texts, () => texts.map((text) => element("li", {}, text)));
  const running = pacer["/pacer/routine_name"] === menu.value ? pacer["/pacer/step"] : 0;
  for (const [index, item] of [...steps.children].entries()) item.ariaCurrent = index + 1 === running ? "step" : null;
}

/** Fills each menu with the techniques, the routines or both, as its classes ask. */
export async function refreshRoutines() {
  known = (await ask("/api/routines", undefined)).answer ?? known;
  const names = known.routines.map(({ name }) => name);
  for (const select of document.querySelectorAll("select")) {
    const groups = Object.entries({ technique: known.techniques, routine: names }).filter(([kind]) => select.classList.contains(kind));
    if (!groups.length) continue;
    const chosen = select === menu && names.includes(awaited) ? awaited : select.value;
    const group = (/** @type {[string, string[]]} */ [kind, own]) =>
      element("optgroup", { label: kind === "routine" ? "Routines" : "Techniques" }, ...own.map((name) => element("option", {}, name)));
    fill(select, groups, () => groups.map(group));
    if (groups.some(([, own]) => own.includes(chosen))) select.value = chosen;
  }
  if (names.includes(awaited)) awaited = "";
  showSteps();
}

/** @param {string | number | undefined} asked A technique, a routine or a rate. */
const needsWarning = (asked) => !hasWarned && (typeof asked === "number" ? asked >= STRENUOUS_BPM : known.strenuous.includes(asked ?? ""));

/**
 * Resolves to whether the pacer may be given this technique, routine or rate.
 * @param {string | number | undefined} asked
 * @param {boolean} mayRecord False in the class view, which has its own button for that.
 */
export async function prepareStart(asked, mayRecord) {
  if (needsWarning(asked)) {
    const dialog = part("caution", HTMLDialogElement);
    dialog.returnValue = "";
    dialog.showModal();
    await new Promise((resume) => dialog.addEventListener("close", resume, { once: true }));
    if (dialog.returnValue !== "start") return false;
    hasWarned = true;
  }
  const records = mayRecord && routineCalled(`${asked}`) && part("record-routine", HTMLInputElement).checked;
  const start = { audio: part("keep-sound", HTMLInputElement).checked, ends_with_routine: true };
  const { refusal } = records ? await ask("/api/record", start) : { refusal: undefined };
  if (refusal) toast(refusal, true);
  return !refusal;
}

/** @param {Values} values Those of whoever's pacer is on show. */
export function followRoutine(values) {
  const hasMoved = ["/pacer/step", "/pacer/routine_name"].some((address) => values[address] !== pacer[address]);
  pacer = values;
  if (hasMoved) showSteps();
  setText(part("routine-state", HTMLElement), values["/pacer/step"] ? describeStep(values) : "");
  if ([values["/pacer/routine_name"], values["/pacer/name"], values["/pacer/bpm"]].some(needsWarning)) {
    const notice = part("caution-notice", HTMLElement);
    [hasWarned, notice.hidden] = [true, false];
    setTimeout(() => notice.setAttribute("hidden", ""), NOTICE_MS);
  }
}

/** @param {{active: boolean, path: string | null}} recording */
export function showRoutineReport({ active, path }) {
  const href = `/api/recordings/${encodeURIComponent(path?.split(/[\\/]/).pop() ?? "")}/report.html`;
  if (reportLinks[0].getAttribute("href") !== href) hasRecordedRoutine = false;
  hasRecordedRoutine ||= active && pacer["/pacer/step"] > 0;
  for (const link of reportLinks) Object.assign(link, { href, hidden: active || !hasRecordedRoutine || pacer["/pacer/state"] > 0 });
}

/** @param {Values} values */
export function describeStep(values) {
  const count = routineCalled(values["/pacer/routine_name"])?.steps.length;
  const name = stepName(values["/pacer/name"], known.techniques).toLowerCase();
  const tempo = values["/pacer/bpm"] ? ` at ${Number(values["/pacer/bpm"].toFixed(1))} a minute` : "";
  const isWaiting = !values["/pacer/phase"] && !values["/pacer/left_s"];
  return `step ${values["/pacer/step"]}${count ? ` of ${count}` : ""}: ${isWaiting ? "free breathing" : name}${tempo}, ${timeLeft(values)}`;
}

/** @param {Routine} routine */
async function edit(routine) {
  awaited = await editRoutine(routine, known);
}

for (const node of document.querySelectorAll(".caution-text")) node.textContent = CAUTION;
menu.onchange = () => {
  awaited = "";
  showSteps();
};
part("edit-routine", HTMLButtonElement).onclick = () => edit(routineCalled(menu.value) ?? { name: "", steps: [] });
part("new-routine", HTMLButtonElement).onclick = () => edit({ name: "", steps: [{ technique: "coherence", minutes: 5 }] });
