// All traffic with the daemon: live frames, status and controls.

const RETRY_MS = 1000;
const STATUS_EVERY_MS = 1000;
const REQUEST_TIMEOUT_MS = 5000;
/** Frames come 30 times a second. A frozen daemon or a pulled cable closes no socket, so silence counts too. */
const SILENCE_MS = 3000;

/**
 * Calls `onFrame` for each frame and `onGone` each time the link fails, and keeps reconnecting. Only the person
 * whom `focus()` names has every value.
 */
export function followFrames(onFrame, onGone, focus) {
  const name = focus(), address = new URL(`/api/live?focus=${encodeURIComponent(name)}`, location.href);
  const socket = new WebSocket(address.href.replace(/^http/, "ws"));
  let silence = setTimeout(fail, SILENCE_MS);

  function reopen(after_ms) {
    clearTimeout(silence);
    socket.onmessage = socket.onclose = null;
    socket.close();
    setTimeout(followFrames, after_ms, onFrame, onGone, focus);
  }

  function fail() {
    onGone();
    reopen(RETRY_MS);
  }

  socket.onclose = fail;
  socket.onmessage = ({ data }) => {
    clearTimeout(silence);
    silence = setTimeout(fail, SILENCE_MS);
    onFrame(JSON.parse(data));
    if (focus() !== name) reopen(0);
  };
}

/** Polls the status. The table of signals is fetched first, and again after an outage, which may be an upgrade. */
export async function followStatus(onStatus, onSignals) {
  let signals = null;
  for (;;) {
    if (!signals && (signals = (await ask("/api/signals")).answer)) onSignals(signals);
    const status = (await ask("/api/status")).answer;
    if (status) onStatus(status);
    else signals = null;
    await new Promise((resume) => setTimeout(resume, STATUS_EVERY_MS));
  }
}

/** Gets `path`, or posts `body` to it. Resolves to an `answer`, or to the `refusal` that says why there is none. */
export async function ask(path, body, timeout_ms = REQUEST_TIMEOUT_MS) {
  const posting = body !== undefined && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  try {
    const response = await fetch(path, { ...posting, signal: AbortSignal.timeout(timeout_ms) });
    const text = await response.text();
    return response.ok ? { answer: text && JSON.parse(text) } : { refusal: text || "breathd refused that." };
  } catch {
    return { refusal: "breathd is not answering." };
  }
}
