// Setting up: the menus of devices, and installing the patches.

import { refreshCodes } from "./code.js";
import { ask } from "./daemon.js";
import { byId, element, fill, report, setText } from "./dom.js";

const REFRESH_MS = 3000;
/** The daemon notices a saved config within this time. */
const RELOAD_MS = 900;
const FLAGS = { mic: "--mic", channel: "--channel", speakers: "--speakers", strap: "--heart", midi: "--midi", guests: "--guests" };
const MOST_PEOPLE = 64;

let chosenName = () => "";
let choices = null;
let inputs = [];
let midi = { ports: [] };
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

export function showDevices() {
  const person = choices?.people.find(({ name }) => name === chosenName());
  byId("menus").hidden = !person;
  byId("seats").hidden = byId("presets").hidden = byId("choose-midi").parentNode.hidden = !choices;
  if (!choices || performance.now() - chosen_ms < RELOAD_MS) return;
  const pinned = choices.flags.length ? ` breathd was started with ${choices.flags.join(" and ")}, which the menus cannot change.` : "";
  setText(byId("devices-note"), `${person ? "" : "A guest has only a phone. "}Choices are kept in ${choices.file}.${pinned}`);
  const made = midi.can_make ? [["virtual", "A new port named breathd"]] : [];
  showMenu("midi", [["off", "None"], ...made, ...midi.ports.map((name) => [name, name])], choices.midi);
  showMenu("guests", Array.from({ length: MOST_PEOPLE + 1 }, (_, count) => [`${count}`, `${count || "None"}`]), choices.guests);
  if (!person) return;
  const named = (some) => some.map(({ name }) => [name, name]);
  const microphones = inputs.filter(({ is_monitor }) => !is_monitor);
  const input = inputs.find(({ people }) => people.includes(person.name));
  const label = (number) => {
    const holder = choices.people.find(({ name, channel }) => name !== person.name && channel === number && input.people.includes(name));
    return holder && person.channel && person.channel !== number ? `Channel ${number}, and ${holder.name} gets ${person.channel}` : `Channel ${number}`;
  };
  const channels = Array.from({ length: input?.format?.[0] ?? 0 }, (_, index) => [`${index + 1}`, label(index + 1)]);
  showMenu("mic", [["default", "The default input"], ...named(microphones), ["off", "None"]], person.mic);
  showMenu("channel", person.name && person.channel ? channels : [["", "Automatic"], ...channels], person.channel);
  showMenu("speakers", [["off", "None, or headphones"], ["default", "The default output"], ...named(inputs)], choices.speakers);
  showMenu("strap", [["off", "None"], ["auto", "The nearest"], ...straps.map((name) => [name, name])], person.strap);
}

async function refresh() {
  if (document.hidden) return;
  const [chosen] = await Promise.all([ask("/api/choices"), refreshCodes()]);
  choices = chosen.answer;
  if (!choices) setText(byId("devices-note"), chosen.refusal);
  showDevices();
}

async function refreshPorts() {
  midi = (await ask("/api/midi")).answer ?? midi;
  showDevices();
}

async function install() {
  const { answer, refusal } = await ask("/api/install", {}, 30_000);
  const kept = answer?.kept.map((path) => `${path} differs from breathd's own, and was left as it is.`);
  const failures = (refusal ? [refusal] : answer.failed).map((line) => element("li", { className: "problem" }, line));
  const lines = refusal ? [] : [...answer.placed, ...kept];
  byId("installed").replaceChildren(...failures, ...lines.map((line) => element("li", {}, line)));
}

/** Listing opens every sound device for a moment, so it is done only when somebody is about to look. */
export async function refreshDevices() {
  refreshPorts();
  inputs = (await ask("/api/devices")).answer ?? inputs;
  showDevices();
}

async function choose(choice) {
  byId("seats-warning").hidden = true;
  chosen_ms = performance.now();
  report(await ask("/api/devices", { person: chosenName(), choice }), "Saved");
  setTimeout(() => refresh().then(() => choice.mic && refreshDevices()), RELOAD_MS);
}

/** The one person without a name has no place among guests, so their devices would stop. */
function chooseGuests(guests) {
  const own = choices.people.find(({ name }) => !name);
  const dropped = [own && own.mic !== "off" && "microphone", own && own.strap !== "off" && "heart strap"].filter(Boolean);
  byId("seats-warning").hidden = !guests || !dropped.length;
  if (byId("seats-warning").hidden) return choose({ guests });
  setText(byId("seats-dropped"), `With guests, only phones are used, and the ${dropped.join(" and the ")} will stop.`);
  setText(byId("seats-go"), guests === 1 ? "Make 1 seat" : `Make ${guests} seats`);
  byId("seats-go").onclick = () => choose({ guests });
}

async function findStraps() {
  byId("find-straps").disabled = true;
  const { answer, refusal } = await ask("/api/straps", {}, 30_000);
  straps = answer ?? straps;
  report({ refusal }, straps.length ? `Found ${straps.join(", ")}` : "No strap is in reach. Wet it and put it on.");
  byId("find-straps").disabled = false;
  showDevices();
}

/** `personName()` gives the person on show. */
export function connectSetup(personName) {
  chosenName = personName;
  const [mic, channel] = [byId("choose-mic"), byId("choose-channel")];
  mic.onchange = () => choose({ mic: { device: mic.value } });
  channel.onchange = () => choose({ mic: { device: mic.value, channel: Number(channel.value) || null, swap: true } });
  byId("choose-speakers").onchange = ({ target }) => choose({ speakers: target.value });
  byId("choose-strap").onchange = ({ target }) => choose({ strap: target.value });
  byId("find-straps").onclick = findStraps;
  byId("choose-midi").onchange = ({ target }) => choose({ midi: target.value });
  byId("choose-guests").onchange = ({ target }) => chooseGuests(Number(target.value));
  byId("seats-cancel").onclick = () => (byId("seats-warning").hidden = true);
  byId("install").onclick = install;
  byId("add-preset").onclick = () => choose({ preset: byId("preset").value });
  for (const approach of ["pointerenter", "focusin"]) byId("midi").addEventListener(approach, refreshPorts);
  for (const approach of ["pointerenter", "focusin"]) byId("devices").addEventListener(approach, refreshDevices);
  refresh();
  setInterval(refresh, REFRESH_MS);
}
