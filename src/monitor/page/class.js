// The class view: a tile for each person, under the group's wave and the common pacer.

import { blank, colour, stroke } from "./canvas.js";
import { hasGuestCode, isSeated, lostGuest, removeGuest } from "./code.js";
import { clock, holdCue } from "./cues.js";
import { byId, element, fill, setText } from "./dom.js";
import { describePacer, swell } from "./readouts.js";
import { CUES, FORMATS, PACER, phaseName, shownName } from "./words.js";

const TILE_SPAN_S = 20;
const GAP_S = 1.5;
/** Width over height, at which a tile's type is largest. */
const BEST_SHAPE = 1.65;
const NARROWEST_PX = 140;
const DEVICES = { mic: "microphone", motion: "phone", heart: "strap", belt: "belt" };

/** Everybody who has had a tile. It stays while anybody is there, so that the others do not move. */
const placed = new Set();

/** The pacer that most people have, since one of them may have been given their own. */
export function commonPacer(people) {
  const keys = people.map(({ values }) => `${values["/pacer/name"]} ${values["/pacer/step"] || values["/pacer/bpm"]}`);
  const counts = keys.map((key) => keys.filter((other) => other === key).length);
  const most = people.filter((_, index) => counts[index] === Math.max(...counts)).map(({ values }) => values);
  // A class holds until the last of them has breathed.
  return most.find(holdCue) ?? most[0];
}

/** A few words, and whether somebody has to step in. */
function troubleOf({ values }, sources, { isFree, isLost }) {
  if (isLost) return ["phone was lost", "fault"];
  if (isFree) return ["free seat", "free"];
  const [device] = Object.keys(DEVICES).filter((key) => sources[key]?.needs_mending);
  const { state } = sources[device] ?? {};
  if (Object.values(sources).every((source) => source.state === "off")) return ["no motion sent yet", "wait"];
  if (state === "disturbed") return [device === "mic" ? "too noisy" : "moving", "wait"];
  if (state === "silent") return [device === "mic" ? "microphone is silent" : `${DEVICES[device]} is not on a body`, "fault"];
  if (state) return [`${DEVICES[device]} is not sending`, "fault"];
  if (!values["/presence/active"]) return ["no breath yet", "wait"];
  const isPaused = ["hold", "rest"].includes(phaseName(values["/breath/phase"]));
  if (isPaused && holdCue(values)) return [`holds ${clock(values["/breath/phase_s"])}`, "hold"];
  if (values["/pacer/step"] && !values["/pacer/bpm"] && values["/breath/phase"]) return ["", ""];
  return values["/breath/trusted"] ? ["", ""] : ["breath is unclear", "wait"];
}

function newTile(name) {
  const part = (className) => element("span", { className }, element("span"));
  const [rate, pulse, match] = ["rate", "pulse", "match"].map(part);
  rate.append(element("small", {}, " /min"));
  match.title = "How well the pacer is followed";
  pulse.prepend(element("small", {}, "♥︎ "));
  const link = element("a", { href: `#person=${encodeURIComponent(name)}` }, element("bdi"));
  // Somebody who waits may have the seat by the second click of a double one.
  const remove = element("button", { type: "button", onclick: ({ detail }) => detail < 2 && removeGuest(name, link.textContent) }, "×");
  const numbers = element("p", { className: "numbers" }, rate, pulse, match);
  const inside = [link, element("canvas", { ariaHidden: "true" }), numbers, element("p", { className: "trouble" }), remove];
  return element("li", {}, element("div", { className: "tile" }, ...inside));
}

function showWords(tile, person, sources, { isFree, hasNamesake }) {
  const { name, values } = person, isLost = !values["/presence/phone"] && lostGuest(name) !== undefined;
  const [words, kind] = troubleOf(person, sources, { isFree, isLost });
  const own = isLost ? lostGuest(name) || name : shownName(person), shown = hasNamesake ? `${name}: ${own}` : own;
  const show = (selector, text) => setText(tile.querySelector(selector), text);
  tile.dataset.trouble = kind;
  show("bdi", isFree && !isLost ? "" : shown);
  tile.querySelector("a").classList.toggle("long", shown.length > 14);
  show(".trouble", words);
  show(".rate span", FORMATS.tenths(values["/breath/bpm"]));
  show(".pulse span", FORMATS.whole(values["/heart/bpm"]));
  const isMatched = values["/pacer/state"] >= PACER.guiding && values["/pacer/bpm"] && values["/presence/active"];
  show(".match span", isMatched ? FORMATS.percent(values["/pacer/match"]) : "");
  Object.assign(tile.querySelector("button"), { hidden: !isSeated(name) && !isLost, ariaLabel: `Remove ${shown}`, title: "Remove" });
}

/** Each of `lines` is a history, an address in it, a colour, dashes, and whether a sample is known. */
function drawLines(canvas, now_s, span_s, lines) {
  const { pen, width, height } = blank(canvas, 2), thickness = Math.min(6, Math.max(2, height / 22));
  for (const [history, address, style, dashes, isKnown] of lines) {
    const runs = [[]];
    let previous_s = Infinity;
    history.each(now_s, (age_s, read) => {
      if (runs.at(-1).length && (!isKnown(read) || previous_s - age_s > GAP_S)) runs.push([]);
      const y = height - thickness - read(address) * (height - 2 * thickness);
      if (isKnown(read) && age_s <= span_s) runs.at(-1).push([(width - thickness) * (1 - age_s / span_s), y]);
      previous_s = age_s;
    });
    for (const points of runs) stroke(pen, points.reverse(), style, dashes.length ? thickness / 2 : thickness, dashes);
  }
}

const pacerLine = (past) => [past.wave, "/pacer/wave", colour("dim"), [4, 7], (read) => read("/pacer/state") >= PACER.preparing];

function bestColumns(count, { clientWidth: width, clientHeight: height }) {
  const size = (columns) => Math.min(width / columns / BEST_SHAPE, height / Math.ceil(count / columns));
  const most = Math.max(1, Math.min(count, Math.floor(width / NARROWEST_PX)));
  return Array.from({ length: most }, (_, index) => index + 1).reduce((best, next) => (size(next) > size(best) ? next : best));
}

/** `seated` are the frame's people without the empty seats. */
export function showClass(frame, seated, pasts, status, areWordsDue) {
  const shown = frame.people.filter((person) => seated.includes(person) || lostGuest(person.name) !== undefined);
  if (!shown.length) placed.clear();
  shown.forEach(({ name }) => placed.add(name));
  const present = frame.people.filter(({ name }) => placed.has(name));
  const tiles = byId("tiles"), pacer = commonPacer(frame.people);
  [tiles.hidden, byId("empty-room").hidden] = [!present.length, present.length > 0 || !hasGuestCode()];
  fill(tiles, present.map(({ name }) => name), (names) => names.map(newTile));
  tiles.style.gridTemplateColumns = `repeat(${bestColumns(present.length, tiles)}, minmax(0, 1fr))`;
  present.forEach((person, index) => {
    const tile = tiles.children[index], past = pasts.get(person.name);
    const own = [past.wave, "/breath/wave", colour("inhale"), [], (read) => read("/breath/phase") > 0];
    drawLines(tile.querySelector("canvas"), frame.t_s, TILE_SPAN_S, [pacerLine(past), own]);
    const sources = status?.people.find(({ name }) => name === person.name)?.sources ?? {};
    if (areWordsDue || !("trouble" in tile.dataset)) {
      const hasNamesake = seated.some((other) => other !== person && shownName(other) === shownName(person));
      showWords(tile, person, sources, { isFree: !seated.includes(person), hasNamesake });
    }
  });

  const past = pasts.get(frame.people.find(({ values }) => values === pacer).name);
  const mean = [past.group, "/group/wave", colour("inhale"), [], (read) => read("/group/count") > 0];
  drawLines(byId("class-plot"), frame.t_s, past.group.span_s, [pacerLine(past), mean]);
  const isPaced = pacer["/pacer/state"] >= PACER.preparing, ring = byId("class-ring").firstElementChild;
  ring.dataset.phase = phaseName(pacer["/pacer/phase"]);
  swell(ring, isPaced ? pacer["/pacer/wave"] : frame.shared["/group/wave"]);
  setText(byId("class-cue"), isPaced ? holdCue(pacer) || CUES[phaseName(pacer["/pacer/phase"])] : "Breathe freely");
  byId("class-pacer").classList.toggle("timed", pacer["/pacer/left_s"] > 0 || pacer["/pacer/step"] > 0);
  setText(byId("class-pacer"), pacer["/pacer/state"] ? describePacer(pacer) : "");
}
