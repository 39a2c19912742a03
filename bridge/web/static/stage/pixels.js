// A canvas of pixels, as wide as its frame, in the colours that were sent. A chain's card and the stage are both one.

import { element } from "../dom.js";
import { bytesOf } from "../format.js";

const ROUNDED_FROM = 4; // smaller dots are many, and a square is quicker to draw
const BITMAP_FROM = 3000; // dots. Drawing so many one by one would take a phone longer than a picture lasts
const DIM = 96; // an LED below this level is plain to see, but a screen pixel is not

/**
 * A subclass gives `arrange()`, which sets `dots` for the `width`, each with its `chain`, `pixel`, centre `at` and `size`,
 * and gives the canvas's width and height. It also gives `unlit(dot)`, a colour, and `annotate(pen)`, which draws on top.
 */
export class PixelCanvas {
  canvas = element("canvas", { role: "img" });
  frame = element("div", "pixels", this.canvas);
  dots = [];
  pictures = []; // one for each chain
  width = 0;
  ground = null; // the picture with no dot lit

  constructor() {
    new ResizeObserver(() => this.width !== this.frame.clientWidth && this.fit()).observe(this.frame);
  }

  fit() {
    if (!(this.width = this.frame.clientWidth)) return;
    for (const [side, length] of Object.entries(this.arrange())) {
      this.canvas[side] = Math.ceil(length * devicePixelRatio);
      this.canvas.style[side] = `${length}px`;
    }
    this.ground = null;
    this.paint();
  }

  /** The dot that is nearest to the pointer, if it is within `reach`. */
  dotAt({ offsetX, offsetY }, reach) {
    const away = ({ at }) => Math.hypot(at[0] - offsetX, at[1] - offsetY);
    const nearest = this.width && this.dots.reduce((best, dot) => (away(dot) < away(best) ? dot : best), this.dots[0]);
    return nearest && away(nearest) < reach ? nearest : null;
  }

  show(pictures) {
    if (pictures.every((picture, index) => picture === this.pictures[index])) return;
    if (!this.pictures.length) this.ground = null; // `unlit` may depend on whether there are any
    this.pictures = pictures;
    this.paint();
  }

  paint() {
    if (!this.width) return;
    const chains = this.pictures.map((picture) => bytesOf(picture ?? ""));
    const pen = this.canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    if (this.dots.length < BITMAP_FROM) this.draw(pen, chains);
    else pen.putImageData(this.bitmap(pen, chains), 0, 0);
    this.annotate(pen);
  }

  draw(pen, chains) {
    pen.clearRect(0, 0, this.canvas.width / devicePixelRatio, this.canvas.height / devicePixelRatio);
    for (const dot of this.dots) {
      const colour = colourOf(chains[dot.chain], dot.pixel);
      pen.fillStyle = colour ? `rgb(${colour})` : this.unlit(dot);
      if (dot.size > ROUNDED_FROM) outline(pen, dot).fill();
      else pen.fillRect(dot.at[0] - dot.size / 2, dot.at[1] - dot.size / 2, dot.size, dot.size);
    }
  }

  /** The unlit dots are drawn once, and the lit ones are written into a copy of that as plain squares. */
  bitmap(pen, chains) {
    const { width, height } = this.canvas;
    if (!this.ground) {
      this.draw(pen, []);
      this.ground = pen.getImageData(0, 0, width, height);
    }
    const [data, scale] = [this.ground.data.slice(), devicePixelRatio];
    for (const { chain, pixel, at, size } of this.dots) {
      const colour = colourOf(chains[chain], pixel);
      if (!colour) continue;
      const [left, top, side] = [Math.round((at[0] - size / 2) * scale), Math.round((at[1] - size / 2) * scale), Math.round(size * scale) || 1];
      for (let y = top; y < top + side; y++) {
        for (let x = left, to = 4 * (y * width + x); x < Math.min(left + side, width); x++) {
          for (let part = 0; part < 3; part++) data[to++] = colour[part];
          data[to++] = 255;
        }
      }
    }
    return new ImageData(data, width, height);
  }
}

export function outline(pen, { at: [x, y], size }) {
  pen.beginPath();
  pen.roundRect(x - size / 2, y - size / 2, size, size, size / 3);
  return pen;
}

/** Red, green and blue for the screen, or null if it is dark or not known. */
export function colourOf(rgb, index) {
  if (!rgb) return null;
  const r = rgb[3 * index], g = rgb[3 * index + 1], b = rgb[3 * index + 2];
  const peak = Math.max(r, g, b);
  const lift = peak < DIM ? (0.75 * DIM + peak / 4) / peak : 1;
  return peak ? [r * lift, g * lift, b * lift] : null;
}
