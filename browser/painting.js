// @ts-check
// One person's breath as a glow. Dust is drawn in and blown out with the air, and each breath leaves a ring as wide as it was deep.

const TAU = 2 * Math.PI;
/** Hue, saturation and lightness for each /breath/phase: unknown, inhale, hold, exhale and rest. */
const COLOURS = [[218, 25, 50], [173, 62, 60], [250, 85, 76], [386, 88, 66], [225, 50, 62]];
const VEILS = 9;
const MOTES = 220;
const RING_S = 24;
const MAX_RINGS = 16;

/** @typedef {{ volume: number, flow: number, phase: number }} Breath */

/**
 * A closed curve that is nearly a circle, and changes slowly with `time_s`.
 * @param {CanvasRenderingContext2D} pen
 * @param {number} radius
 * @param {number} time_s
 * @param {number} seed
 */
function outline(pen, radius, time_s, seed) {
  pen.beginPath();
  for (let point = 0; point < 96; point++) {
    const angle = (TAU * point) / 96;
    const ripple =
      0.045 * Math.sin(2 * angle + 0.31 * time_s + seed) +
      0.04 * Math.sin(3 * angle - 0.23 * time_s + 2.3 * seed) +
      0.018 * Math.sin(5 * angle + 0.4 * time_s + 4.1 * seed);
    pen.lineTo(radius * (1 + ripple) * Math.cos(angle), radius * (1 + ripple) * Math.sin(angle));
  }
  pen.closePath();
}

export class Glow {
  #colour = [...COLOURS[0]];
  /** All sizes are shares of the room that the glow has. */
  #size = 0.1;
  #time_s = 100 * Math.random();
  /** @type {{ size: number, born_s: number }[]} */
  #rings = [];
  #motes = Array.from({ length: MOTES }, () => ({ angle: TAU * Math.random(), distance: Math.random(), weight: Math.random() }));

  leaveRing() {
    this.#rings = [...this.#rings.slice(1 - MAX_RINGS), { size: this.#size, born_s: this.#time_s }];
  }

  /**
   * Draws around the pen's origin.
   * @param {CanvasRenderingContext2D} pen
   * @param {number} room The radius that the deepest breath fills, in pixels.
   * @param {Breath} breath
   * @param {number} elapsed_s
   */
  draw(pen, room, { volume, flow, phase }, elapsed_s) {
    /** @param {number} time_s */
    const share = (time_s) => 1 - Math.exp(-elapsed_s / time_s);
    this.#time_s += elapsed_s;
    this.#size += share(0.04) * (0.1 + 0.8 * volume ** 0.85 - this.#size);
    this.#colour = this.#colour.map((own, index) => own + share(0.45) * ((COLOURS[phase] ?? COLOURS[0])[index] - own));
    const radius = room * this.#size;

    const halo = pen.createRadialGradient(0, 0, 0, 0, 0, 2.3 * radius);
    for (const [place, alpha] of [[0, 0.5], [0.22, 0.24], [0.5, 0.07], [0.75, 0.018], [1, 0]]) halo.addColorStop(place, this.#tint(alpha));
    pen.fillStyle = halo;
    pen.fillRect(-2.3 * radius, -2.3 * radius, 4.6 * radius, 4.6 * radius);

    pen.lineWidth = 1;
    for (let veil = 0; veil < VEILS; veil++) {
      outline(pen, radius * (1 - 0.07 * (veil / 2) ** 1.45), this.#time_s, 0.55 * veil);
      [pen.fillStyle, pen.strokeStyle] = [this.#tint(0.028), this.#tint(0.42 - 0.04 * veil)];
      pen.fill();
      pen.stroke();
    }
    this.#drawRings(pen, room);
    this.#drawMotes(pen, room, flow * elapsed_s, elapsed_s);
  }

  /** @param {number} alpha */
  #tint(alpha) {
    const [hue, saturation, lightness] = this.#colour;
    return `hsl(${hue} ${saturation}% ${lightness}% / ${alpha})`;
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {number} room
   */
  #drawRings(pen, room) {
    this.#rings = this.#rings.filter(({ born_s }) => this.#time_s - born_s < RING_S);
    for (const { size, born_s } of this.#rings) {
      const age = (this.#time_s - born_s) / RING_S;
      outline(pen, room * (size + 0.85 * age), born_s, 0);
      pen.lineWidth = 1 + 2 * Math.exp(-40 * age);
      pen.strokeStyle = `rgb(190 225 245 / ${0.4 * (1 - age) ** 2 + 0.5 * Math.exp(-40 * age)})`;
      pen.stroke();
    }
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {number} room
   * @param {number} inhaled The flow times the time: how far the dust is drawn in.
   * @param {number} elapsed_s
   */
  #drawMotes(pen, room, inhaled, elapsed_s) {
    for (const mote of this.#motes) {
      mote.distance = (mote.distance - inhaled * (0.04 + 0.1 * mote.weight) + 1) % 1;
      mote.angle += elapsed_s * 0.03 * (1.2 - mote.distance);
      const distance = room * (0.15 + 1.75 * mote.distance);
      pen.fillStyle = this.#tint(Math.sin(Math.PI * mote.distance) * (0.15 + 0.6 * mote.weight));
      pen.beginPath();
      pen.arc(distance * Math.cos(mote.angle), distance * Math.sin(mote.angle), 0.5 + 1.3 * mote.weight ** 3, 0, TAU);
      pen.fill();
    }
  }
}
