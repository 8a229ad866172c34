// @ts-check
// Asks for one breath out and one in, from which breathd learns a person's two sounds. The monitor uses it too.
// It plays no tones, because the microphone would hear them.

const INHALE = 1, EXHALE = 3;
/** Somebody who is asked to breathe out first breathes in, and that sound must be over before the sync. */
const READY_MS = 3000;
/** The microphone may correct its first guess at a sound for this long. */
const HEARD_MS = 500;
const PATIENCE_MS = 10_000;
const RESULT_MS = 4000;

/** @type {Record<string, [string, string]>} A cue and a hint for each step. */
const WORDS = {
  ready: ["Breathe in, and hold", "Come close to the microphone."],
  out: ["Now breathe out", "Make it loud enough to hear."],
  in: ["Now breathe in", "Make it loud enough to hear."],
  done: ["In and out are set", "Breathe as you like."],
  onlyOut: ["Your exhale is set", "The inhale was too quiet to hear, which does no harm."],
  unheard: ["No breath was heard", "Come closer, and try again."],
};

export class Teaching {
  /** @type {string | null} */
  #step = null;
  #since_ms = 0;
  #heard_ms = 0;
  #last_ms = 0;
  #sendSync;

  /** @param {() => void} sendSync Says that the next sound is an exhale. */
  constructor(sendSync) {
    this.#sendSync = sendSync;
  }

  /** What the person is being asked or told, as a cue and a hint, or null. */
  get words() {
    return this.#step ? WORDS[this.#step] : null;
  }

  /** @param {number} now_ms */
  start(now_ms) {
    this.#go("ready", now_ms);
  }

  /**
   * @param {number} now_ms
   * @param {number | undefined} phase The value of /breath/phase.
   */
  follow(now_ms, phase) {
    const age_ms = now_ms - this.#since_ms, isAsked = phase === (this.#step === "out" ? EXHALE : INHALE);
    this.#heard_ms += isAsked ? now_ms - this.#last_ms : 0;
    this.#last_ms = now_ms;
    const isOver = this.#heard_ms >= HEARD_MS && !isAsked;
    if (this.#step === "ready") {
      if (age_ms < READY_MS) return;
      this.#sendSync();
      this.#go("out", now_ms);
    } else if (this.#step === "out" || this.#step === "in") {
      const [next, failed] = this.#step === "out" ? ["in", "unheard"] : ["done", "onlyOut"];
      if (isOver || age_ms > PATIENCE_MS) this.#go(this.#heard_ms >= HEARD_MS ? next : failed, now_ms);
    } else if (age_ms > RESULT_MS) {
      this.#step = null;
    }
  }

  /**
   * @param {string} step
   * @param {number} now_ms
   */
  #go(step, now_ms) {
    [this.#step, this.#since_ms, this.#last_ms, this.#heard_ms] = [step, now_ms, now_ms, 0];
  }
}
