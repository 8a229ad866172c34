// The recent past of a few signals, in rings of fixed size.

export class History {
  #addresses;
  #step_s;
  #times_s;
  #rings;
  #written = 0;

  /** Keeps `span_s` seconds of `addresses`, with samples at least `step_s` apart. */
  constructor(addresses, span_s, step_s) {
    const capacity = Math.ceil(span_s / step_s) + 1;
    this.span_s = span_s;
    this.#addresses = addresses;
    this.#step_s = step_s;
    this.#times_s = new Float64Array(capacity);
    this.#rings = new Map(addresses.map((address) => [address, new Float32Array(capacity)]));
  }

  push(t_s, values) {
    const capacity = this.#times_s.length;
    if (this.#written > 0 && t_s - this.#times_s[(this.#written - 1) % capacity] < this.#step_s) return;
    const slot = this.#written++ % capacity;
    this.#times_s[slot] = t_s;
    for (const address of this.#addresses) this.#rings.get(address)[slot] = values[address] ?? 0;
  }

  /** Calls `visit(age_s, read)` for each sample within the span, oldest first; `read(address)` gives its values. */
  each(now_s, visit) {
    const capacity = this.#times_s.length;
    let slot;
    const read = (address) => this.#rings.get(address)[slot];
    for (let index = Math.max(0, this.#written - capacity); index < this.#written; index++) {
      slot = index % capacity;
      const age_s = now_s - this.#times_s[slot];
      if (age_s <= this.span_s) visit(age_s, read);
    }
  }
}
