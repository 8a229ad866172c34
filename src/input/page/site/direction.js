// Finds out which way is in, by asking for two breaths and watching the phone's own wave.

import { PARTS, askedVolume, followedSign } from "./following.js";

/** An answer is sent this often until breathd has it, and given up after the second figure. */
const RESEND_MS = 1100, UNANSWERED_MS = 15_000;
/** The pauses after each try. Somebody who takes no notice of all three is left in peace. */
const RETRY_MS = [3000, 8000, Infinity];
/** A jolt or a stall of the network that is shorter than this does not end the breaths. */
const JOLT_MS = 2000;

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
  #wordsUntil_ms = 0;

  constructor(play, send) {
    [this.#play, this.#send] = [play, send];
  }

  /** Whether its tones are under way, so that no others should sound. */
  get isAsking() {
    return Boolean(this.#breath);
  }

  askAgain(now_ms) {
    this.forget(now_ms);
    [this.#isWanted, this.#quietUntil_ms] = [true, now_ms + 2000];
  }

  /** Somebody else has the phone, or breathd has started again, so what was seen so far says nothing. */
  forget(now_ms) {
    [this.#breath, this.#answer, this.words, this.#failures] = [null, null, null, 0];
    this.#quietUntil_ms = Math.min(this.#quietUntil_ms, now_ms + RETRY_MS[0]);
  }

  /** The phone has been picked up, so it may lie the other way now. */
  interrupt(now_ms) {
    if (this.#breath || this.#answer) this.#conclude(now_ms, "The phone moved");
  }

  /** Takes each reply from breathd. `canAsk` is whether the phone lies on a body and can be heard. */
  follow(now_ms, { canAsk, isPaced, wave, isConfirmed, isTaken }) {
    const breath = this.#breath, mayAsk = this.#isWanted || (!isConfirmed && !isPaced);
    if (this.#answer) return isTaken && this.#conclude(now_ms, null);
    if (breath && isPaced && !this.#isWanted) return this.forget(now_ms);
    if (breath && canAsk) return breath.samples.push([now_ms - breath.since_ms, wave]);
    if (canAsk && mayAsk && now_ms >= this.#quietUntil_ms) {
      this.#breath = { part: -1, since_ms: now_ms, due_ms: now_ms, samples: [[0, wave]] };
    }
  }

  /** Keeps time, whether or not breathd replies. */
  tick(now_ms) {
    const breath = this.#breath, answer = this.#answer;
    if (breath && now_ms - breath.since_ms - breath.samples.at(-1)[0] > JOLT_MS) {
      this.interrupt(now_ms);
    } else if (breath && now_ms >= breath.due_ms) {
      const part = PARTS[++breath.part];
      if (!part) return this.#judge(now_ms);
      [breath.due_ms, this.words] = [breath.due_ms + part.length_ms, part.words];
      this.#play(part.tone);
    } else if (answer && now_ms > answer.since_ms + UNANSWERED_MS) {
      this.forget(now_ms);
    } else if (answer && now_ms >= answer.due_ms) {
      answer.due_ms = now_ms + RESEND_MS;
      this.#send(answer.isUpsideDown);
    } else if (!breath && !answer && now_ms >= this.#wordsUntil_ms) {
      this.words = null;
    }
  }

  /** How full the lungs should be by now, while a breath is being asked for. */
  askedVolume(now_ms) {
    return this.#breath && askedVolume(now_ms - this.#breath.since_ms);
  }

  #judge(now_ms) {
    const sign = followedSign(this.#breath.samples);
    this.#breath = null;
    if (!sign) return this.#conclude(now_ms, "Those breaths were not clear");
    this.#answer = { isUpsideDown: sign < 0, since_ms: now_ms, due_ms: now_ms };
    this.words = ["Breathe as you like", ""];
  }

  #conclude(now_ms, failure) {
    this.#failures = failure ? this.#failures + 1 : 0;
    const wait_ms = RETRY_MS[Math.max(0, this.#failures - 1)], isLast = wait_ms === Infinity;
    [this.#breath, this.#answer, this.#quietUntil_ms] = [null, null, now_ms + wait_ms];
    this.#wordsUntil_ms = now_ms + (isLast ? 10_000 : wait_ms - 1000);
    this.#isWanted &&= Boolean(failure) && !isLast;
    const next = isLast ? "In and out may be swapped. Tap \"Set in and out\" to try again." : "The tones will come again.";
    this.words = failure ? [failure, next] : ["In and out are set", "Breathe as you like."];
    this.#play(failure ? "unclear" : "done");
  }
}
