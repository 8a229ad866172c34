// @ts-check
// Quit, and the switch for starting at login. breathd offers both only to a browser on its own computer.

import { ask } from "./daemon.js";
import { report, toast } from "./dom.js";
import { part } from "./parts.js";

/** A service manager may take its time. */
const LOGIN_TIMEOUT_MS = 30_000;

const quit = part("quit", HTMLButtonElement), login = part("login", HTMLInputElement);

/** Call it for each daemon that the page meets. */
export async function refreshApplication() {
  const { answer } = await ask("/api/login", undefined);
  delete document.body.dataset.quit;
  quit.hidden = !answer;
  part("application", HTMLElement).hidden = typeof answer?.starts_at_login !== "boolean";
  login.checked = Boolean(answer?.starts_at_login);
}

quit.onclick = async () => {
  if (!confirm("Quit breathd? It stops following the breath, and saves any recording.")) return;
  const { refusal } = await ask("/api/quit", {});
  if (refusal) toast(refusal, true);
  else document.body.dataset.quit = "";
};

login.onchange = async () => {
  const outcome = await ask("/api/login", { starts_at_login: login.checked }, LOGIN_TIMEOUT_MS);
  report({ refusal: outcome.refusal }, login.checked ? "breathd will start when you log in." : "breathd will not start by itself.");
  refreshApplication();
};
