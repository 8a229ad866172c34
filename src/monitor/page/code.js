// The code that a phone scans: in the Phone card, and full screen for a projector.

import { ask } from "./daemon.js";
import { all, byId, element, fill, report, setText, toast } from "./dom.js";
import { addressFor } from "./words.js";

let phones = [];
let person = null, seats = 0;
let isPosterForGuests = false;
let undoTimer;
const UNDO_MS = 30_000;

const forGuests = () => phones.find(({ guests }) => guests);
const forPerson = () => (person?.guest ? forGuests() : phones.find(({ name, guests }) => !guests && name === person?.name));
const reachable = (entry) => entry?.invitations.filter(({ is_reachable }) => is_reachable) ?? [];

export const hasGuestCode = () => Boolean(forGuests());
export const isSeated = (name) => Boolean(forGuests()?.seated.includes(name));
/** The name of a guest whose phone went quiet in this seat, which may be empty, or else undefined. */
export const lostGuest = (name) => forGuests()?.lost[name];

function draw(canvas, rows = []) {
  const context = Object.assign(canvas, { width: rows.length, height: rows.length, hidden: !rows.length }).getContext("2d");
  rows.forEach((row, y) =>
    row.forEach((isDark, x) => {
      context.fillStyle = isDark ? "#000" : "#fff";
      context.fillRect(x, y, 1, 1);
    }),
  );
}

function show() {
  const menu = byId("code-network"), hosts = reachable(phones[0]).map(({ url }) => new URL(url).hostname);
  fill(menu, hosts, (names) => names.map((host) => element("option", {}, host)));
  byId("code-networks").hidden = hosts.length < 2;
  const invitation = reachable(forPerson())[menu.selectedIndex];
  byId("invitation").hidden = !invitation;
  byId("unreachable").hidden = Boolean(invitation) || !forPerson();
  byId("class-code").hidden = !forGuests();
  draw(byId("code"), invitation?.code);
  setText(byId("code-url"), invitation?.url ?? "");
  setText(byId("belt-address"), addressFor(person?.name, '/belt'));

  const entry = isPosterForGuests ? forGuests() : forPerson(), code = reachable(entry)[menu.selectedIndex]?.code;
  const taken = entry?.guests ? `${entry.seated.length} of ${seats} seats are taken.` : "";
  draw(byId("poster-code"), code);
  setText(byId("poster-seats"), code ? taken : byId("unreachable").textContent);
  byId("withdraw").hidden = !entry?.guests;
}

/** `people` and `chosen` are from the status. */
export function showCode(people, chosen) {
  [person, seats] = [chosen, people.filter(({ guest }) => guest).length];
  show();
}

export async function refreshCodes() {
  phones = (await ask("/api/phones")).answer ?? [];
  show();
}

export async function removeGuest(seat, shown) {
  const { refusal } = await ask("/api/guests", { remove: seat });
  if (refusal) return toast(refusal, true);
  setText(byId("removed-guest"), `${shown} is removed, and stays out until you withdraw the code.`);
  byId("removal").hidden = false;
  clearTimeout(undoTimer);
  undoTimer = setTimeout(() => (byId("removal").hidden = true), UNDO_MS);
  refreshCodes();
}

byId("undo-removal").onclick = async () => {
  report(await ask("/api/guests", "undo_removal"), "That phone can come back.");
  byId("removal").hidden = true;
};
for (const button of all("[data-show-code]")) {
  button.onclick = () => {
    isPosterForGuests = button.dataset.showCode === "guests";
    show();
    byId("poster").showModal();
  };
}
byId("withdraw").onclick = async () => {
  report(await ask("/api/guests", "withdraw_code"), "The old code admits nobody now. Those who have a seat keep it.");
  await refreshCodes();
  byId("poster").close();
};
byId("code-network").onchange = show;
