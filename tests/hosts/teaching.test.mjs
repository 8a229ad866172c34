// The step in which a person teaches the microphone, on made-up people.

import assert from "node:assert/strict";
import test from "node:test";
import { Teaching } from "../../src/input/page/site/teaching.js";

/** A person answers each cue a second late, with a sound of 1.5 s if `phases` has one for it. */
function cuesFor(phases) {
  const cues = [];
  let syncs = 0, since_ms = 0;
  const teaching = new Teaching(() => syncs++);
  teaching.start(0);
  for (let now_ms = 0; now_ms < 30_000; now_ms += 100) {
    const cue = teaching.words?.[0];
    if (cue !== cues.at(-1)) since_ms = now_ms;
    if (cue !== cues.at(-1)) cues.push(cue);
    teaching.follow(now_ms, now_ms - since_ms > 1000 && now_ms - since_ms < 2500 ? phases[cue] : 0);
  }
  assert.equal(syncs, 1);
  assert.equal(cues.pop(), undefined);
  return cues;
}

test("somebody who follows is asked out, then in, and told that it is set", () => {
  const cues = cuesFor({ "Breathe in, and hold": 3, "Now breathe out": 3, "Now breathe in": 1 });
  assert.deepEqual(cues, ["Breathe in, and hold", "Now breathe out", "Now breathe in", "In and out are set"]);
});

test("an unheard inhale does no harm, and silence is no success", () => {
  assert.equal(cuesFor({ "Now breathe out": 3 }).at(-1), "Your exhale is set");
  assert.equal(cuesFor({}).at(-1), "No breath was heard");
});
