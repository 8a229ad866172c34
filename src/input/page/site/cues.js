// @ts-check
// What the page plays and says about the pacer and the pulse, for somebody whose eyes may be closed.

/** @typedef {Record<string, number | undefined>} Values The signals by address. Empty while breathd gives none. */

/** By the value of /pacer/phase. */
const PHASE_TONES = [null, "in", "hold", "out", "rest"];
const INHALE = 1, LIVE = 2, FREE_BREATHING = 1;
/** The tones for in and out last this long, unless the breath is faster. */
const TONE_S = 1.1;
/** From this rate on, people are warned. The daemon has the same. */
export const STRENUOUS_BPM = 20;
export const CAUTION =
  "Fast breathing and long holds can make you faint. Sit or lie down. Never do this in water or while driving, and stop if you feel dizzy.";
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
  const [stepBefore, step] = [before["/pacer/step"], now["/pacer/step"]];
  if (phase === undefined) return phaseBefore || stepBefore ? "lost" : null;
  if (!phase && step) return phaseBefore || step !== stepBefore ? "free" : null;
  if (!phase) return phaseBefore || stepBefore ? "end" : null;
  if (phase !== phaseBefore) return PHASE_TONES[phase];
  const [waveBefore = 0, wave = 0] = [before["/pacer/wave"], now["/pacer/wave"]];
  return phase === INHALE && topUpWave && waveBefore < topUpWave && wave >= topUpWave ? "topUp" : null;
}

/**
 * The share of its length that a tone may have, so that those of fast breaths do not run together.
 * @param {Values} values
 */
export const toneShare = (values) => Math.min(1, 0.8 * (30 / (values["/pacer/bpm"] || 1)) / TONE_S);

/** @param {number} seconds */
export const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

/**
 * What to do in a routine's hold, or "" at any other time.
 * @param {Values} values
 */
export function holdCue(values) {
  const cue = ["", "", "Hold, lungs full", "", "Hold, lungs empty"][values["/pacer/phase"] ?? 0];
  return values["/pacer/step"] && !values["/pacer/bpm"] ? cue : "";
}

/**
 * How long the routine's step goes on.
 * @param {Values} values
 */
export function timeLeft(values) {
  const left_s = values["/pacer/left_s"];
  if (left_s) return `${clock(left_s)} left`;
  return values["/pacer/state"] === FREE_BREATHING ? "while the others still hold" : "until you need to breathe";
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
