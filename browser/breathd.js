// @ts-check
// A client for breathd's stream of frames. It needs nothing else:
//
//     import { Breathd } from "./breathd.js";
//     const breath = new Breathd();
//     breath.onStep("/breath/peaks", () => console.log("full lungs"));
//     const size = breath.number("/breath/volume");
//
// breathd lets a page in only if `origins` under [monitor] in its config lists the page's origin.

const RETRY_MS = 1000;
/** A frozen daemon or a pulled cable closes no socket, so this long a silence counts as a lost link too. */
const SILENCE_MS = 3000;

/** @typedef {Record<string, number | string>} Frame Each signal by its address, such as "/ana/breath/wave". */

export class Breathd {
  /** @type {Frame} The newest frame. It is empty while there is no link. */
  frame = {};
  /** @type {string[]} Everybody's name. The one person of a daemon without names is "". */
  people = [];
  isConnected = false;

  #url;
  /** @type {{ address: string, listener: (person: string) => void }[]} */
  #stepListeners = [];
  /** @type {((frame: Frame) => void)[]} */
  #frameListeners = [];

  /**
   * Connects, and connects again whenever the link is lost.
   * @param {object} [options]
   * @param {string} [options.daemon] The monitor's host and port.
   * @param {string[]} [options.only] The addresses or branches that are wanted. Without it, all.
   */
  constructor({ daemon = "127.0.0.1:7480", only } = {}) {
    this.#url = new URL(`ws://${daemon}/api/frames`);
    // The people are told apart by this address.
    if (only) this.#url.searchParams.set("only", [...only, "/presence/active"].join(","));
    this.#connect();
  }

  /**
   * A signal's newest value, or 0 while there is none.
   * @param {string} address Without a person's name.
   * @param {string} [person] Without it, the first person.
   */
  number(address, person = this.people[0]) {
    return Number(this.frame[prefixed(person, address)] ?? this.frame[address] ?? 0);
  }

  /**
   * Calls `listener` each time that a counter steps. Neither its first value nor a restart is a step.
   * @param {string} address Without a person's name.
   * @param {(person: string) => void} listener
   */
  onStep(address, listener) {
    this.#stepListeners.push({ address, listener });
  }

  /** @param {(frame: Frame) => void} listener It gets each frame, and an empty one when the link is lost. */
  onFrame(listener) {
    this.#frameListeners.push(listener);
  }

  #connect() {
    const socket = new WebSocket(this.#url);
    const retry = () => {
      clearTimeout(silence);
      socket.onmessage = socket.onclose = null;
      socket.close();
      setTimeout(() => this.#connect(), RETRY_MS);
      this.#take({});
    };
    let silence = setTimeout(retry, SILENCE_MS);
    socket.onclose = retry;
    socket.onmessage = ({ data }) => {
      clearTimeout(silence);
      silence = setTimeout(retry, SILENCE_MS);
      this.#take(JSON.parse(data));
    };
  }

  /** @param {Frame} frame */
  #take(frame) {
    const [before, marker] = [this.frame, "/presence/active"];
    this.frame = frame;
    this.people = Object.keys(frame)
      .filter((address) => address.endsWith(marker))
      .map((address) => address.slice(0, -marker.length).slice(1));
    this.isConnected = this.people.length > 0;
    for (const { address, listener } of this.#stepListeners) {
      // A shared counter, such as /breathd/marks, has nobody's name before it.
      for (const person of new Set([...this.people, ""])) {
        const own = prefixed(person, address);
        if (Number(frame[own]) > Number(before[own])) listener(person);
      }
    }
    for (const listener of this.#frameListeners) listener(frame);
  }
}

/**
 * @param {string | undefined} person
 * @param {string} address
 */
function prefixed(person, address) {
  return person ? `/${person}${address}` : address;
}
