// Wires the daemon's frames and status to the views. The URL's fragment holds what is on show, so that
// it can be bookmarked: "#person=ana&coach", or "#class".

import { listSignals, showAddresses } from "./addresses.js";
import { refreshApplication } from "./application.js";
import { commonPacer, showClass } from "./class.js";
import { showCoach } from "./coach.js";
import { isSeated, showCode } from "./code.js";
import { connectControls, followPacer, selectTechnique, showControls } from "./controls.js";
import { followFrames, followStatus } from "./daemon.js";
import { byId, setText } from "./dom.js";
import { showMidi } from "./midi.js";
import { drawTrends, drawWave, newPast } from "./plots.js";
import { showBreath, showFigures, showPeople } from "./readouts.js";
import { refreshRecordings, showRecording } from "./recordings.js";
import { refreshRoutines, showRoutineReport } from "./routines.js";
import { connectSetup, refreshDevices, showDevices } from "./setup.js";
import { followStart } from "./start.js";
import { showStatus } from "./status.js";
import { followTargets } from "./targets.js";
import { shownName } from "./words.js";

/** Figures that change faster than this can't be read. */
const FIGURES_EVERY_MS = 200;
/** Each view's element, and what gets the keyboard as it opens. */
const VIEWS = { dashboard: "open-coach", coach: "coach-technique", class: "class-technique" };

let pasts = new Map();
let frame = null;
let status = null;
let view = "dashboard";
let wakeLock = null;
let paintPending = false;
let figuresDue_ms = 0;

const route = () => new URLSearchParams(location.hash.slice(1));
const chosenAmong = (people = []) => people.find(({ name }) => name === route().get("person")) ?? people[0];
const chosenName = () => chosenAmong((frame ?? status)?.people)?.name ?? "";

function go(person, wanted) {
  location.hash = [person && `person=${encodeURIComponent(person)}`, wanted].filter(Boolean).join("&");
}

function isEmptySeat({ name, values }) {
  const own = status?.people.find((person) => person.name === name);
  return own?.guest && !values["/name"] && !isSeated(name) && Object.values(own.sources).every(({ state }) => state === "off");
}

function paint(now_ms) {
  paintPending = false;
  const person = chosenAmong(frame?.people);
  // Just after another person was chosen, a frame has only their tile's values.
  if (!person || !("/breath/confidence" in person.values)) return;
  const values = { ...person.values, ...frame.shared }, present = frame.people.filter((one) => !isEmptySeat(one));
  const figuresDue = now_ms >= figuresDue_ms;
  if (figuresDue) {
    figuresDue_ms = now_ms + FIGURES_EVERY_MS;
    showFigures(values);
  }
  setText(byId("coached").firstChild, shownName(person));
  if (view === "coach") return showCoach(values, frame.t_s);
  if (view === "class") return showClass(frame, present, pasts, status, figuresDue);
  byId("group").hidden = frame.people.length < 2;
  byId("open-class").hidden = !person.name;
  showPeople(present.includes(person) ? present : [person, ...present], person.name, go);
  showBreath(values);
  followStart(values);
  byId("level").value = values["/mic/level"];
  drawWave(pasts.get(person.name), frame.t_s);
  if (figuresDue) {
    drawTrends(pasts.get(person.name), frame.t_s);
    showAddresses(person, frame.shared);
  }
}

function requestPaint() {
  if (!paintPending) requestAnimationFrame(paint);
  paintPending = true;
}

function showLink(link) {
  const isReplay = Boolean(status?.replay), [running, stopped] = isReplay ? ["replay", "ended"] : ["live", "not answering"];
  const words = link === "live" ? running : stopped;
  if (byId("link").textContent === words) return;
  document.body.dataset.link = link;
  setText(byId("link"), words);
  [byId("gone").hidden, byId("outage").hidden, byId("replay-end").hidden] = [link === "live", isReplay, !isReplay];
  document.title = link === "live" || isReplay ? "breathd" : "breathd is not answering";
}

function takeFrame(next) {
  if (!next.people.length) return;
  const restarted = frame !== null && next.t_s < frame.t_s;
  pasts = new Map(next.people.map(({ name }) => [name, (!restarted && pasts.get(name)) || newPast()]));
  for (const { name, values } of next.people) {
    const all = { ...values, ...next.shared };
    for (const history of Object.values(pasts.get(name))) history.push(next.t_s, all);
  }
  frame = next;
  followPacer(view === "class" ? commonPacer(frame.people) : chosenAmong(frame.people).values);
  showLink("live");
  requestPaint();
}

function takeStatus(next) {
  const hasGuests = (own) => own?.people.some(({ guest }) => guest);
  if (hasGuests(next) && !hasGuests(status) && !location.hash) go("", "class");
  status = next;
  const person = chosenAmong(status.people), wanted = route().get("person");
  byId("stranger").hidden = !person || !wanted || wanted === person.name;
  setText(byId("stranger"), `Nobody is called "${wanted}", so this page shows ${person?.name || "the one person there is"}.`);
  showStatus(status, person);
  showControls(status);
  showRecording(status.recording);
  showRoutineReport(status.recording);
  refreshRoutines();
  showMidi(status.midi, status.people.indexOf(person));
  showCode(status.people, person);
  showDevices();
}

/** They come once for each daemon that the page meets. */
function takeSignals(signals) {
  listSignals(signals);
  refreshDevices();
  refreshApplication();
  refreshRoutines().then(() => selectTechnique());
}

function openView(wanted) {
  view = wanted;
  for (const name in VIEWS) byId(name).hidden = name !== view;
  byId(VIEWS[view]).focus();
  // Nobody touches the screen during a class. Only secure pages, which includes loopback, may keep it lit.
  wakeLock?.then((lock) => lock?.release());
  wakeLock = view === "dashboard" ? null : navigator.wakeLock?.request("screen").catch(() => null);
  // Browsers may refuse, and phones may lack it; the view fills the window either way.
  if (view !== "dashboard") document.documentElement.requestFullscreen?.().catch(() => {});
  else if (document.fullscreenElement) document.exitFullscreen();
}

function followRoute() {
  const wanted = Object.keys(VIEWS).find((name) => route().has(name)) ?? "dashboard";
  if (wanted !== view) openView(wanted);
  if (status) takeStatus(status);
  figuresDue_ms = 0;
  requestPaint();
}

byId("open-coach").onclick = () => go(chosenName(), "coach");
byId("open-class").onclick = () => go("", "class");
byId("close-coach").onclick = byId("close-class").onclick = () => go(chosenName());
byId("why").onclick = () => byId("sources-card").focus();
addEventListener("keydown", ({ key }) => key === "Escape" && view === "coach" && go(chosenName()));
addEventListener("hashchange", followRoute);
addEventListener("resize", requestPaint);
addEventListener("focus", refreshRecordings);
connectControls(chosenName);
connectSetup(chosenName);
followRoute();
followFrames(takeFrame, () => showLink("gone"), chosenName);
followStatus(takeStatus, takeSignals);
followTargets();
