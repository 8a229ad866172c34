// @ts-check
// The dialog that edits a routine and saves it in the config.

import { ask } from "./daemon.js";
import { element, toast } from "./dom.js";
import { part } from "./parts.js";

/** @typedef {{technique: string, breaths?: number, minutes?: number, bpm?: number, glide?: boolean}} Step */
/** @typedef {{name: string, steps: Step[]}} Routine */

/** @type {Record<string, string>} The steps that are no technique. */
const STEP_NAMES = { free: "Free breathing", hold: "Hold with full lungs", rest: "Hold with empty lungs" };

const dialog = part("editor", HTMLDialogElement), list = part("editor-steps", HTMLElement);
const nameField = part("editor-name", HTMLInputElement), problem = part("editor-problem", HTMLElement);
/** @type {WeakMap<Element, () => Step>} Reads the step from each row's fields. */
const readers = new WeakMap();

/**
 * @param {string} technique
 * @param {string[]} techniques A user's technique may have one of the special names.
 */
export const stepName = (technique, techniques) => (techniques.includes(technique) ? technique : (STEP_NAMES[technique] ?? technique));

/**
 * @param {Step} step
 * @param {string[]} techniques
 * @returns {HTMLElement}
 */
function newRow(step, techniques) {
  const option = (/** @type {string} */ value, text = value) => element("option", { value }, text);
  const names = [...new Set([...Object.keys(STEP_NAMES), ...techniques])];
  const kind = element("select", { ariaLabel: "What to do" }, ...names.map((name) => option(name, stepName(name, techniques))));
  const amount = element("input", { type: "number", step: "any", min: 0, required: true, ariaLabel: "Length" });
  const unit = element("select", { ariaLabel: "Unit of the length" });
  const bpm = element("input", { type: "number", step: "any", min: 1, max: 150, placeholder: "usual", value: step.bpm ?? "" });
  const glide = element("input", { type: "checkbox", checked: Boolean(step.glide) });
  const tempo = element("span", {}, element("label", {}, "Tempo ", bpm), element("label", { title: "Start at the tempo of the step before" }, glide, " glide"));

  /** @param {string} wanted */
  function fit(wanted) {
    const isPaced = techniques.includes(kind.value);
    const units = isPaced ? ["minutes", "seconds", "breaths"] : ["minutes", "seconds", ...(kind.value === "free" ? [] : ["until the next breath"])];
    unit.replaceChildren(...units.map((name) => option(name)));
    unit.value = units.includes(wanted) ? wanted : units[0];
    tempo.hidden = bpm.disabled = !isPaced;
    amount.hidden = amount.disabled = unit.value.startsWith("until");
    amount.step = unit.value === "breaths" ? "1" : "any";
  }

  const isShort = Boolean(step.minutes && step.minutes < 1);
  kind.value = step.technique;
  amount.value = step.minutes ? Number((step.minutes * (isShort ? 60 : 1)).toFixed(2)) : (step.breaths ?? 1);
  fit(step.minutes ? (isShort ? "seconds" : "minutes") : techniques.includes(step.technique) ? "breaths" : "until the next breath");
  kind.onchange = unit.onchange = () => fit(unit.value);

  const button = (/** @type {string} */ sign, /** @type {string} */ title, /** @type {() => unknown} */ onclick) =>
    element("button", { type: "button", title, ariaLabel: title, onclick }, sign);
  const tools = element(
    "span",
    { className: "tools" },
    button("↑", "Move up", () => row.previousElementSibling?.before(row)),
    button("↓", "Move down", () => row.nextElementSibling?.after(row)),
    button("×", "Remove", () => row.remove()),
  );
  const row = element("li", {}, element("div", { className: "row centred" }, kind, amount, unit, tempo, tools));
  readers.set(row, () => ({
    technique: kind.value,
    ...(unit.value === "breaths" && { breaths: amount.valueAsNumber }),
    ...(["minutes", "seconds"].includes(unit.value) && { minutes: amount.valueAsNumber / (unit.value === "seconds" ? 60 : 1) }),
    ...(!tempo.hidden && { bpm: bpm.valueAsNumber || undefined, glide: glide.checked }),
  }));
  return row;
}

/**
 * @param {unknown} choice
 * @param {string} name What the dialog resolves to.
 */
async function save(choice, name) {
  const { refusal } = await ask("/api/devices", { choice });
  [problem.hidden, problem.textContent] = [!refusal, refusal?.replace(/^coach\.routines\./, "The ") ?? ""];
  if (refusal) return;
  dialog.close(name);
  toast(name ? `Saved ${name}` : "Your routine is deleted");
}

/**
 * Resolves to the name under which the routine was saved, or to "".
 * @param {Routine} routine
 * @param {{techniques: string[], saved: string[], routines: Routine[]}} known
 * @returns {Promise<string>}
 */
export function editRoutine(routine, { techniques, saved, routines }) {
  [nameField.value, problem.hidden, dialog.returnValue] = [routine.name, true, ""];
  list.replaceChildren(...routine.steps.map((step) => newRow(step, techniques)));
  part("editor-add", HTMLButtonElement).onclick = () => list.append(newRow({ technique: "free", minutes: 1 }, techniques));
  const remove = part("editor-delete", HTMLButtonElement);
  remove.hidden = !saved.includes(routine.name);
  remove.onclick = () => confirm(`Delete your routine ${routine.name}?`) && save({ delete_routine: routine.name }, "");
  part("editor-form", HTMLFormElement).onsubmit = (event) => {
    event.preventDefault();
    // A name goes into OSC addresses, which take only plain letters.
    const name = nameField.value.normalize("NFKD").toLowerCase().replace(/[\p{M}'’]/gu, "").match(/[a-z0-9_]+/g)?.join("-") ?? "";
    const replacesAnother = name !== routine.name && routines.some((other) => other.name === name);
    if (replacesAnother && !confirm(`There is a routine called ${name}. Replace it?`)) return;
    save({ routine: { name, steps: [...list.children].map((row) => readers.get(row)?.()) } }, name);
  };
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}

part("editor-cancel", HTMLButtonElement).onclick = () => dialog.close();
