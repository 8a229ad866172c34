// @ts-check
// A chord that opens as the lungs fill, wind that follows the air, and bells.

/** MIDI pitches: a D major chord with its ninth, and a pentatonic scale that fits it. */
const CHORD = [50, 57, 62, 66, 69, 76];
const BELLS = [69, 71, 74, 76, 78, 81, 83, 86];
const BELL_S = 4;

/** @param {number} pitch */
const hertz = (pitch) => 440 * 2 ** ((pitch - 69) / 12);

export class Sound {
  context = new AudioContext();
  #output = new GainNode(this.context, { gain: 0.7 });
  #chord = new GainNode(this.context, { gain: 0 });
  #brightness = new BiquadFilterNode(this.context, { frequency: 300, Q: 2 });
  #wind = new GainNode(this.context, { gain: 0 });
  #windColour = new BiquadFilterNode(this.context, { type: "bandpass", frequency: 700, Q: 1.2 });

  /** A browser allows this only after a click. */
  constructor() {
    const { context } = this;
    const echo = new DelayNode(context, { delayTime: 0.42 });
    this.#output.connect(new DynamicsCompressorNode(context)).connect(context.destination);
    this.#output.connect(echo).connect(new BiquadFilterNode(context, { frequency: 1800 }))
      .connect(new GainNode(context, { gain: 0.35 })).connect(this.#output);

    this.#brightness.connect(this.#chord).connect(this.#output);
    for (const pitch of CHORD) {
      for (const detune of [-5, 6]) {
        const voice = new OscillatorNode(context, { type: "sawtooth", frequency: hertz(pitch), detune });
        voice.connect(this.#brightness);
        voice.start();
      }
    }

    const buffer = context.createBuffer(1, 3 * context.sampleRate, context.sampleRate);
    buffer.copyToChannel(Float32Array.from({ length: buffer.length }, () => 2 * Math.random() - 1), 0);
    const noise = new AudioBufferSourceNode(context, { buffer, loop: true });
    noise.connect(this.#windColour).connect(this.#wind).connect(this.#output);
    noise.start();
  }

  /**
   * @param {number} volume As /breath/volume; 0 is silence.
   * @param {number} flow As /breath/flow.
   */
  follow(volume, flow) {
    const now_s = this.context.currentTime;
    this.#chord.gain.setTargetAtTime(0.06 * volume ** 1.3, now_s, 0.05);
    this.#brightness.frequency.setTargetAtTime(260 * 2 ** (3.6 * volume), now_s, 0.05);
    this.#wind.gain.setTargetAtTime(0.05 * flow * flow, now_s, 0.08);
    this.#windColour.frequency.setTargetAtTime(800 * 2 ** (0.7 * flow), now_s, 0.1);
  }

  /** @param {number} height From 0 to 1. A higher bell is louder too. */
  ring(height) {
    const { context } = this;
    const [now_s, pitch] = [context.currentTime, BELLS[Math.round(height * (BELLS.length - 1))]];
    for (const [overtone, share] of [[1, 1], [2, 0.3], [4.07, 0.08]]) {
      const partial = new OscillatorNode(context, { frequency: overtone * hertz(pitch) });
      const envelope = new GainNode(context, { gain: 0 });
      envelope.gain.setTargetAtTime(share * (0.06 + 0.1 * height), now_s, 0.003);
      envelope.gain.setTargetAtTime(0, now_s + 0.02, BELL_S / 6 / overtone);
      partial.connect(envelope).connect(this.#output);
      partial.start();
      partial.stop(now_s + BELL_S);
    }
  }
}
