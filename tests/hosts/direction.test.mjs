// How the phone page finds the direction, on made-up people.

import assert from "node:assert/strict";
import test from "node:test";
import { Direction } from "../../src/input/page/site/direction.js";

function seeded(seed) {
  let state = seed;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** Somebody whose lungs go where the last tone that they have heard says, after their delay. */
const follower = (delay_ms, move_ms) => {
  let volume = 0.6;
  return (now_ms, tones) => {
    const heard = tones.findLast(([at_ms]) => now_ms - at_ms >= delay_ms)?.[1];
    volume = Math.max(0, Math.min(1, volume + ({ in: 40, out: -40 }[heard] ?? 0) / move_ms));
    return volume;
  };
};

/** Somebody who takes no notice. Each breath is up to 30% longer or shorter than their usual one. */
const ignorer = (bpm, random) => {
  let turns = random(), pace = 1;
  return () => {
    const next = turns + (pace * bpm * 40) / 60_000;
    if (Math.floor(next) > Math.floor(turns)) pace = 0.7 + 0.6 * random();
    turns = next;
    return 0.5 - 0.5 * Math.cos(2 * Math.PI * turns);
  };
};

/** Three minutes at the page. `state(now_ms)` may override what breathd says. */
function meet(person, { isUpsideDown = false, state = () => ({}) } = {}) {
  const tones = [], answers = [], cues = new Set(), random = seeded(7);
  let now_ms = 0;
  const direction = new Direction((tone) => tones.push([now_ms, tone]), (answer) => answers.push(answer));
  for (; now_ms < 180_000; now_ms += 40) {
    const volume = person(now_ms, tones) + 0.1 * (random() - 0.5), isTaken = answers.length > 0;
    const wave = isUpsideDown ? 1 - volume : volume;
    direction.follow(now_ms, { canAsk: true, wave, isConfirmed: isTaken, isTaken, ...state(now_ms) });
    direction.tick(now_ms);
    cues.add(direction.words?.[0]);
  }
  return { tones: tones.map(([, tone]) => tone), answers, cues };
}

test("whoever follows, promptly or a second late, is set right at the first try", () => {
  for (const [delay_ms, move_ms] of [[100, 1000], [300, 2000], [1000, 1500], [1300, 2400], [400, 3000]]) {
    for (const isUpsideDown of [false, true]) {
      const { tones, answers } = meet(follower(delay_ms, move_ms), { isUpsideDown });
      assert.deepEqual([answers, tones], [[isUpsideDown], ["out", "in", "out", "in", "out", "done"]], `${delay_ms} ms`);
    }
  }
});

test("those who ignore the tones are hardly ever set, and are left in peace after three tries", () => {
  const met = Array.from({ length: 150 }, (_, index) => meet(ignorer(4 + index / 6, seeded(1000 + 77 * index))));
  assert.ok(met.filter(({ answers }) => answers.length).length <= met.length / 60);
  assert.ok(met.every(({ tones }) => tones.length <= 18));
});

test("a jolt does not end the breaths, and a phone that keeps moving says so", () => {
  const jolted = meet(follower(300, 2000), { state: (now_ms) => ({ canAsk: now_ms % 6000 < 5300 }) });
  assert.deepEqual([jolted.answers, jolted.tones.length], [[false], 6]);
  const carried = meet(follower(300, 2000), { state: (now_ms) => ({ canAsk: now_ms % 9000 < 5000 }) });
  assert.ok(carried.cues.has("The phone moved") && !carried.answers.length && carried.tones.length <= 12);
});

test("it waits for a pacer, and gives way to one", () => {
  assert.deepEqual(meet(follower(300, 2000), { state: () => ({ isPaced: true }) }).tones, []);
  assert.deepEqual(meet(follower(300, 2000), { state: (now_ms) => ({ isPaced: now_ms > 3000 }) }).tones, ["out", "in"]);
});
