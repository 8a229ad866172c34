// What goes out as MIDI, with a button for each message that sends it alone for a host's MIDI learn.

import { ask } from "./daemon.js";
import { byId, element, fill, setText, toast } from "./dom.js";

let solo = null;
let soloTimer;

const isSolo = (channel, to) => solo?.to === to && solo.channel === channel;

function showSolo(wanted, length_s) {
  solo = wanted;
  for (const button of byId("midi-map").querySelectorAll("button")) button.ariaPressed = isSolo(Number(button.dataset.channel), button.value);
  clearTimeout(soloTimer);
  if (solo) soloTimer = setTimeout(showSolo, 1000 * length_s, null);
}

async function toggleSolo(channel, to, length_s) {
  const wanted = isSolo(channel, to) ? null : { channel, to };
  const { refusal } = await ask("/api/midi", wanted);
  if (refusal) toast(refusal, true);
  else showSolo(wanted, length_s);
}

/** `place` is that of the person on show, from 0. */
export function showMidi(midi, place) {
  const own = midi?.channels[place], hasChannel = own !== undefined;
  const state = midi?.joined ? `${midi.joined}, ${hasChannel ? `channel ${own}` : "no channel left"}` : "no port";
  setText(byId("midi-state"), midi ? state : "off");
  const row = ([to, from, channel]) => {
    const noPort = "No MIDI port is open, so nothing can be sent. Choose one in the menu above.";
    const onclick = () => (midi.joined ? toggleSolo(channel, to, midi.solo_s) : toast(noPort, true));
    const button = element("button", { type: "button", value: to, ariaPressed: isSolo(channel, to), onclick }, `Only ${to}`);
    button.dataset.channel = channel;
    return element("div", { className: "action" }, button, element("span", {}, from));
  };
  const channelOf = (from) => (/^.(group|breathd)\//.test(from) ? midi.channel : own);
  fill(byId("midi-map"), midi && hasChannel ? midi.map.map(([to, from]) => [to, from, channelOf(from), midi.joined]) : [], (rows) => rows.map(row));
  const learn = `To map one, start MIDI learn in your synthesizer and press its button. It then sweeps alone for ${midi?.solo_s} s.`;
  setText(byId("midi-note"), midi ? learn : "With a port, or with --midi virtual, breathd plays a synthesizer as a breath controller does.");
}
