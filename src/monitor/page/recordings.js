// The Record buttons, and the list of recordings with their reports.

import { ask } from "./daemon.js";
import { all, byId, element, fill, report, setText, toast } from "./dom.js";

let recording = null;
/** When Record was pressed, until the status shows what came of it. */
let pressed_ms = null;
/** The folder is made, or refused, within this time. */
const START_MS = 400;

function row({ name, folder }) {
  const address = (document) => `/api/recordings/${encodeURIComponent(name)}/${document}`;
  const title = name.replace(/^breathd-(\d{4}-\d\d-\d\d)-(\d\d)(\d\d)(\d\d)/, "$1 $2:$3:$4");
  const page = element("a", { href: address("report.html"), target: "_blank" }, "Report");
  const table = element("a", { href: address("breaths.csv"), download: `${name}-breaths.csv` }, "Table of breaths");
  const tick = element("label", {}, element("input", { type: "checkbox", name: "of", value: name }), ` ${title}`);
  return element("li", {}, tick, page, table, element("code", {}, folder));
}

export async function refreshRecordings() {
  const { answer, refusal } = await ask("/api/recordings");
  const listed = answer?.recordings ?? [], older = answer?.count - listed.length;
  setText(byId("recordings-folder"), refusal ?? (older ? `${older} older ones are in ${answer.folder}` : `in ${answer.folder}`));
  fill(byId("recordings"), listed, (rows) => rows.map(row));
  byId("progress").hidden = listed.length < 2;
}

export function showRecording(now) {
  if (now.audio !== recording?.audio) byId("keep-sound").checked = now.audio;
  if (now.active) byId("keep-sound").checked = now.has_sound;
  if (pressed_ms !== null && performance.now() - pressed_ms > START_MS) {
    toast(now.problem ?? (now.has_sound ? "Recording with sound" : "Recording without sound"), Boolean(now.problem));
    pressed_ms = null;
  }
  if (now.path !== recording?.path || now.active !== recording?.active) refreshRecordings();
  recording = now;
  byId("recording").hidden = !now.active;
  byId("keep-sound").disabled = now.active;
  for (const button of all("[data-record]")) {
    setText(button, now.active ? "Finish" : "Record");
    button.ariaPressed = now.active;
  }
  for (const button of all('[data-send="/mark"]')) button.disabled = !now.active;
  const place = now.path ? `${now.active ? "Recording to" : "Saved in"} ${now.path}` : "";
  setText(byId("record-note"), (!now.active && now.problem) || place);
  byId("record-note").className = !now.active && now.problem ? "problem" : "note";
}

for (const button of all("[data-record]")) {
  button.onclick = async () => {
    if (recording?.active) {
      const where = byId("class").hidden ? "in the list" : "under Details";
      return report(await ask("/api/control", { address: "/record/stop" }), `The recording is saved. Its report is ${where}.`);
    }
    const audio = byId("keep-sound").checked, start = { address: "/record/start", report: true };
    const { refusal } = await (audio === recording?.audio ? ask("/api/control", start) : ask("/api/record", { audio }));
    if (refusal) toast(refusal, true);
    else pressed_ms = performance.now();
  };
}
