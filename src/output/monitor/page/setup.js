// Setting up: the menus of devices, and the code that a phone scans.

import { ask } from "./daemon.js";
import { byId, element, fill, setText, toast } from "./dom.js";

const REFRESH_MS = 3000;
/** The daemon notices a saved config within this time. */
const RELOAD_MS = 900;
const FLAGS = { mic: "--mic", channel: "--channel", speakers: "--speakers", strap: "--heart" };

let chosenName = () => "";
let choices = null;
let inputs = [];
let phones = [];
let straps = [];
let chosen_ms = -Infinity;

/** `options` are pairs of value and label. The current value is offered even if its device is away. */
function showMenu(key, options, current) {
  const menu = byId(`choose-${key}`), value = String(current ?? "");
  const all = options.some(([own]) => own === value) ? options : [...options, [value, value]];
  if (document.activeElement !== menu || menu.value === value) {
    fill(menu, all, (rows) => rows.map(([own, label]) => element("option", { value: own }, label)));
  }
  menu.value = value;
  menu.disabled = choices.flags.includes(FLAGS[key]);
}

function showDevices() {
  const person = choices?.people.find(({ name }) => name === chosenName());
  byId("menus").hidden = !person;
  if (!person || performance.now() - chosen_ms < RELOAD_MS) return;
  const named = (some) => some.map(({ name }) => [name, name]);
  const microphones = inputs.filter(({ is_monitor }) => !is_monitor);
  const isChosen = ({ name, is_default }) => (person.mic === "default" ? is_default : name.includes(person.mic));
  const count = person.mic === "off" ? 0 : (microphones.find(isChosen)?.format?.[0] ?? 0);
  const channels = Array.from({ length: count }, (_, index) => [`${index + 1}`, `Channel ${index + 1}`]);
  showMenu("mic", [["default", "The default input"], ...named(microphones), ["off", "None"]], person.mic);
  showMenu("channel", [["", "Automatic"], ...channels], person.channel);
  showMenu("speakers", [["off", "None, or headphones"], ["default", "The default output"], ...named(inputs)], choices.speakers);
  showMenu("strap", [["off", "None"], ["auto", "The nearest"], ...straps.map((name) => [name, name])], person.strap);
  const pinned = choices.flags.length ? ` breathd was started with ${choices.flags.join(" and ")}, which the menus cannot change.` : "";
  setText(byId("devices-note"), `Choices are kept in ${choices.file}.${pinned}`);
}

function drawCode(rows) {
  const canvas = Object.assign(byId("code"), { width: rows.length, height: rows.length });
  const context = canvas.getContext("2d");
  rows.forEach((row, y) =>
    row.forEach((isDark, x) => {
      context.fillStyle = isDark ? "#000" : "#fff";
      context.fillRect(x, y, 1, 1);
    }),
  );
}

function showCode() {
  const invitations = phones.find(({ name }) => name === chosenName())?.invitations ?? [];
  const menu = byId("code-network"), hosts = invitations.map(({ url }) => new URL(url).hostname);
  fill(menu, hosts, (all) => all.map((host) => element("option", {}, host)));
  byId("code-networks").hidden = hosts.length < 2;
  const invitation = invitations[menu.selectedIndex];
  byId("invitation").hidden = !invitation;
  if (!invitation) return;
  drawCode(invitation.code);
  setText(byId("code-url"), invitation.url);
}

export function showSetup() {
  showDevices();
  showCode();
}

async function refresh() {
  if (document.hidden) return;
  const [chosen, invited] = await Promise.all([ask("/api/choices"), ask("/api/phones")]);
  [choices, phones] = [chosen.answer, invited.answer ?? []];
  if (!choices) setText(byId("devices-note"), chosen.refusal);
  showSetup();
}

/** Listing opens every sound device for a moment, so it is done only when somebody is about to look. */
export async function refreshDevices() {
  inputs = (await ask("/api/devices")).answer ?? inputs;
  showDevices();
}

async function choose(choice) {
  chosen_ms = performance.now();
  const { refusal } = await ask("/api/devices", { person: chosenName(), choice });
  toast(refusal ?? "Saved", Boolean(refusal));
  setTimeout(refresh, RELOAD_MS);
}

async function findStraps() {
  byId("find-straps").disabled = true;
  const { answer, refusal } = await ask("/api/straps", {}, 30_000);
  straps = answer ?? straps;
  toast(refusal ?? (straps.length ? `Found ${straps.join(", ")}` : "No strap is in reach. Wet it and put it on."), Boolean(refusal));
  byId("find-straps").disabled = false;
  showDevices();
}

/** `personName()` gives the person on show. */
export function connectSetup(personName) {
  chosenName = personName;
  const [mic, channel] = [byId("choose-mic"), byId("choose-channel")];
  mic.onchange = () => choose({ mic: { device: mic.value } });
  channel.onchange = () => choose({ mic: { device: mic.value, channel: Number(channel.value) || null } });
  byId("choose-speakers").onchange = ({ target }) => choose({ speakers: target.value });
  byId("choose-strap").onchange = ({ target }) => choose({ strap: target.value });
  byId("find-straps").onclick = findStraps;
  byId("code-network").onchange = showCode;
  for (const approach of ["pointerenter", "focusin"]) byId("devices").addEventListener(approach, refreshDevices);
  refresh();
  setInterval(refresh, REFRESH_MS);
}
