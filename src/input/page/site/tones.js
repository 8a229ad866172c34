// The tones that guide someone who cannot see the screen. The monitor plays them too.

/** Each note is its start in seconds, its length, and the pitches in Hz between which it glides. */
const TONES = {
  in: [[0, 1.1, 392, 784]],
  out: [[0, 1.1, 659, 330]],
  hold: [[0, 0.25, 784, 784]],
  rest: [[0, 0.25, 330, 330]],
  done: [[0, 0.15, 523, 523], [0.15, 0.15, 659, 659], [0.3, 0.5, 1047, 1047]],
  free: [[0, 0.4, 523, 523], [0.5, 0.9, 523, 523]],
  topUp: [[0, 0.4, 784, 1047]],
  end: [[0, 0.3, 784, 784], [0.35, 0.3, 659, 659], [0.7, 0.9, 523, 523]],
  lost: [[0, 0.12, 220, 220], [0.2, 0.12, 220, 220], [0.4, 0.12, 220, 220], [0.6, 0.12, 220, 220]],
  unclear: [[0, 0.2, 294, 294], [0.3, 0.2, 294, 294]],
};

let context = null;

/** Without this, an iPhone's silent switch mutes the page. */
export function claimSession(type) {
  if (navigator.audioSession) navigator.audioSession.type = type;
}

/** Must be called from a tap. A locked phone suspends sound, so call it again on coming back. */
export function wakeSound() {
  const resume = () => context.resume().catch(() => {});
  if (!context) {
    claimSession("playback");
    context = new AudioContext();
    // A call or an alarm interrupts it, though the page stays in front.
    context.onstatechange = () => isAudible() || resume();
  }
  resume();
  return context;
}

export const isAudible = () => context?.state === "running";

export function playTone(name, share = 1) {
  for (const [after_s, length_s, from_hz, to_hz] of isAudible() ? TONES[name] : []) {
    const start_s = context.currentTime + share * after_s, end_s = start_s + share * length_s;
    const tone = new OscillatorNode(context, { type: "triangle" }), gain = new GainNode(context, { gain: 0 });
    tone.frequency.setValueAtTime(from_hz, start_s).exponentialRampToValueAtTime(to_hz, end_s);
    gain.gain.setTargetAtTime(0.15, start_s, 0.02).setTargetAtTime(0, end_s - 0.08 * share, 0.04 * share);
    tone.connect(gain).connect(context.destination);
    tone.start(start_s);
    tone.stop(end_s + 0.3);
  }
}
