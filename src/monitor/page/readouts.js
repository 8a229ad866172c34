// Live values as words, figures and circles.

import { all, byId, element, fill, setText } from "./dom.js";
import { describeStep } from "./routines.js";
import { FORMATS, PACER, UNKNOWN, phaseName, shownName } from "./words.js";

const PHASE_TITLES = { unknown: "No breath yet", inhale: "Inhale", hold: "Hold", exhale: "Exhale", rest: "Rest" };
const LEADERS = ["", "from the microphone", "from motion", "from the heartbeat", "from the belt"];
/** Below this confidence the label is only left over from earlier speech. */
const FAINTEST_EMOTION = 0.05;
/** The user is asked under the first of these, until the direction's confidence has passed the second. */
const DOUBTED_DIRECTION = [0.75, 0.85];
const SPEAKERS_REMOVED = 2, MOTION_LIVE = 2, FROM_STRAP = 1, FROM_MOTION = 2;
const BEST_PLACE = "Lie still, with the phone flat on the breastbone, over one thin layer of clothes.";

/** Sizes a circle by a wave; empty lungs still leave something to see. */
export function swell(node, wave = 0) {
  node.style.scale = 0.3 + 0.7 * wave;
}

/** Sizes and colours a circle by a person's breath. */
export function breathe(node, values) {
  node.dataset.phase = phaseName(values["/breath/phase"]);
  swell(node, values["/breath/wave"]);
}

function showGate(pill, isOpen, open, closed) {
  pill.dataset.state = isOpen ? "live" : "off";
  setText(pill, isOpen ? open : closed);
}

export function showBreath(values) {
  breathe(byId("orb").firstElementChild, values);
  setText(byId("phase"), PHASE_TITLES[phaseName(values["/breath/phase"])]);
  setText(byId("leader"), LEADERS[values["/breath/source"]] ?? "");
  byId("why").hidden = Boolean(values["/breath/source"]);
  const visit = `visitor ${values["/presence/arrivals"]}, ${Math.floor(values["/presence/seconds"])} s`;
  showGate(byId("presence"), values["/presence/active"], visit, "nobody there");
  showGate(byId("trusted"), values["/breath/trusted"], "trusted", "not trusted");
  const offer = byId("direction");
  const isDoubted = values["/breath/direction_confidence"] < DOUBTED_DIRECTION[offer.hidden ? 0 : 1];
  offer.hidden = !(values["/breath/source"] && isDoubted);
}

/** A button for each person, with a dot that breathes. */
export function showPeople(people, chosen, choose) {
  const bar = byId("people");
  bar.hidden = !people.some(({ name }) => name);
  const button = (name) => element("button", { type: "button", onclick: () => choose(name) }, element("i"), element("bdi"));
  fill(bar, people.map(({ name }) => name), (names) => names.map(button));
  people.forEach(({ name, values }, index) => {
    setText(bar.children[index].lastChild, shownName({ name, values }));
    bar.children[index].setAttribute("aria-pressed", name === chosen);
    breathe(bar.children[index].firstElementChild, values);
  });
}

export function describePacer(values) {
  if (values["/pacer/step"]) return describeStep(values);
  const left_s = values["/pacer/left_s"];
  const clock = `, ${Math.floor(left_s / 60)}:${String(left_s % 60).padStart(2, "0")} left`;
  // It stays at 1 until the breath under way is over.
  const left = left_s > 1 ? clock : left_s ? ", last breath" : "";
  const pace = `${FORMATS.tenths(values["/pacer/bpm"])} a minute${left}`;
  switch (values["/pacer/state"]) {
    case PACER.measuring:
      return "measuring free breathing";
    case PACER.preparing:
    case PACER.guiding:
      return `${values["/pacer/name"]}, ${pace}`;
    case PACER.sweeping:
      return `sweep ${FORMATS.percent(values["/pacer/sweep_progress"])}, ${pace}`;
    default:
      return "off";
  }
}

function describePulse(values) {
  const source = values["/heart/source"];
  if (source === FROM_STRAP) return "From the heart strap.";
  if (source === FROM_MOTION && values["/heart/rmssd"]) return "Felt through the phone. It is no medical measure.";
  if (source === FROM_MOTION) return `Felt through the phone, but the beats are not yet timed well enough for their variability. ${BEST_PLACE}`;
  return values["/motion/state"] === MOTION_LIVE ? `The phone feels no heartbeat yet. ${BEST_PLACE} An app must send 50 readings a second or more.` : "";
}

/** Fills every element that names a signal in `data-show`, and hides those whose `data-needs` are all 0. */
export function showFigures(values) {
  for (const node of all("[data-show]")) {
    const value = values[node.dataset.show], isAlone = "needsCompany" in node.dataset && values["/group/count"] < 2;
    setText(node, value === undefined || isAlone ? UNKNOWN : FORMATS[node.dataset.as](value));
  }
  for (const node of all("[data-needs]")) node.hidden = !node.dataset.needs.split(" ").some((address) => values[address]);
  const isKnown = values["/emotion/confidence"] >= FAINTEST_EMOTION;
  setText(byId("emotion-name"), isKnown ? values["/emotion/name"] : "unknown");
  setText(byId("pacer-state"), describePacer(values));
  setText(byId("pulse-note"), describePulse(values));
  byId("removed").hidden = values["/speakers/state"] !== SPEAKERS_REMOVED;
  byId("resonance").hidden = !values["/pacer/resonance_bpm"];
}
