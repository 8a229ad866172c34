// What the daemon's numbers are called, and how they are written.

const PHASES = ["unknown", "inhale", "hold", "exhale", "rest"];

export const phaseName = (number) => PHASES[number] ?? "unknown";

/** The values of /pacer/state. */
export const PACER = { off: 0, measuring: 1, preparing: 2, guiding: 3, sweeping: 4 };

/** Where a person's signal or control lives; the unnamed person has no prefix. */
export const addressFor = (person, address) => (person ? `/${person}${address}` : address);

export const UNKNOWN = "–";

/** For signals whose 0 means "not known". */
const known = (write) => (value) => (value ? write(value) : UNKNOWN);
const percent = (value) => `${Math.round(value * 100)}%`;

/** Ways to write a value, chosen in the markup by `data-as`. */
export const FORMATS = {
  percent,
  count: String,
  knownPercent: known(percent),
  whole: known((value) => value.toFixed(0)),
  tenths: known((value) => value.toFixed(1)),
  seconds: known((value) => `${value.toFixed(1)} s`),
  milliseconds: known((value) => `${value.toFixed(0)} ms`),
  metres: (value) => `${value.toFixed(0)} m`,
};

/** What a guest has typed, or else the name in the addresses. */
export const shownName = ({ name, values }) => values["/name"] || name;

export const CUES = { unknown: "", inhale: "↑ Breathe in", hold: "— Hold", exhale: "↓ Breathe out", rest: "— Rest" };
