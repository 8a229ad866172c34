// The phone's microphone.

import { claimSession, wakeSound } from "./tones.js";

/** Calls `onBlock(rate_hz, samples)`, and `onEnd` if the system takes the microphone away. Resolves to a way to stop. */
export async function hearSound(onBlock, onEnd) {
  // The browser's processing takes breath for noise.
  const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  const context = wakeSound();
  claimSession("play-and-record");
  const stream = await navigator.mediaDevices.getUserMedia({ audio });
  await context.audioWorklet.addModule("/tap.js");
  const source = context.createMediaStreamSource(stream), tap = new AudioWorkletNode(context, "tap");
  tap.port.onmessage = ({ data }) => onBlock(context.sampleRate, data);
  source.connect(tap).connect(context.destination);
  stream.getTracks().forEach((track) => (track.onended = onEnd));
  return () => {
    stream.getTracks().forEach((track) => track.stop());
    [source, tap].forEach((node) => node.disconnect());
    tap.port.onmessage = null;
    claimSession("playback");
  };
}
