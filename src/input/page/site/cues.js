// @ts-check
// What the page plays and says about the pacer and the pulse, for somebody whose eyes may be closed.

/** @typedef {Record<string, number | undefined>} Values The signals by address. Empty while breathd gives none. */

/** By the value of /pacer/phase. */
const PHASE_TONES = [null, "in", "hold", "out", "rest"];
const INHALE = 1, LIVE = 2;
/** A phone on a still chest has usually found the pulse by now. */
const PULSE_SEARCH_MS = 40_000;

/**
 * The name of the tone that this step of the pacer calls for, or null.
 * @param {Values} before
 * @param {Values} now
 * @param {number | null} [topUpWave] The pacer's wave where a sigh's second inhale begins.
 */
export function pacerTone(before, now, topUpWave = null) {
  const [phaseBefore, phase] = [before["/pacer/phase"], now["/pacer/phase"]];
  if (phase === undefined) return phaseBefore ? "lost" : null;
  if (phase !== phaseBefore) return PHASE_TONES[phase] ?? (phaseBefore ? "end" : null);
  const [waveBefore = 0, wave = 0] = [before["/pacer/wave"], now["/pacer/wave"]];
  return phase === INHALE && topUpWave && waveBefore < topUpWave && wave >= topUpWave ? "topUp" : null;
}

export class PulseWords {
  /** @type {number | null} */
  #searchedSince_ms = null;

  /**
   * The line about the pulse. It is empty while there is nothing to say.
   * @param {number} now_ms
   * @param {Values} values
   * @param {{seeksPulse: boolean, isRough: boolean}} phone A rough phone rounds its readings and has no gyroscope.
   */
  at(now_ms, values, { seeksPulse, isRough }) {
    const bpm = values["/heart/bpm"], isSearching = !bpm && seeksPulse && values["/motion/state"] === LIVE;
    this.#searchedSince_ms = isSearching ? (this.#searchedSince_ms ?? now_ms) : null;
    if (bpm) return `${Math.round(bpm)} beats a minute`;
    if (this.#searchedSince_ms === null) return "";
    if (isRough) return "No pulse: this phone's sensor is too coarse to feel one.";
    if (now_ms - this.#searchedSince_ms < PULSE_SEARCH_MS) return "Looking for your pulse";
    return "No pulse: the beats are too faint here. Lie still, with the phone nearer the breastbone and on thin clothing.";
  }
}
