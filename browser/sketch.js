// @ts-check
// An example to change: breath paints a canvas and plays Web Audio. For a breathd that is not at 127.0.0.1:7480,
// add ?daemon=HOST:PORT to the page's address.

import { Breathd } from "./breathd.js";
import { Glow } from "./painting.js";
import { Sound } from "./sound.js";

const canvas = /** @type {HTMLCanvasElement} */ (document.getElementById("painting"));
const words = /** @type {HTMLElement} */ (document.getElementById("words"));
const button = /** @type {HTMLElement} */ (document.getElementById("sound"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));

const isMonitorsCopy = location.pathname === "/sketch/" || location.pathname === "/sketch/index.html";
const daemon = new URLSearchParams(location.search).get("daemon") ?? (isMonitorsCopy ? location.host : undefined);
const only = ["/breath/volume", "/breath/flow", "/breath/phase", "/breath/peaks", "/name"];
const breath = new Breathd({ daemon, only });

/** @type {Map<string, Glow>} */
const glows = new Map();
/** @type {Sound | undefined} */
let sound;
let painted_ms = 0;

/** Those who are there, or whose breath already shows. */
const breathing = () => breath.people.filter((one) => breath.number("/presence/active", one) || breath.number("/breath/volume", one));

function advice() {
  if (breath.isConnected) return breathing().length ? "" : "Nobody is breathing yet. Lay the phone on your lower ribs, or breathe close to the microphone.";
  if (isMonitorsCopy) return "breathd is not answering. This page connects by itself once it runs.";
  return `No frames come from breathd. Start it, and add "${location.origin}" to origins under [monitor] in its config. If its monitor is not at 127.0.0.1:7480, add ?daemon=HOST:PORT to this page's address.`;
}

/** @param {number} now_ms */
function paint(now_ms) {
  const elapsed_s = Math.min(0.1, (now_ms - painted_ms) / 1000);
  const [width, height, sharpness] = [canvas.clientWidth, canvas.clientHeight, Math.min(devicePixelRatio, 2)];
  const pixels = { width: Math.round(width * sharpness), height: Math.round(height * sharpness) };
  if (canvas.width !== pixels.width || canvas.height !== pixels.height) Object.assign(canvas, pixels);
  pen.resetTransform();
  pen.clearRect(0, 0, canvas.width, canvas.height);
  Object.assign(pen, { globalCompositeOperation: "lighter", font: "300 16px system-ui, sans-serif", textAlign: "center" });

  // With nobody there, one small glow waits.
  const shown = breathing().length ? breathing() : [breath.people[0] ?? ""];
  // The words and the button take the rest.
  const usable = height - (shown.length > 1 ? 100 : 50);
  /** @param {number} columns */
  const cell = (columns) => Math.min(width / columns, usable / Math.ceil(shown.length / columns));
  const columns = shown.reduce((best, _, place) => (cell(place + 1) > cell(best) ? place + 1 : best), 1);
  const [across, down] = [width / columns, usable / Math.ceil(shown.length / columns)];
  shown.forEach((person, place) => {
    const glow = glows.get(person) ?? new Glow();
    const room = 0.56 * Math.min(across, down);
    const [volume, flow, phase] = only.map((address) => breath.number(address, person));
    const row = Math.floor(place / columns);
    const inRow = Math.min(columns, shown.length - row * columns);
    glows.set(person, glow);
    pen.setTransform(sharpness, 0, 0, sharpness, 0, 0);
    pen.translate(width / 2 + across * ((place % columns) + 0.5 - inRow / 2), down * (row + 0.5));
    glow.draw(pen, room, { volume, flow, phase }, elapsed_s);
    pen.fillStyle = "#8b9bab";
    if (shown.length > 1) pen.fillText(String(breath.frame[`/${person}/name`] || person), 0, 0.46 * Math.min(across, down), across);
  });
  painted_ms = now_ms;
  requestAnimationFrame(paint);
}

// The sound follows the frames and not the painting, since a hidden tab is not painted.
breath.onFrame(() => {
  /** @param {string} address */
  const mean = (address) => breathing().reduce((sum, one, _, all) => sum + breath.number(address, one) / all.length, 0);
  sound?.follow(mean("/breath/volume"), mean("/breath/flow"));
  if (words.textContent !== advice()) words.textContent = advice();
});

breath.onStep("/breath/peaks", (person) => {
  glows.get(person)?.leaveRing();
  if (sound?.context.state === "running") sound.ring(breath.number("/breath/volume", person));
});

button.onclick = () => {
  const isOn = button.ariaPressed !== "true";
  sound ??= new Sound();
  if (isOn) sound.context.resume();
  else sound.context.suspend();
  Object.assign(button, { ariaPressed: String(isOn), textContent: `Turn the sound ${isOn ? "off" : "on"}` });
};

[button.hidden, words.textContent] = [false, ""];
requestAnimationFrame(paint);
