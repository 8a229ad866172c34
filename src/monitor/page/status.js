// What the daemon says about itself once a second: sources, phone, network and problems.

import { all, byId, element, fill, setText } from "./dom.js";

/** Sources that are not named here follow these. */
const FIRST_SOURCES = ["mic", "speakers", "motion", "heart"];

function sourceRow({ title, state, device, advice }) {
  const pill = element("span", { className: "pill" }, state);
  pill.dataset.state = state;
  const row = element("li", {}, element("span", {}, title), pill);
  row.dataset.title = title;
  if (device) row.append(element("p", { className: "device" }, device));
  if (advice) row.append(element("p", { className: "advice" }, advice));
  return row;
}

function showSources(person) {
  const sources = person?.sources ?? {};
  const ordered = [...new Set([...FIRST_SOURCES, ...Object.keys(sources)])].map((key) => sources[key]).filter(Boolean);
  const [used, unused] = [false, true].map((isOff) => ordered.filter(({ state }) => (state === "off") === isOff));
  fill(byId("sources"), used, (rows) => rows.map(sourceRow));
  fill(byId("unused"), unused, (rows) => rows.map(sourceRow));
  byId("spare").hidden = !unused.length || person.guest;
}

function showProblems({ config_problem, recording, targets, problems: others }) {
  const problems = [
    config_problem && `Config file: ${config_problem}`,
    recording.problem && `Recording: ${recording.problem}`,
    ...targets.map(({ address, problem }) => problem && `OSC to ${address}: ${problem}`),
    ...Object.entries(others).map(([what, problem]) => `${what}: ${problem}`),
  ].filter(Boolean);
  for (const list of all(".problems")) fill(list, problems, (texts) => texts.map((text) => element("li", { className: "problem" }, text)));
}

function showPhone({ phone, demo, replay }) {
  byId("phone").hidden = replay;
  byId("phone").hidden = demo && !phone;
  byId("phone-off").hidden = Boolean(phone);
  byId("phone-on").hidden = !phone;
  if (!phone) return;
  setText(byId("phone-addresses"), phone.addresses.join("\n") || "none: join a network");
  setText(byId("phone-port"), String(phone.port));
}

const SIGNS_OF_LOAD = ["frame_missed", "engine_overloaded", "sound_overrun", "recording_disk_too_slow"];

function describeLoss([reason, count]) {
  return `${count} × ${reason}${SIGNS_OF_LOAD.includes(reason) ? " (the computer was too busy)" : ""}`;
}

function showNetwork({ control, refused }) {
  const pairs = [
    ["Controls in", control ?? "off"],
    ["Refused or lost", Object.entries(refused).map(describeLoss).join("\n")],
  ].filter(([, text]) => text);
  fill(byId("network"), pairs, (rows) =>
    rows.flatMap(([title, text]) => [element("dt", {}, title), element("dd", {}, text)]),
  );
}

export function showStatus(status, person) {
  showSources(person);
  showProblems(status);
  showPhone(status);
  showNetwork(status);
  byId("demo").hidden = !status.demo;
  const minutes = Math.floor(status.uptime_s / 60);
  setText(byId("about"), `breathd ${status.version}, running for ${Math.floor(minutes / 60)} h ${minutes % 60} min`);
}
