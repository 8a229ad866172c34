// The full-screen coaching view: the ring is the guide, the disc is the person's own breath.

import { holdCue } from "./cues.js";
import { byId, setText } from "./dom.js";
import { breathe, describePacer, swell } from "./readouts.js";
import { drawSea } from "./sea.js";
import { CUES, PACER, phaseName } from "./words.js";

function wording(values) {
  const state = values["/pacer/state"];
  const unheard = phaseName(values["/breath/phase"]) === "unknown";
  if (state === PACER.off) return ["Breathe freely", "Choose a technique and press Start. Follow the ring to fill the sail."];
  if (state === PACER.measuring && values["/pacer/step"]) return ["Breathe freely", describePacer(values)];
  if (state === PACER.measuring) return ["Breathe as you like", "Finding your own pace"];
  if (state === PACER.preparing) return ["↓ Breathe all the way out", describePacer(values)];
  return [holdCue(values) || CUES[phaseName(values["/pacer/phase"])], unheard && !values["/pacer/step"] ? "Your breath is not being picked up" : describePacer(values)];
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
