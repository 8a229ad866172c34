// Finds out which way is in, by asking for one breath and watching the phone's own wave.

/** Each part of that breath: what is shown, the tone, its length, and how full the lungs end up. */
const PARTS = [
  { words: ["Breathe out", "With the falling tone."], tone: "out", length_ms: 2500, end: 0 },
  { words: ["Breathe in", "Deeply, until the next tone."], tone: "in", length_ms: 3200, end: 1 },
  { words: ["And out", "All the way."], tone: "out", length_ms: 2500, end: 0 },
];
/** People start this long after a tone, and have nearly finished by the second figure. */
const FOLLOWING_MS = [300, 2300];
/** The wave must swing this far, and correlate this well with the breath that was asked for, either way up. */
const CLEAR_SWING = 0.3, CLEAR_CORRELATION = 0.7;
/** An answer is sent this often until breathd has it, and given up after the second figure. */
const RESEND_MS = 1100, UNANSWERED_MS = 15_000;
/** Somebody who takes no notice is asked less and less often. */
const RETRY_MS = [3000, 8000, 20_000, 60_000];

/** From pairs of what was asked and what was felt: the correlation, or 0 if the wave hardly moved. */
function likeness(pairs) {
  const mean = (of) => pairs.reduce((sum, pair) => sum + of(pair), 0) / pairs.length;
  const asked = mean(([a]) => a), felt = mean(([, b]) => b), waves = pairs.map(([, b]) => b);
  const spread = Math.sqrt(mean(([a]) => (a - asked) ** 2) * mean(([, b]) => (b - felt) ** 2));
  const isClear = spread > 0 && Math.max(...waves) - Math.min(...waves) > CLEAR_SWING;
  return isClear ? mean(([a, b]) => (a - asked) * (b - felt)) / spread : 0;
}

/** It follows breathd's state and not the taps, so a restart or a new visitor needs nobody's help. */
export class Direction {
  /** What the person is being asked to do, as a cue and a hint, or null. */
  words = null;
  #play;
  #send;
  #breath = null;
  #answer = null;
  #isWanted = false;
  #failures = 0;
  #quietUntil_ms = 0;

  constructor(play, send) {
    [this.#play, this.#send] = [play, send];
  }

  askAgain(now_ms) {
    this.forget();
    [this.#isWanted, this.#quietUntil_ms] = [true, now_ms + 2000];
  }

  /** The phone has moved, or breathd has started again, so what was seen so far says nothing. */
  forget() {
    [this.#breath, this.#answer, this.words, this.#failures] = [null, null, null, 0];
    this.#quietUntil_ms = Math.min(this.#quietUntil_ms, performance.now() + RETRY_MS[0]);
  }

  /** Takes each reply from breathd. `canAsk` is whether the phone lies on a body and can be heard. */
  follow(now_ms, { canAsk, wave, isConfirmed, isTaken }) {
    if (this.#answer) return isTaken && this.#conclude(now_ms, true);
    if (this.#breath && !canAsk) return this.forget();
    if (this.#breath) return this.#watch(now_ms, wave);
    if (canAsk && (this.#isWanted || !isConfirmed) && now_ms >= this.#quietUntil_ms) {
      this.#breath = { part: -1, due_ms: now_ms, pairs: [] };
    }
  }

  /** Keeps time, whether or not breathd replies. */
  tick(now_ms) {
    const breath = this.#breath, answer = this.#answer;
    if (breath && now_ms >= breath.due_ms) {
      const part = PARTS[++breath.part];
      if (!part) return this.#judge(now_ms);
      [breath.due_ms, this.words] = [now_ms + part.length_ms, part.words];
      this.#play(part.tone);
    } else if (answer && now_ms > answer.since_ms + UNANSWERED_MS) {
      this.forget();
    } else if (answer && now_ms >= answer.due_ms) {
      answer.due_ms = now_ms + RESEND_MS;
      this.#send(answer.isUpsideDown);
    } else if (!breath && !answer && now_ms >= this.#quietUntil_ms - 1000) {
      this.words = null;
    }
  }

  /** How full the lungs should be by now, while a breath is being asked for. */
  askedVolume(now_ms) {
    const part = PARTS[this.#breath?.part];
    if (!part) return null;
    const [from_ms, to_ms] = FOLLOWING_MS, into_ms = now_ms - this.#breath.due_ms + part.length_ms;
    const done = Math.max(0, Math.min(1, (into_ms - from_ms) / (to_ms - from_ms)));
    return part.end ? done : 1 - done;
  }

  #watch(now_ms, wave) {
    // Nothing is known of the lungs before the first breath out.
    if (this.#breath.part >= 1) this.#breath.pairs.push([this.askedVolume(now_ms), wave]);
  }

  #judge(now_ms) {
    const found = likeness(this.#breath.pairs);
    this.#breath = null;
    if (Math.abs(found) < CLEAR_CORRELATION) return this.#conclude(now_ms, false);
    this.#answer = { isUpsideDown: found < 0, since_ms: now_ms, due_ms: now_ms };
    this.words = ["Breathe as you like", ""];
  }

  #conclude(now_ms, isDone) {
    const wait_ms = RETRY_MS[isDone ? 0 : Math.min(this.#failures++, RETRY_MS.length - 1)];
    [this.#answer, this.#quietUntil_ms] = [null, now_ms + wait_ms];
    this.#isWanted &&= !isDone;
    this.words = isDone ? ["In and out are set", "Breathe as you like."] : null;
    if (!isDone && wait_ms === RETRY_MS[0]) this.words = ["That breath was not clear", "The tones will come again."];
    this.#play(isDone ? "done" : "unclear");
  }
}
