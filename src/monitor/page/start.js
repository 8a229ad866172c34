// @ts-check
// The three first steps. Each shows only those of the dashboard's cards that it needs. The URL's fragment holds
// the place, as in "#start=2&with=phone", so that Back and a reload work.

import { ask } from "./daemon.js";
import { setText, toast } from "./dom.js";
import { part } from "./parts.js";

/** @type {Record<string, {cards: string[], advice: string}>} By the button that was chosen in step 1 or 3. */
const OPTIONS = {
  phone: { cards: ["breath", "phone"], advice: "Scan the code below with your phone, and follow its page." },
  mic: { cards: ["breath", "devices", "sources-card"], advice: "Breathe audibly through your mouth, a hand's width from the microphone." },
  belt: { cards: ["breath", "phone"], advice: "Have the belt or the app send to the address and the port below." },
  strap: { cards: ["breath", "devices", "sources-card"], advice: "Wet the strap, put it on, and breathe slowly. It takes about half a minute." },
  hosts: { cards: ["sending", "application"], advice: "Press Install the patches, below, and start your program again. An object called breathd then brings the breath into any patch." },
  midi: { cards: ["midi", "application"], advice: "Choose a port below, and then choose the same in your synthesizer." },
  presets: { cards: ["sending", "application"], advice: "Choose your tool below, and press Add." },
};

const panel = part("start", HTMLElement), next = part("start-next", HTMLButtonElement);
const place = () => new URLSearchParams(location.hash.slice(1));
const step = () => (place().has("start") ? Math.min(3, Number(place().get("start")) || 1) : 0);

function show() {
  const chosen = place().get("with") ?? "", option = OPTIONS[chosen];
  panel.hidden = !step();
  panel.dataset.step = `${step()}`;
  document.body.classList.toggle("starting", step() > 0);
  const cards = option?.cards ?? (step() === 3 ? ["application"] : []);
  for (const card of document.querySelectorAll(".card")) card.classList.toggle("needed", cards.includes(card.id));
  for (const [index, item] of panel.querySelectorAll("ol li").entries()) item.ariaCurrent = index + 1 === step() ? "step" : null;
  for (const button of panel.querySelectorAll("button")) if (button.value) button.ariaPressed = `${button.value === chosen}`;
  part("start-advice", HTMLElement).textContent = option?.advice ?? "";
  next.textContent = step() === 3 ? "Finish" : "Next";
  if (step() === 2) part("other-senders", HTMLDetailsElement).open = chosen === "belt";
  document.body.dataset.with = chosen;
}

/** @param {unknown} choice */
async function save(choice) {
  const { refusal } = await ask("/api/devices", { choice });
  if (refusal) toast(refusal, true);
  return !refusal;
}

/**
 * A microphone or a strap that was chosen before stays the same one.
 * @param {string} sensor
 */
async function chooseSensor(sensor) {
  const own = (await ask("/api/choices", undefined)).answer?.people[0];
  const [wantsMic, wantsStrap] = [sensor === "mic", sensor === "strap"];
  if (wantsMic === (own?.mic === "off") && !(await save({ mic: { device: wantsMic ? "default" : "off" } }))) return;
  if (wantsStrap === (own?.strap === "off") && !(await save({ strap: wantsStrap ? "auto" : "off" }))) return;
  location.hash = `start=2&with=${sensor}`;
}

async function finish() {
  await save("nothing");
  location.hash = "";
}

/** @param {Record<string, number>} values The signals of the person on show. */
export function followStart(values) {
  if (step() !== 2) return;
  const isFound = values["/breath/source"] > 0;
  setText(part("start-found", HTMLElement), isFound ? "That is your breath." : "Waiting for your breath …");
  next.classList.toggle("primary", isFound);
}

for (const button of part("start-sensors", HTMLElement).querySelectorAll("button")) button.onclick = () => chooseSensor(button.value);
for (const button of part("start-targets", HTMLElement).querySelectorAll("button")) {
  button.onclick = () => location.replace(`#start=3&with=${button.value}`);
}
part("start-practise", HTMLButtonElement).onclick = async () => {
  await finish();
  show();
  part("routines", HTMLElement).focus();
};
part("start-skip", HTMLButtonElement).onclick = finish;
part("start-back", HTMLButtonElement).onclick = () => location.assign("#start");
next.onclick = () => (step() === 3 ? finish() : location.assign("#start=3"));
addEventListener("hashchange", show);
show();
