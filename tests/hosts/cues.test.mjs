// What the phone page plays for the pacer, and says about the pulse.

import assert from "node:assert/strict";
import test from "node:test";
import { PulseWords, pacerTone, toneShare } from "../../src/input/page/site/cues.js";

function tonesFor(steps, topUpWave) {
  const rows = steps.map((step) => (step ? { "/pacer/phase": step[0], "/pacer/wave": step[1] } : {}));
  return rows.slice(1).map((row, index) => pacerTone(rows[index], row, topUpWave)).filter(Boolean);
}

test("a sigh has a tone for its top-up, and its end and its loss have their own", () => {
  const sigh = [[0, 0], [1, 0.1], [1, 0.6], [1, 0.7], [1, 0.9], [3, 1], [3, 0.5]];
  assert.deepEqual(tonesFor([...sigh, [0, 0], [0, 0]], 0.67), ["in", "topUp", "out", "end"]);
  assert.deepEqual(tonesFor([...sigh, null, null], null), ["in", "out", "lost"]);
  assert.deepEqual(tonesFor([null, [0, 0], null], null), []);
});

test("a routine can be followed by ear, from free breathing to its end", () => {
  const rows = [[0, 0], [1, 0], [1, 0], [2, 1], [2, 3], [3, 1], [3, 3], [3, 4], [3, 0], [3, 0], [4, 0], [0, 0], [0, 0]].map(
    ([step, phase]) => ({ "/pacer/step": step, "/pacer/phase": phase }),
  );
  const tones = rows.slice(1).map((row, index) => pacerTone(rows[index], row)).filter(Boolean);
  assert.deepEqual(tones, ["free", "in", "out", "in", "out", "rest", "free", "free", "end"]);
  assert.equal(pacerTone(rows[1], {}), "lost");
  assert.equal(toneShare({ "/pacer/bpm": 20 }), 1);
  assert.ok(1.1 * toneShare({ "/pacer/bpm": 150 }) < 0.2, "a tone is over before the next");
});

test("the pulse is looked for, and then the page says why there is none", () => {
  const words = new PulseWords(), lying = { "/motion/state": 2 }, phone = { seeksPulse: true, isRough: false };
  assert.equal(words.at(0, { "/motion/state": 3 }, phone), "");
  assert.equal(words.at(50_000, lying, phone), "Looking for your pulse");
  assert.match(words.at(51_000, lying, { ...phone, isRough: true }), /too coarse/);
  assert.match(words.at(95_000, lying, phone), /too faint/);
  assert.equal(words.at(96_000, { ...lying, "/heart/bpm": 61.4 }, phone), "61 beats a minute");
  assert.equal(words.at(97_000, lying, { ...phone, seeksPulse: false }), "");
});
