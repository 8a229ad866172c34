// Leads the person from the first tap to their own breath on the screen.

import { CAUTION, PulseWords, STRENUOUS_BPM, holdCue, pacerTone, timeLeft, toneShare } from "./cues.js";
import { Direction } from "./direction.js";
import { followSeat, seatlessWords } from "./guest.js";
import { connect, sendMotion, sendOrientation, sendSound, sendSync } from "./link.js";
import { feelMotion } from "./motion.js";
import { hearSound } from "./sound.js";
import { Teaching } from "./teaching.js";
import { isAudible, playTone, wakeSound } from "./tones.js";

const LIVE = 2, SILENT = 3;
const PHASES = ["", "In", "Hold", "Out", "Rest"];
const PACER_CUES = ["", "Breathe in", "Hold", "Breathe out", "Rest"];
/** How long a trouble must last before it is named. */
const PATIENCE_MS = 3000, ROUGH_PATIENCE_MS = 20_000;
/** A phone whose gravity turns by this much, about 15°, has been picked up. */
const PICKED_UP_G = 0.25;
/** After this long without an answer, the cause may be that the browser has forgotten the certificate. */
const RELOAD_AFTER_MS = 8000;
const CAUTION_MS = 30_000;
const MOTION_REFUSED = /iPhone|iPad|Macintosh/.test(navigator.userAgent)
  ? "Motion was not allowed. Quit the browser altogether, scan the code again, and choose Allow. Or use the microphone."
  : "Motion was not allowed. Allow motion sensors in the browser's settings for this site, and tap Start. Or use the microphone.";
const MICROPHONE_PROBLEMS = {
  NotAllowedError: "The microphone was not allowed. Allow it in the browser's settings for this site.",
  NotFoundError: "This phone shows the browser no microphone.",
  other: "The microphone is in use. End the call or close the app that has it, and try again.",
};

const byId = (id) => document.getElementById(id);
const problems = { link: null, refusal: null, motion: null, sound: null, microphone: null, screen: null };
const welcome = [byId("cue").textContent, byId("hint").textContent];
const direction = new Direction(playTone, sendOrientation);
const teaching = new Teaching(sendSync);
const pulse = new PulseWords(), phone = { seeksPulse: false, isRough: false };
let values = {}, run = null;
let isMotionRefused = false;
/** When breathd stopped answering, or null while it answers. */
let silentSince_ms = null;
/** When each was last so; null until motion is allowed. */
let last_ms = null;
let lying_g = null;
/** It lay on a table and gave way to another phone, so it sends nothing until it is picked up. */
let hasGivenWay = false;
let isCodeRefused = false;
let stopHearing = null;

function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function words() {
  const phase = values["/breath/phase"] ?? 0, paced = values["/pacer/phase"] ?? 0, bpm = values["/breath/bpm"];
  if (seatlessWords()) return seatlessWords();
  if (isCodeRefused) return ["Scan the code", ""];
  if (hasGivenWay) return ["Another phone has taken over", last_ms ? "Pick this one up to use it again." : ""];
  if (!last_ms && !stopHearing) return isMotionRefused ? ["Use the microphone instead", ""] : welcome;
  if (problems.link) return ["Waiting for breathd", ""];
  if (problems.refusal) return ["Waiting for your turn", ""];
  if (direction.words || teaching.words) return direction.words ?? teaching.words;
  if (values["/pacer/step"]) return [holdCue(values) || PACER_CUES[paced] || "Breathe freely", `Step ${values["/pacer/step"]}, ${timeLeft(values)}`];
  if (phase || paced) return [PACER_CUES[paced] || PHASES[phase], bpm ? `${bpm.toFixed(1)} breaths a minute` : ""];
  if (stopHearing && (!last_ms || problems.motion)) return ["No breath yet", "Breathe audibly, close to the phone."];
  if (problems.motion && !phone.isRough) return ["Use the microphone instead", ""];
  return ["Lay the phone down", "Flat on your lower ribs, screen up. Keep still, and wait for the tones."];
}

function show() {
  const problem = Object.values(problems).filter(Boolean).join("\n");
  byId("problem").hidden = !problem;
  setText("problem", problem);
  const phase = values["/breath/phase"] ?? 0, paced = values["/pacer/phase"] ?? 0, [cue, hint] = words();
  const isFollowing = Boolean(phase || paced || direction.words || stopHearing);
  setText("cue", cue);
  setText("hint", hint);
  byId("placing").toggleAttribute("hidden", isFollowing || isMotionRefused);
  byId("circle").hidden = !isFollowing;
  // The person's own wave may be upside down until they have answered.
  const asked = direction.askedVolume(performance.now());
  byId("own").dataset.phase = asked === null ? phase : 0;
  byId("own").style.scale = 0.3 + 0.7 * (asked ?? values["/breath/wave"] ?? 0);
  setText("heart-rate", pulse.at(performance.now(), values, phone));
  byId("pulse").hidden = !byId("heart-rate").textContent;
  byId("pulse").classList.toggle("none", !values["/heart/bpm"]);
  byId("reload").hidden = isCodeRefused || !silentSince_ms || performance.now() - silentSince_ms < RELOAD_AFTER_MS;
  byId("direction").hidden = !last_ms && !stopHearing;
  byId("direction").disabled = !("/motion/state" in values);
  byId("pacer").hidden = !paced;
  byId("pacer").style.scale = 0.3 + 0.7 * (values["/pacer/wave"] ?? 0);
}

async function keepAwake() {
  try {
    await navigator.wakeLock.request("screen");
  } catch {
    problems.screen ??= "This browser lets the screen lock, which stops the breath. Switch off auto-lock.";
  }
}

function handleReading(t_s, g, isRough) {
  [last_ms.felt, phone.isRough] = [performance.now(), isRough];
  if (!isRough || values["/motion/state"] === LIVE) last_ms.fine = last_ms.felt;
  if (!lying_g || Math.hypot(...g.map((value, axis) => value - lying_g[axis])) > PICKED_UP_G) {
    [lying_g, hasGivenWay] = [g, false];
    direction.interrupt(last_ms.felt);
  }
  if (!hasGivenWay) sendMotion(t_s, g);
}

function watchSenses(now_ms) {
  if (document.hidden) last_ms.felt = now_ms;
  if (document.hidden || isAudible()) last_ms.audible = now_ms;
  const isNumb = now_ms - last_ms.felt > PATIENCE_MS, isRough = now_ms - last_ms.fine > ROUGH_PATIENCE_MS;
  problems.motion = isNumb
    ? "This browser gives no motion. Allow motion sensors in its settings for this site."
    : isRough && "This phone has no gyroscope, so it feels only deep breaths. Breathe deeply, or use the microphone.";
  problems.sound = now_ms - last_ms.audible > PATIENCE_MS && "The sound was interrupted. Tap here to bring it back.";
}

function warn() {
  [byId("caution").textContent, byId("caution").hidden] = [CAUTION, false];
  setTimeout(() => (byId("caution").hidden = true), CAUTION_MS);
}

function handleState(state) {
  const now_ms = performance.now(), before = values;
  [values, problems.link, problems.refusal] = [state.values, null, state.refusal];
  if ("/motion/state" in before && !("/motion/state" in values) && !state.guest && run === state.run) {
    hasGivenWay ||= before["/motion/state"] === SILENT || (Boolean(stopHearing) && !before["/presence/active"]);
    if (hasGivenWay) endHearing();
  }
  [isCodeRefused, silentSince_ms, phone.seeksPulse] = [false, null, state.seeks_pulse];
  followSeat(state.guest);
  if (state.guest === "left" || state.guest === "removed") endHearing();
  const hasLeft = before["/presence/active"] && !values["/presence/active"];
  if (run !== state.run || (hasLeft && !direction.isAsking)) direction.forget(now_ms);
  run = state.run;
  direction.follow(now_ms, {
    canAsk: values["/motion/state"] === LIVE && isAudible(),
    isPaced: values["/pacer/phase"] > 0 || values["/pacer/step"] > 1,
    wave: values["/motion/wave"],
    isConfirmed: values["/motion/confirmed"],
    isTaken: state.is_orientation_taken,
  });
  const tone = pacerTone(before, values, state.top_up_wave);
  if (tone && !direction.isAsking) playTone(tone, toneShare(values));
  if (!byId("caution").textContent && (state.is_strenuous || values["/pacer/bpm"] >= STRENUOUS_BPM)) warn();
  if (values["/heart/beats"] > before["/heart/beats"]) byId("heart").animate({ scale: [1.4, 1] }, 300);
  setText("name", state.name);
  show();
}

function handleSilence(isRefused) {
  if (values["/presence/active"] || values["/pacer/state"]) playTone("lost");
  values = {};
  isCodeRefused = isRefused;
  silentSince_ms ??= performance.now();
  if (isRefused) followSeat(null);
  if (isRefused) endHearing();
  problems.link = isRefused
    ? "This code is no longer valid. Scan the one on the computer."
    : "breathd is not answering. Check that it runs, and that this phone is on its Wi-Fi. This page keeps trying.";
  if (!byId("reload").hidden) problems.link += " If it still does not get through, reload it and accept the browser's warning again.";
}

byId("start").onclick = async () => {
  byId("start").disabled = true;
  wakeSound();
  keepAwake();
  const isPermitted = await feelMotion(handleReading), now_ms = performance.now();
  [byId("more").hidden, byId("start").disabled] = [false, false];
  byId("start").hidden = isPermitted;
  if (isPermitted) last_ms = { felt: now_ms, fine: now_ms, audible: now_ms };
  [isMotionRefused, problems.motion] = [!isPermitted, !isPermitted && MOTION_REFUSED];
};

function endHearing() {
  stopHearing?.();
  stopHearing = null;
  byId("microphone").ariaPressed = "false";
}

byId("microphone").onclick = async () => {
  if (stopHearing) return endHearing();
  byId("microphone").disabled = true;
  try {
    stopHearing = await hearSound(sendSound, endHearing);
    [problems.microphone, hasGivenWay, byId("microphone").ariaPressed] = [null, false, "true"];
    if (isMotionRefused) problems.motion = null;
  } catch (error) {
    problems.microphone = MICROPHONE_PROBLEMS[error.name] ?? MICROPHONE_PROBLEMS.other;
  }
  byId("microphone").disabled = false;
};

byId("direction").onclick = () => {
  const isHeardOnly = stopHearing && values["/motion/state"] !== LIVE;
  if (isHeardOnly) teaching.start(performance.now());
  else direction.askAgain(performance.now());
};

byId("reload").onclick = () => location.reload();
byId("problem").onclick = () => {
  problems.microphone = problems.screen = problems.motion = null;
  wakeSound();
};

document.addEventListener("visibilitychange", () => {
  if (document.hidden || byId("more").hidden) return;
  problems.screen = "Nothing was sent while the screen was locked or this page was hidden. Keep it in front.";
  setTimeout(() => (problems.screen = null), 10_000);
  wakeSound();
  keepAwake();
});

connect(handleState, handleSilence);
setInterval(() => {
  direction.tick(performance.now());
  teaching.follow(performance.now(), values["/breath/phase"]);
  if (last_ms) watchSenses(performance.now());
  show();
}, 100);
