// A chain as the search sees it. Pixels count from 1 as it was built, whatever has been repaired since.

export const span = (first, last) => (first === last ? `${first}` : `${first}–${last}`);
export const pixelsText = (first, last) => `pixel${first === last ? "" : "s"} ${span(first, last)}`;

export class Chain {
  /** From `GET api/wiring`. Data breaks between chips, so `chips` has each one that is still there, with its pixels. */
  constructor(wiring) {
    Object.assign(this, wiring);
    const gone = new Set(this.removed);
    const chipAt = (_, index) => ({ number: index + 1, first: index * this.per_chip + 1, last: Math.min((index + 1) * this.per_chip, this.pixels) });
    this.chips = Array.from({ length: Math.ceil(this.pixels / this.per_chip) }, chipAt).filter(({ first }) => !gone.has(first));
  }

  between(good, dead) {
    return this.chips.filter(({ first }) => first > good && first < dead);
  }

  /**
   * Pixel `good` is known to work, and pixel `dead` not to. This is the far half of those between, or null if there are none.
   *
   * If any of it lights, its first does. So the technician need only watch the place where the light stops.
   */
  question(good, dead) {
    const open = this.between(good, dead);
    return open.length ? { first: open[Math.floor(open.length / 2)].first, last: open.at(-1).last, left: Math.ceil(Math.log2(open.length + 1)) } : null;
  }

  /** The chips on either side of the break. At an end of the chain, one is undefined. */
  around(dead) {
    return [this.chips.findLast(({ first }) => first < dead), this.chips.find(({ first }) => first >= dead)];
  }

  insertedAfter(pixel) {
    return this.inserted.find(([after]) => after === pixel)?.[1] ?? 0;
  }

  title({ number, first, last }) {
    return this.per_chip > 1 ? `chip ${number} (${pixelsText(first, last)})` : `pixel ${first}`;
  }

  /** Its fixture and its number there, or "". */
  place(pixel) {
    return this.places[pixel - 1];
  }

  /** As a mapping writes these pixels, without those that are cut out already. */
  written(first, last) {
    const stretches = [];
    for (const chip of this.between(first - 1, last + 1)) {
      if (stretches.at(-1)?.[1] === chip.first - 1) stretches.at(-1)[1] = chip.last;
      else stretches.push([chip.first, chip.last]);
    }
    return stretches.map(([from, to]) => (from === to ? `${from}` : `${from}-${to}`));
  }
}
