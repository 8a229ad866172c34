// The sailing game, after Breeze (Shih et al., 2019). The daemon keeps the score; this only paints it.
// The boat heads right. Wind blows against it on the inhale and fills its sails on the exhale.

import { blank, disc, fade, stroke, trace } from "./canvas.js";

const HORIZON = 0.69;
/** Screen heights a second that the nearest water passes at full speed. */
const TOP_SPEED = 0.55;
const RIDGES = [
  { parallax: 0.03, height: 0.15, tint: "#122b3f", seed: 1 },
  { parallax: 0.08, height: 0.095, tint: "#0d2332", seed: 5 },
  { parallax: 0.2, height: 0.035, tint: "#081b21", seed: 9, wooded: true },
];
const stillness = matchMedia("(prefers-reduced-motion: reduce)");
const voyage = { t_s: 0, sailed: 0, blown: 0, wind: 0 };

/** A fixed number in 0..1 for each pair, so that the scenery needs no memory. */
const scatter = (index, salt) => wrap(Math.sin(index * 127.1 + salt * 311.7) * 43758.5453, 1);
const wrap = (value, span) => ((value % span) + span) % span;

function paintSky(pen, width, height) {
  pen.fillStyle = fade(pen, 0, height * HORIZON, "#050a14", "#0a1a2e", "#245468");
  pen.fillRect(0, 0, width, height * HORIZON + 1);
  for (let star = 0; star < 110; star++) {
    const altitude = scatter(star, 2);
    pen.globalAlpha = 0.7 * scatter(star, 3) * (1 - altitude);
    disc(pen, scatter(star, 1) * width, altitude * height * 0.6, 0.6 + scatter(star, 4), "#dce8f5");
  }
  pen.globalAlpha = 1;
}

function paintRidge(pen, width, height, { parallax, height: rise, tint, seed, wooded }) {
  const shore = height * HORIZON;
  const passed = voyage.sailed * parallax;
  // The three periods share no multiple, so the skyline never repeats.
  const skyline = (at) =>
    shore - rise * height * (0.55 + 0.25 * Math.sin(at * 3.1 + seed) + 0.14 * Math.sin(at * 7.37 + 2 * seed) + 0.05 * Math.sin(at * 17.93));
  const points = [[0, shore + 1]];
  for (let x = 0; x < width + 8; x += 8) points.push([x, skyline(x / height + passed)]);
  trace(pen, [...points, [width + 8, shore + 1]]);
  pen.fillStyle = tint;
  pen.fill();
  if (!wooded) return;
  const spacing = 0.011;
  for (let tree = Math.floor(passed / spacing) - 1; (tree - 1) * spacing < passed + width / height; tree++) {
    if (scatter(tree, 5) > 0.4 + 0.55 * Math.sin(tree * 0.09)) continue;
    const [x, foot] = [(tree * spacing - passed) * height, skyline(tree * spacing) + 3];
    const tall = height * (0.02 + 0.025 * scatter(tree, 6));
    trace(pen, [[x - tall / 4, foot], [x, foot - tall], [x + tall / 4, foot]]);
    pen.fill();
  }
}

function paintWater(pen, width, height) {
  const shore = height * HORIZON;
  pen.fillStyle = fade(pen, shore, height, "#153c4c", "#0a2232", "#050d17");
  pen.fillRect(0, shore, width, height - shore);
  for (let ripple = 0; ripple < 90; ripple++) {
    const nearness = scatter(ripple, 7) ** 1.6;
    const length = height * (0.015 + 0.09 * nearness);
    const x = wrap(scatter(ripple, 8) * width - voyage.sailed * height * (0.25 + 0.75 * nearness), width + length) - length;
    const y = shore + 4 + nearness * (height - shore);
    stroke(pen, [[x, y], [x + length, y]], "#7fc4d41f", 1 + nearness);
  }
}

/** More and longer streaks in a stronger wind; a few hang still in a pause. */
function paintWind(pen, width, height) {
  const tail = voyage.wind * height * 0.16;
  const margin = height * 0.2;
  for (let streak = 0; streak < 46; streak++) {
    const pace = 0.6 + 0.8 * scatter(streak, 9);
    const x = wrap(scatter(streak, 10) * (width + 2 * margin) + voyage.blown * height * pace, width + 2 * margin) - margin;
    const y = height * (0.55 + 0.3 * scatter(streak, 11) + 0.008 * Math.sin((x / height) * 6 + streak));
    pen.globalAlpha = Math.min(1, Math.max(0, (8 + 38 * Math.abs(voyage.wind) - streak) / 8));
    stroke(pen, [[x, y], [x - tail * pace, y]], "#cfeaf226", 1.2);
    stroke(pen, [[x, y], [x - (tail * pace) / 3, y]], "#cfeaf240", 1.4);
    disc(pen, x, y, 1.4, "#cfeaf299");
  }
  pen.globalAlpha = 1;
}

/** Drawn in hundredths of the mast's height, with the origin on the waterline under the mast. */
function paintBoat(pen) {
  const belly = voyage.wind * (voyage.wind > 0 ? 17 : 9);
  const shapes = [
    [`M-2 -98 Q${-30 + belly} -58 -47 -19 Q${-22 + belly / 2} ${-18 - belly / 4} -2 -19 Q${-2 + belly / 2.5} -60 -2 -98`, "#d9e2e4"],
    [`M2 -90 Q${25 + belly * 1.6} ${-56 - belly / 2} 45 -15 Q${26 + belly / 2} ${-17 - belly / 3} 7 -17 Q${7 + belly} -55 2 -90`, "#8fd3c9"],
    ["M-1 -104 H1 V-9 H-1Z M-49 -18 H0 V-16.4 H-49Z", "#8a7a68"],
    [`M0 -104 L${voyage.wind * 15} ${-98 - 3 * Math.abs(voyage.wind)} L0 -99Z`, "#eeb174"],
    ["M-52 -10 Q0 -7 54 -14 Q45 -3 34 2 H-44 Q-50 -3 -52 -10", "#a9683f"],
    ["M-52 -10 Q0 -7 54 -14 L52 -11.6 Q0 -4.6 -51.4 -7.8Z", "#e6c9a3"],
  ];
  for (const [outline, tint] of shapes) {
    pen.fillStyle = tint;
    pen.fill(new Path2D(outline));
  }
}

function launchBoat(pen, width, height, speed) {
  const size = Math.min(height * 0.0026, width * 0.0045);
  const swell = stillness.matches ? 0 : voyage.t_s;
  pen.save();
  pen.translate(width / 2, height * 0.85 + size * Math.sin(swell * 1.1));
  pen.scale(size, size);
  for (let row = 0; row < 3; row++) {
    stroke(pen, [[38 - row * 26, 3 + row * 3], [-50 - speed * (170 - row * 45), 3 + row * 3]], "#bfe6ee2b", 1.3);
  }
  pen.save();
  pen.scale(1, -0.4);
  pen.translate(0, -8);
  pen.globalAlpha = 0.07;
  paintBoat(pen);
  pen.restore();
  pen.rotate(0.015 * Math.sin(swell * 0.8) + 0.04 * voyage.wind);
  paintBoat(pen);
  pen.restore();
}

/** `wind` runs from -1 (ahead) to 1 (astern); `speed` from 0 to 1. */
export function drawSea(canvas, t_s, wind = 0, speed = 0) {
  const elapsed_s = Math.min(Math.max(t_s - voyage.t_s, 0), 0.25);
  voyage.t_s = t_s;
  voyage.wind += (wind - voyage.wind) * (1 - Math.exp(-elapsed_s / 0.3));
  if (!stillness.matches) {
    voyage.sailed += speed * TOP_SPEED * elapsed_s;
    voyage.blown += voyage.wind * 0.6 * elapsed_s;
  }
  // Soft scenery gains little from a dense screen, and filling one costs a lot.
  const { pen, width, height } = blank(canvas, 1.5);
  if (height === 0) return;
  paintSky(pen, width, height);
  for (const ridge of RIDGES) paintRidge(pen, width, height, ridge);
  paintWater(pen, width, height);
  paintWind(pen, width, height);
  launchBoat(pen, width, height, speed);
}
