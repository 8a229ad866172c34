// The Record buttons, and the list of recordings with their reports.

import { send } from "./controls.js";
import { ask } from "./daemon.js";
import { all, byId, element, fill, report, setText } from "./dom.js";

let recording = null;

function row({ name, folder }) {
  const address = (document) => `/api/recordings/${encodeURIComponent(name)}/${document}`;
  const title = name.replace(/^breathd-(\d{4}-\d\d-\d\d)-(\d\d)(\d\d)(\d\d)/, "$1 $2:$3:$4");
  const page = element("a", { href: address("report.html"), target: "_blank" }, "Report");
  const table = element("a", { href: address("breaths.csv"), download: `${name}-breaths.csv` }, "Table of breaths");
  return element("li", {}, element("span", {}, title), page, table, element("code", {}, folder));
}

export async function refreshRecordings() {
  const { answer, refusal } = await ask("/api/recordings");
  const listed = answer?.recordings ?? [], older = answer?.count - listed.length;
  setText(byId("recordings-folder"), refusal ?? (older ? `${older} older ones are in ${answer.folder}` : `in ${answer.folder}`));
  fill(byId("recordings"), listed, (rows) => rows.map(row));
}

export function showRecording(now) {
  if (now.audio !== recording?.audio) byId("keep-sound").checked = now.audio;
  if (now.path !== recording?.path || now.active !== recording?.active) refreshRecordings();
  recording = now;
  byId("recording").hidden = !now.active;
  byId("keep-sound").disabled = now.active;
  for (const button of all("[data-record]")) {
    setText(button, now.active ? "Finish" : "Record");
    button.ariaPressed = now.active;
  }
  for (const button of all('[data-send="/mark"]')) button.disabled = !now.active;
  setText(byId("record-note"), now.path ? `${now.active ? "Recording to" : "Saved in"} ${now.path}` : "");
}

for (const button of all("[data-record]")) {
  button.onclick = async () => {
    const audio = byId("keep-sound").checked;
    if (recording?.active) send("/record/stop");
    else if (audio === recording?.audio) send("/record/start");
    else report(await ask("/api/record", { audio }), audio ? "Recording with sound" : "Recording without sound");
  };
}
