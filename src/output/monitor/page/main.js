// Wires the daemon's frames and status to the views. The URL's fragment holds what is on show, so that
// it can be bookmarked: "#person=ana&coach".

import { listSignals, showAddresses } from "./addresses.js";
import { isCoaching, setCoaching, showCoach } from "./coach.js";
import { connectControls, showControls } from "./controls.js";
import { followFrames, followStatus } from "./daemon.js";
import { byId, setText } from "./dom.js";
import { drawTrends, drawWave, newPast } from "./plots.js";
import { showBreath, showFigures, showPeople } from "./readouts.js";
import { connectSetup, refreshDevices, showSetup } from "./setup.js";
import { showStatus } from "./status.js";

/** Figures that change faster than this can't be read. */
const FIGURES_EVERY_MS = 200;

let pasts = new Map();
let frame = null;
let status = null;
let paintPending = false;
let figuresDue_ms = 0;

const route = () => new URLSearchParams(location.hash.slice(1));
const chosenAmong = (people = []) => people.find(({ name }) => name === route().get("person")) ?? people[0];
const chosenName = () => chosenAmong((frame ?? status)?.people)?.name ?? "";

function go(person, coaching) {
  location.hash = [person && `person=${encodeURIComponent(person)}`, coaching && "coach"].filter(Boolean).join("&");
}

function paint(now_ms) {
  paintPending = false;
  const person = chosenAmong(frame?.people);
  if (!person) return;
  const values = { ...person.values, ...frame.shared };
  const figuresDue = now_ms >= figuresDue_ms;
  if (figuresDue) {
    figuresDue_ms = now_ms + FIGURES_EVERY_MS;
    showFigures(values);
  }
  if (isCoaching()) {
    showCoach(values, frame.t_s);
    return;
  }
  byId("group").hidden = frame.people.length < 2;
  showPeople(frame.people, person.name, (name) => go(name, false));
  showBreath(values);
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
  if (document.body.dataset.link === link) return;
  document.body.dataset.link = link;
  setText(byId("link"), link === "live" ? "live" : "not answering");
  byId("gone").hidden = link === "live";
  document.title = link === "live" ? "breathd" : "breathd is not answering";
}

function takeFrame(next) {
  const restarted = frame !== null && next.t_s < frame.t_s;
  pasts = new Map(next.people.map(({ name }) => [name, (!restarted && pasts.get(name)) || newPast()]));
  for (const { name, values } of next.people) {
    const all = { ...values, ...next.shared };
    for (const history of Object.values(pasts.get(name))) history.push(next.t_s, all);
  }
  frame = next;
  showLink("live");
  requestPaint();
}

function takeStatus(next) {
  status = next;
  showStatus(status, chosenName());
  showControls(status);
  showSetup();
}

/** They come once for each daemon that the page meets. */
function takeSignals(signals) {
  listSignals(signals);
  refreshDevices();
}

function followRoute() {
  setCoaching(route().has("coach"));
  if (status) takeStatus(status);
  figuresDue_ms = 0;
  requestPaint();
}

byId("open-coach").onclick = () => go(chosenName(), true);
byId("close-coach").onclick = () => go(chosenName(), false);
addEventListener("keydown", ({ key }) => key === "Escape" && isCoaching() && go(chosenName(), false));
addEventListener("hashchange", followRoute);
addEventListener("resize", requestPaint);
connectControls(chosenName);
connectSetup(chosenName);
followRoute();
followFrames(takeFrame, () => showLink("gone"));
followStatus(takeStatus, takeSignals);
