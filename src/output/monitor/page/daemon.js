// All traffic with the daemon: live frames, status and controls.

const RETRY_MS = 1000;
const STATUS_EVERY_MS = 1000;
const REQUEST_TIMEOUT_MS = 5000;
/** Frames come 30 times a second. A frozen daemon or a pulled cable closes no socket, so silence counts too. */
const SILENCE_MS = 3000;

const request = (path, options) => fetch(path, { ...options, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });

/** Resolves to null on any failure: `followFrames` is what reports a missing daemon. */
async function getJson(path) {
  try {
    const response = await request(path, { cache: "no-store" });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

/** Calls `onFrame` for each frame and `onGone` each time the link fails, and keeps reconnecting. */
export function followFrames(onFrame, onGone) {
  const socket = new WebSocket(new URL("/api/live", location.href).href.replace(/^http/, "ws"));
  let silence = setTimeout(retry, SILENCE_MS);

  function retry() {
    clearTimeout(silence);
    socket.onmessage = socket.onclose = null;
    socket.close();
    onGone();
    setTimeout(followFrames, RETRY_MS, onFrame, onGone);
  }

  socket.onclose = retry;
  socket.onmessage = ({ data }) => {
    clearTimeout(silence);
    silence = setTimeout(retry, SILENCE_MS);
    onFrame(JSON.parse(data));
  };
}

/** Polls the status. The table of signals is fetched first, and again after an outage, which may be an upgrade. */
export async function followStatus(onStatus, onSignals) {
  let signals = null;
  for (;;) {
    if (!signals && (signals = await getJson("/api/signals"))) onSignals(signals);
    const status = await getJson("/api/status");
    if (status) onStatus(status);
    else signals = null;
    await new Promise((resume) => setTimeout(resume, STATUS_EVERY_MS));
  }
}

/** Resolves to null if the daemon took the control, and otherwise to the reason why not. */
export async function sendControl(address, value) {
  try {
    const response = await request("/api/control", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ address, value }),
    });
    return response.ok ? null : (await response.text()) || `breathd refused ${address}.`;
  } catch {
    return "breathd is not answering.";
  }
}
