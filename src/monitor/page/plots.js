// The plots. Time runs to the right; a line breaks where frames were missed or a value was unknown.

import { blank, colour, disc, fade, stroke, trace } from "./canvas.js";
import { byId } from "./dom.js";
import { History } from "./history.js";
import { PACER, phaseName } from "./words.js";

const GAP_S = 1.5;
const DASHES = [4, 6];

/** Everything that the plots need to remember about one person. */
export const newPast = () => ({
  wave: new History(["/breath/wave", "/breath/volume", "/breath/phase", "/pacer/wave", "/pacer/state"], 40, 0.025),
  rate: new History(["/breath/bpm", "/pacer/bpm"], 180, 0.5),
  heart: new History(["/heart/bpm"], 60, 0.2),
  emotion: new History(["/emotion/valence", "/emotion/arousal", "/emotion/confidence"], 20, 0.1),
  group: new History(["/group/wave", "/group/synchrony", "/group/count"], 40, 0.1),
});

function label(pen, text, x, y, textAlign) {
  Object.assign(pen, { fillStyle: colour("dim"), textAlign, textBaseline: "middle" });
  pen.fillText(text, x, y);
}

/** A blank chart with its axes. `levels` are `[value, label]` pairs, lowest first; `footer` is room above the time axis. */
function chart(canvas, history, now_s, levels, footer = 0) {
  const { pen, width, height } = blank(canvas);
  const left = 8 + Math.max(...levels.map(([, text]) => pen.measureText(text).width));
  const [right, top, bottom] = [width - 6, 8, height - 20 - footer];
  const [low, high] = [levels[0][0], levels.at(-1)[0]];
  const x = (age_s) => right - (age_s / history.span_s) * (right - left);
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
  for (const [value, text] of levels) {
    stroke(pen, [[left, y(value)], [right, y(value)]], colour("line"), 1);
    label(pen, text, left - 7, y(value), "right");
  }
  label(pen, `${history.span_s} s ago`, left, height - 6, "left");
  label(pen, "now", right, height - 6, "right");

  /** Cuts a signal into stretches of one kind. `kindOf(read)` is false where nothing is to be drawn. */
  function stretches(address, kindOf) {
    const found = [];
    let open = null;
    let previousAge_s = Infinity;
    history.each(now_s, (age_s, read) => {
      const [kind, point] = [kindOf(read), [x(age_s), y(read(address))]];
      if (!kind || previousAge_s - age_s > GAP_S) open = null;
      open?.points.push(point);
      if (kind && kind !== open?.kind) found.push((open = { kind, points: [point] }));
      previousAge_s = age_s;
    });
    return found;
  }

  function line(address, isKnown, style, thickness, dashes) {
    // Reversed so that dashes start at the newest point, and don't jump as old ones drop off.
    for (const { points } of stretches(address, isKnown)) stroke(pen, points.reverse(), style, thickness, dashes);
  }

  return { pen, top, bottom, stretches, line };
}

export function drawWave(past, now_s) {
  const levels = [[0, "empty"], [0.5, ""], [1, "full"]];
  const { pen, top, bottom, stretches, line } = chart(byId("wave-plot"), past.wave, now_s, levels, 12);
  const phases = stretches("/breath/wave", (read) => phaseName(read("/breath/phase")));
  for (const { kind, points } of phases) {
    const [tint, from, to] = [colour(kind), points[0][0], points.at(-1)[0]];
    trace(pen, [[from, bottom], ...points, [to, bottom]]);
    pen.fillStyle = fade(pen, top, bottom, `${tint}48`, `${tint}06`);
    pen.fill();
    stroke(pen, points, tint, 2.5);
    pen.fillStyle = tint;
    pen.fillRect(from, bottom + 8, Math.max(to - from - 1, 0), 5);
  }
  line("/breath/volume", (read) => read("/breath/volume") > 0 || read("/breath/phase") > 0, colour("text"), 1.5);
  line("/pacer/wave", (read) => read("/pacer/state") >= PACER.preparing, colour("dim"), 1.5, DASHES);
  const newest = phases.at(-1);
  if (newest) disc(pen, ...newest.points.at(-1), 4.5, colour(newest.kind));
}

/** Plots rates whose 0 means unknown, on a scale that fits them. The second, if any, is dashed. */
function drawRates(canvas, history, now_s, addresses, tint, step, whenEmpty) {
  let [low, high] = [Infinity, 0];
  history.each(now_s, (_, read) => {
    for (const value of addresses.map(read).filter(Boolean)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  });
  if (high === 0) {
    const { pen, width, height } = blank(canvas);
    pen.font = "13px system-ui, sans-serif";
    label(pen, whenEmpty, width / 2, height / 2, "center");
    return;
  }
  low = Math.max(0, Math.floor(low / step - 0.25) * step);
  high = Math.ceil(high / step + 0.25) * step;
  const levels = [low, (low + high) / 2, high].map((value) => [value, String(value)]);
  const { line } = chart(canvas, history, now_s, levels);
  const [measured, guide] = addresses;
  if (guide) line(guide, (read) => read(guide) > 0, colour("dim"), 1.5, DASHES);
  line(measured, (read) => read(measured) > 0, colour(tint), 2);
}

/** Valence across and arousal up, with a trail that fades with age and doubt. */
function drawEmotion(history, now_s) {
  const { pen, width, height } = blank(byId("emotion-plot"));
  const [middleX, middleY] = [width / 2, height / 2];
  stroke(pen, [[0, middleY], [width, middleY]], colour("line"), 1);
  stroke(pen, [[middleX, 0], [middleX, height]], colour("line"), 1);
  label(pen, "unpleasant", 0, middleY + 10, "left");
  label(pen, "pleasant", width, middleY + 10, "right");
  label(pen, "excited", middleX + 6, 7, "left");
  label(pen, "subdued", middleX + 6, height - 7, "left");
  let newest = null;
  history.each(now_s, (age_s, read) => {
    const x = middleX + read("/emotion/valence") * (middleX - 8);
    const y = height - 8 - read("/emotion/arousal") * (height - 16);
    newest = { x, y, confidence: read("/emotion/confidence") };
    pen.globalAlpha = 0.6 * newest.confidence * (1 - age_s / history.span_s);
    disc(pen, x, y, 2.5, colour("hold"));
  });
  if (!newest) return;
  pen.globalAlpha = 0.25 + 0.75 * newest.confidence;
  disc(pen, newest.x, newest.y, 13, `${colour("hold")}30`);
  disc(pen, newest.x, newest.y, 6, colour("hold"));
}

function drawGroup(history, now_s) {
  const { line } = chart(byId("group-plot"), history, now_s, [[0, "0"], [1, "1"]]);
  line("/group/synchrony", (read) => read("/group/count") > 1, colour("dim"), 1.5, DASHES);
  line("/group/wave", () => true, colour("inhale"), 2);
}

/** The plots that change slowly enough to be drawn a few times a second. */
export function drawTrends(past, now_s) {
  drawRates(byId("rate-plot"), past.rate, now_s, ["/breath/bpm", "/pacer/bpm"], "inhale", 4, "No rate yet");
  drawRates(byId("heart-plot"), past.heart, now_s, ["/heart/bpm"], "heart", 10, "No heartbeat yet");
  drawEmotion(past.emotion, now_s);
  if (!byId("group").hidden) drawGroup(past.group, now_s);
}
