// @ts-check
// The breaths that the page asks for to find the direction, and whether a wave followed them.

/**
 * A quick breath and then a held one is unlike any steady rhythm, so a free breath matches about once in 700 tries.
 * `end` is how full the lungs end up.
 * @type {{words: [string, string], tone: string, length_ms: number, end: number}[]}
 */
export const PARTS = [
  { words: ["Breathe out", "With the falling tone."], tone: "out", length_ms: 2500, end: 0 },
  { words: ["Breathe in", "With the rising tone."], tone: "in", length_ms: 2500, end: 1 },
  { words: ["And out", "With the falling tone."], tone: "out", length_ms: 2500, end: 0 },
  { words: ["Breathe in", "And hold it until the next tone."], tone: "in", length_ms: 7000, end: 1 },
  { words: ["And out", "All the way."], tone: "out", length_ms: 3500, end: 0 },
];
const STARTS_MS = PARTS.map((_, index) => PARTS.slice(0, index).reduce((sum, part) => sum + part.length_ms, 0));
/** People start this long after a tone, and take this long to breathe. */
const DELAYS_MS = [200, 600, 1000, 1400], MOVES_MS = [1200, 2000, 3000];
/** The wave must correlate this well with what was asked for, and move this far after each tone. */
const CLEAR_CORRELATION = 0.8, CLEAR_MOVE = 0.15;

/**
 * How full the lungs of somebody who follows are, from 0 to 1.
 * @param {number} at_ms From the first tone.
 */
export function askedVolume(at_ms, delay_ms = 300, move_ms = 2000) {
  return PARTS.reduce((volume, { end, length_ms }, index) => {
    const done = Math.max(0, Math.min(1, (at_ms - delay_ms - STARTS_MS[index]) / Math.min(move_ms, length_ms)));
    return volume + (end - volume) * (0.5 - 0.5 * Math.cos(Math.PI * done));
  }, 1);
}

/** @param {number[]} values */
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/**
 * @param {number[]} xs
 * @param {number[]} ys
 */
function correlation(xs, ys) {
  const [dx, dy] = [xs, ys].map((values) => {
    const middle = mean(values);
    return values.map((value) => value - middle);
  });
  return mean(dx.map((x, at) => x * dy[at])) / Math.sqrt(mean(dx.map((x) => x * x)) * mean(dy.map((y) => y * y)));
}

/**
 * 1 if the wave followed the tones, -1 if it did so upside down, and 0 if it did not.
 * @param {[number, number][]} samples Pairs of the time from the first tone, and the wave.
 */
export function followedSign(samples) {
  for (const delay_ms of DELAYS_MS) {
    // Nothing is known of the lungs before the first breath out.
    const known = samples.filter(([at_ms]) => at_ms >= STARTS_MS[1] + delay_ms), waves = known.map(([, wave]) => wave);
    const moves = PARTS.slice(1).map(({ length_ms, end }, index) => {
      const from_ms = STARTS_MS[index + 1] + delay_ms;
      const part = known.filter(([at_ms]) => at_ms >= from_ms && at_ms < from_ms + length_ms);
      return part.length ? (part[part.length - 1][1] - part[0][1]) * (end ? 1 : -1) : 0;
    });
    for (const move_ms of MOVES_MS) {
      const found = correlation(known.map(([at_ms]) => askedVolume(at_ms, delay_ms, move_ms)), waves);
      const sign = Math.sign(found);
      if (Math.abs(found) >= CLEAR_CORRELATION && moves.every((move) => sign * move >= CLEAR_MOVE)) return sign;
    }
  }
  return 0;
}
