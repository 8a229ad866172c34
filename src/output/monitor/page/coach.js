// The full-screen coaching view: the ring is the guide, the disc is the person's own breath.

import { byId, setText } from "./dom.js";
import { breathe, describePacer, swell } from "./readouts.js";
import { drawSea } from "./sea.js";
import { PACER, phaseName } from "./words.js";

const CUES = { unknown: "", inhale: "↑ Breathe in", hold: "— Hold", exhale: "↓ Breathe out", rest: "— Rest" };

export const isCoaching = () => !byId("coach").hidden;

let wakeLock = null;

/** Nobody touches the screen during a session. Only secure pages, which includes loopback, may keep it lit. */
function stayAwake(wanted) {
  wakeLock?.then((lock) => lock?.release());
  wakeLock = wanted ? navigator.wakeLock?.request("screen").catch(() => null) : null;
}

export function setCoaching(open) {
  if (open === isCoaching()) return;
  byId("coach").hidden = !open;
  byId("dashboard").hidden = open;
  byId(open ? "coach-technique" : "open-coach").focus();
  stayAwake(open);
  // Browsers may refuse, and phones may lack it; the view fills the window either way.
  if (open) document.documentElement.requestFullscreen?.().catch(() => {});
  else if (document.fullscreenElement) document.exitFullscreen();
}

function wording(values) {
  const state = values["/pacer/state"];
  const unheard = phaseName(values["/breath/phase"]) === "unknown";
  if (state === PACER.off) return ["Breathe freely", "Choose a technique and press Start. Follow the ring to fill the sail."];
  if (state === PACER.measuring) return ["Breathe as you like", "Finding your own pace"];
  if (state === PACER.preparing) return ["↓ Breathe all the way out", describePacer(values)];
  return [CUES[phaseName(values["/pacer/phase"])], unheard ? "Your breath is not being picked up" : describePacer(values)];
}

export function showCoach(values, t_s) {
  const [own, ring] = byId("circle").children;
  breathe(own, values);
  swell(ring, values["/pacer/wave"]);
  ring.hidden = values["/pacer/state"] < PACER.preparing;
  byId("score").hidden = ring.hidden && !values["/game/distance"];
  const [cue, hint] = wording(values);
  setText(byId("cue"), cue);
  setText(byId("hint"), hint);
  drawSea(byId("sea"), t_s, values["/game/wind"], values["/game/speed"]);
}
