// All traffic with the daemon: by WebSocket, or by POST while that fails. src/wire/page.rs reads the messages.

const SEND_EVERY_MS = 40;
const SILENCE_MS = 3000;
const SOCKET_RETRY_MS = 5000;
/** What could not be sent for this long is dropped, since late breath is of no use. */
const STALE_MS = 500;
const WITHOUT_SEAT_EVERY_MS = 1000;
const MOTION = 1, SOUND = 2, ORIENTATION = 4, NAME = 5, LEAVE = 6, SYNC = 7;

const address = `${location.host}/live${location.search}&visit=${visitNumber()}`;
let waiting = [];
let readings = [];
let isLeaving = false;

/** It outlasts a reload, so that the page is not taken for a second phone. Some browsers refuse storage. */
function visitNumber() {
  const fresh = crypto.getRandomValues(new Uint32Array(1))[0];
  try {
    return (sessionStorage.visit ??= fresh);
  } catch {
    return fresh;
  }
}

function queue(kind, length, write) {
  const record = new DataView(new ArrayBuffer(3 + length));
  record.setUint8(0, kind);
  record.setUint16(1, length, true);
  write(new DataView(record.buffer, 3));
  waiting.push({ record, queued_ms: performance.now() });
}

export const sendMotion = (t_s, g) => readings.push([t_s, g]);
export const sendOrientation = (isUpsideDown) => queue(ORIENTATION, 1, (body) => body.setUint8(0, isUpsideDown));
export const sendSync = () => queue(SYNC, 0, () => {});
export const leave = () => (isLeaving = true);

export function sendName(name) {
  const bytes = new TextEncoder().encode(name);
  queue(NAME, bytes.length, (body) => bytes.forEach((byte, i) => body.setUint8(i, byte)));
}

export function sendSound(rate_hz, samples) {
  queue(SOUND, 4 + 2 * samples.length, (body) => {
    body.setUint32(0, rate_hz, true);
    samples.forEach((sample, i) => body.setInt16(4 + 2 * i, Math.round(32767 * Math.max(-1, Math.min(1, sample))), true));
  });
}

function gather() {
  const latest = readings.slice(-100);
  readings = [];
  if (latest.length) {
    queue(MOTION, 20 * latest.length, (body) =>
      latest.forEach(([t_s, g], i) => {
        body.setFloat64(20 * i, t_s, true);
        g.forEach((value, axis) => body.setFloat32(20 * i + 8 + 4 * axis, value, true));
      }),
    );
  }
  waiting = waiting.filter(({ queued_ms }) => performance.now() - queued_ms < STALE_MS);
}

function takeMessage() {
  const message = new Uint8Array(waiting.reduce((sum, { record }) => sum + record.byteLength, 0));
  let at = 0;
  for (const { record } of waiting.splice(0)) {
    message.set(new Uint8Array(record.buffer), at);
    at += record.byteLength;
  }
  return message;
}

/** Calls `onState` with each answer, and `onGone` while there is none, with whether the code was refused. */
export function connect(onState, onGone) {
  let socket = null, opened_ms = -Infinity, heard_ms = performance.now();
  let unanswered = 0, isPosting = false, isRefused = false, seat = null;

  const isSeatless = () => seat === "full" || seat === "removed";

  function hear(text) {
    const state = JSON.parse(text);
    [heard_ms, isRefused, seat] = [performance.now(), false, state.guest];
    if (!isLeaving || seat === "left") onState(state);
  }

  function open() {
    socket?.close();
    [socket, opened_ms, unanswered] = [new WebSocket(`wss://${address}`), performance.now(), 0];
    socket.onmessage = ({ data }) => (unanswered--, hear(data));
  }

  async function post() {
    isPosting = true;
    try {
      const signal = AbortSignal.timeout?.(SILENCE_MS);
      const response = await fetch(`https://${address}`, { method: "POST", body: takeMessage(), signal });
      isRefused = response.status === 403;
      if (response.ok) hear(await response.text());
      if (isRefused || isSeatless()) await new Promise((resume) => setTimeout(resume, WITHOUT_SEAT_EVERY_MS));
    } catch {
      await new Promise((resume) => setTimeout(resume, 500));
    }
    isPosting = false;
  }

  setInterval(() => {
    gather();
    // A guest's page that lies forgotten in a pocket must not hold its seat.
    const isForgotten = seat && document.hidden && !waiting.length && !isLeaving;
    if (isForgotten || seat === "left") return (heard_ms = performance.now());
    const now_ms = performance.now(), isSilent = now_ms - heard_ms > SILENCE_MS;
    const needsSocket = (socket?.readyState !== WebSocket.OPEN || isSilent) && !isSeatless() && !isLeaving;
    if (needsSocket && now_ms - opened_ms > SOCKET_RETRY_MS) open();
    if ((isSilent || isRefused) && !isLeaving) onGone(isRefused);
    if (isLeaving) queue(LEAVE, 0, () => {});
    if (socket.readyState !== WebSocket.OPEN) {
      if (!isPosting) post();
    } else if (unanswered * SEND_EVERY_MS < STALE_MS) {
      unanswered++;
      socket.send(takeMessage());
    }
  }, SEND_EVERY_MS);
}
