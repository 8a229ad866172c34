// What only a guest has: a name to type, and a seat that may be lacking or be given up.

import { leave, sendName } from "./link.js";

/** The name is sent again and again, so that it outlasts a lost message and a restart of breathd. */
const NAME_EVERY_MS = 1000;
const WITHOUT_SEAT = {
  full: ["The room is full", "Every seat is taken. Keep this page open, and it takes the next one that is free."],
  removed: ["You have been taken out of the class", "Keep this page open if it was a mistake, and ask the teacher."],
  left: ["You have left", "Your seat is free for somebody else."],
};

const byId = (id) => document.getElementById(id);
const field = byId("own-name");
let standing = null;

/** The cue and the hint for a guest without a seat. */
export const seatlessWords = () => WITHOUT_SEAT[standing];

export function followSeat(now) {
  standing = now;
  byId("guest").hidden = standing !== "seated";
  byId("leave").hidden = standing !== "seated";
  byId("join").hidden = standing !== "left";
  document.body.classList.toggle("seatless", standing in WITHOUT_SEAT);
}

// Some browsers refuse storage, and the name must then be typed again after a reload.
try {
  field.value = localStorage.name ?? "";
  field.oninput = () => localStorage.setItem("name", field.value);
} catch {}

byId("guest").onsubmit = (event) => {
  event.preventDefault();
  field.blur();
};
byId("leave").onclick = () => {
  leave();
  followSeat("left");
};
byId("join").onclick = () => location.reload();
setInterval(() => standing === "seated" && !document.hidden && sendName(field.value), NAME_EVERY_MS);
