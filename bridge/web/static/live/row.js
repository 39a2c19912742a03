// A chain's line in a list of many: its state, its pixels along the wire and its main figures. It opens to its card.

import { element, fill } from "../dom.js";
import { bytesOf } from "../format.js";
import { colourOf } from "../stage/pixels.js";

export class ChainRow {
  words = element("span", "words");

  constructor(card) {
    this.card = card;
    this.strip = element("canvas", { className: "strip", width: Math.min(card.pixels, 1000), height: 1, ariaHidden: "true" });
    this.node = element("details", "chain-row", element("summary", "", this.words, this.strip));
    this.node.ontoggle = () => this.unfold(this.node.open);
  }

  /** A card that is not in the document has no width, and so draws nothing. */
  unfold(open) {
    this.node.open = open;
    if (!open) this.card.node.remove();
    else if (!this.card.node.parentNode) this.node.append(this.card.node);
    this.card.fit();
  }

  update(chain) {
    const what = chain.fault ? "fault" : (chain.showing?.what ?? "");
    const figures = `${chain.fps.toFixed(0)}/s · ${chain.amperes.toFixed(1)} A`;
    this.node.className = `chain-row ${this.card.state}`;
    fill(this.words, [what, figures, chain.limited], () => [
      element("b", "dot", chain.name),
      element("span", "quiet", what),
      element("span", "quiet", figures, chain.limited && element("span", "limited", ", limited")),
    ]);
  }

  /** Where a column stands for several pixels, any one that is lit shows. */
  show(picture) {
    if (picture === this.picture) return;
    const [rgb, { width }, { pixels }] = [bytesOf((this.picture = picture) ?? ""), this.strip, this.card];
    const image = new ImageData(width, 1);
    for (let pixel = 0; pixel < pixels; pixel++) {
      const [colour, to] = [colourOf(rgb, pixel), 4 * Math.floor((pixel * width) / pixels)];
      if (!colour) continue;
      for (let part = 0; part < 3; part++) image.data[to + part] = colour[part];
      image.data[to + 3] = 255;
    }
    this.strip.getContext("2d").putImageData(image, 0, 0);
  }
}
