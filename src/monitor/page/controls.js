// The buttons. In the markup, `data-send` names a control address and `data-with` the field that holds its argument.
// Within `data-everybody`, a control has no person's prefix.

import { pacerTone, toneShare } from "./cues.js";
import { ask } from "./daemon.js";
import { all, byId, report, setText } from "./dom.js";
import { followRoutine, prepareStart } from "./routines.js";
import { Teaching } from "./teaching.js";
import { playTone, wakeSound } from "./tones.js";
import { FORMATS, PACER, addressFor } from "./words.js";

let pacer = {};
let hasTones = false;
let teaching = null;
const TEACHING_OFFER = byId("teaching").textContent;
/** The tempo that was last asked for, while the daemon may not show it yet. */
let asked = null;

/** Names what was sent, so that the buttons also teach the addresses. */
export async function send(address, value = null) {
  report(await ask("/api/control", { address, value, report: true }), `Sent ${address} ${value ?? ""}`.trim());
}

const sendMinutes = () => send("/pacer/minutes", byId("minutes").valueAsNumber || 0);

/** `chosenName()` gives the person on show. */
export function connectControls(chosenName) {
  const aimed = (button, address) =>
    addressFor(byId("everybody").checked || button.closest("[data-everybody]") ? "" : chosenName(), address);
  for (const button of all("[data-send]")) {
    button.onclick = async () => {
      const field = button.dataset.with && byId(button.dataset.with);
      if (field && !field.reportValidity()) return;
      const value = field?.type === "number" ? field.valueAsNumber : field?.value;
      if (button.dataset.send !== "/mark" && !(await prepareStart(value, field !== byId("class-technique")))) return;
      // breathd may have been restarted since the minutes were typed.
      if (field === byId("class-technique")) {
        if (!byId("minutes").reportValidity()) return;
        await sendMinutes();
      } else if (field?.matches(".technique") && byId("minutes").value) {
        byId("minutes").value = "";
        await sendMinutes();
      }
      send(aimed(button, button.dataset.send), value);
      if (field === byId("routine")) byId(byId("aim").hidden ? "open-coach" : "open-class").click();
      if (button.dataset.send === "/mark") field.value = "";
    };
  }
  for (const button of all('[data-send="/mark"]')) {
    byId(button.dataset.with).onkeydown = ({ key, isComposing }) => key === "Enter" && !isComposing && button.click();
  }
  for (const button of all("[data-faster]")) {
    button.onclick = () => {
      const from = asked && performance.now() - asked.at_ms < 1000 ? asked.bpm : pacer["/pacer/bpm"];
      asked = { bpm: Math.round(2 * (from + Number(button.dataset.faster))) / 2, at_ms: performance.now() };
      send(aimed(button, "/pacer/bpm"), asked.bpm);
    };
  }
  for (const button of all("[data-tones]")) {
    button.onclick = () => {
      hasTones = !hasTones;
      wakeSound();
      all("[data-tones]").forEach((each) => (each.ariaPressed = hasTones));
    };
  }
  byId("minutes").onchange = sendMinutes;
  byId("teach").onclick = () => {
    const address = aimed(byId("teach"), "/sync");
    teaching = new Teaching(() => send(address));
    teaching.start(performance.now());
  };
}

/** Takes the values of whoever's pacer is on show. It is called for every frame, also in a hidden tab. */
export function followPacer(values) {
  const before = pacer, tone = pacerTone(before, values);
  pacer = values;
  teaching?.follow(performance.now(), values["/breath/phase"]);
  byId("teach").disabled = values["/mic/state"] === 0;
  const offer = byId("teach").disabled ? "This needs a microphone." : TEACHING_OFFER;
  setText(byId("teaching"), teaching?.words?.join(". ") ?? offer);
  byId("teaching").classList.toggle("asking", Boolean(teaching?.words));
  if (hasTones && tone) playTone(tone, toneShare(values));
  if (runningName(values) !== runningName(before)) selectTechnique(runningName(values));
  followRoutine(values);
  for (const output of all(".tempo output")) setText(output, FORMATS.tenths(values["/pacer/bpm"]));
  for (const button of all("[data-faster]")) button.disabled = !values["/pacer/bpm"] || values["/pacer/state"] === PACER.sweeping;
}

const runningName = (values) => values[values["/pacer/step"] ? "/pacer/routine_name" : "/pacer/name"];

export function selectTechnique(name = runningName(pacer)) {
  for (const menu of all("select.technique, select.routine")) {
    if ([...menu.options].some(({ value }) => value === name)) menu.value = name;
  }
}

export function showControls(status) {
  byId("start-again").hidden = status.demo || status.replay || status.people.some(({ name }) => name);
  byId("aim").hidden = status.people.length < 2;
}
