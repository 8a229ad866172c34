// Gravity as the phone feels it, finely enough to show breath.

const G = 9.80665;
/** Chrome rounds acceleration to this many m/s², which is 0.6° of tilt: more than many a breath. */
const COARSE_STEP = 0.1;
/** The gyroscope's drift is taken out over this time, which is long enough to leave a hold nearly level. */
const ANCHOR_S = 20;
/** Gravity this far from the estimate, in g, means that the phone is being moved. */
const MOVED_G = 0.06;
const RADIANS = Math.PI / 180;
/** breathd has Apple's signs, in which a phone lying face up reads z = -1. */
const SIGN = /iPhone|iPad|Macintosh/.test(navigator.userAgent) ? 1 : -1;

const isCoarse = (value) => Math.abs(value / COARSE_STEP - Math.round(value / COARSE_STEP)) < 1e-4;

/** Turns gravity by the gyroscope, and pulls it slowly towards the accelerometer's. */
function turned([x, y, z], { alpha, beta, gamma }, measured, dt_s) {
  const [a, b, c] = [alpha, beta, gamma].map((degrees_s) => degrees_s * RADIANS * dt_s);
  const estimate = [x + y * c - z * b, y + z * a - x * c, z + x * b - y * a];
  const isMoved = Math.hypot(...measured.map((value, axis) => value - estimate[axis])) > MOVED_G;
  return estimate.map((value, axis) => value + (measured[axis] - value) * (isMoved ? 1 : dt_s / ANCHOR_S));
}

/**
 * Must be called from a tap. Resolves to whether it is permitted, and calls `onReading(t_s, g, isRough)` from then
 * on. A reading is rough if it is rounded and there is no gyroscope to refine it.
 */
export async function feelMotion(onReading) {
  const answer = await globalThis.DeviceMotionEvent?.requestPermission?.().catch(() => "denied");
  if (answer === "denied") return false;
  let gravity = null, last_s = 0, isFine = false;
  addEventListener("devicemotion", ({ accelerationIncludingGravity: felt, rotationRate, timeStamp }) => {
    const values = [felt?.x, felt?.y, felt?.z], t_s = timeStamp / 1000;
    if (!values.every(Number.isFinite)) return;
    const measured = values.map((value) => (SIGN * value) / G);
    isFine ||= !values.every(isCoarse);
    const integrates = gravity && !isFine && Number.isFinite(rotationRate?.alpha) && t_s - last_s < 1;
    gravity = integrates ? turned(gravity, rotationRate, measured, t_s - last_s) : measured;
    last_s = t_s;
    onReading(t_s, gravity, !isFine && !integrates);
  });
  return true;
}
