// One chain's card: its pixels in their real shape, its figures, and the pixel that is pointed at.

import { button, element, figure, fill, prose } from "../dom.js";
import { PixelCanvas, outline } from "../stage/pixels.js";
import { explanation, stateOf } from "./health.js";

const LARGEST = 16;
const TALL = 40; // rows, from which a narrow shape is laid on its side

export class ChainCard extends PixelCanvas {
  picked = null;
  state = "idle";
  title = element("div", "title");
  problem = element("div", "problem");
  showing = element("p", "showing quiet");
  turned = element("p", { className: "quiet", hidden: true }, "Laid on its side, with its top at the left");
  figures = element("dl", "figures");
  details = element("output");

  /** `onPoint(card)` is called when a pixel is picked, and `onFind(number)`, if there is one, to light it. */
  constructor({ name, pixels, cells, removed = [] }, onPoint, onFind) {
    super();
    Object.assign(this, { name, pixels, cells, onPoint, removed: new Set(removed) });
    const pickTyped = () => (this.number.validity.valid ? this.pick(this.number.valueAsNumber - 1) : this.drop());
    this.number = element("input", { type: "number", min: 1, max: pixels, required: true, ariaLabel: "Pixel", oninput: pickTyped });
    const find = button("Find this pixel", () => {
      pickTyped();
      if (this.picked === null) this.details.textContent = `Type a pixel from 1 to ${pixels}.`;
      else onFind(this.picked + 1);
    }, { disabled: !onFind });
    this.probe = element("div", { className: "probe", hidden: true }, this.number, find, this.details);
    this.node = element("article", "card chain", this.title, this.problem, this.showing, this.frame, this.turned, this.figures, this.probe);

    // A click pins the pixel, so that the pointer can cross others on its way to the button.
    const pickAt = (event) => this.pick(this.dotAt(event, this.step)?.pixel);
    this.canvas.onpointermove = (event) => this.pinned || pickAt(event);
    this.canvas.onpointerenter = () => (this.pinned = false);
    this.canvas.onpointerdown = (event) => {
      pickAt(event);
      this.pinned = event.pointerType === "mouse";
    };
    this.canvas.onkeydown = (event) => this.pick((this.picked ?? 0) + { ArrowRight: 1, ArrowLeft: -1, Enter: 0 }[event.key]);
    Object.assign(this.canvas, { tabIndex: 0, ariaLabel: `The pixels of ${name}. The arrow keys pick one` });
  }

  /** A panel keeps its shape. A strip that is too long for the width wraps, like text. */
  arrange() {
    const { width, pixels, cells } = this;
    const smallest = pixels > 4000 ? 3 : pixels > 600 ? (width < 500 ? 5 : 7) : 11;
    const wrap = Math.min(pixels, Math.max(Math.floor(width / smallest / 10) * 10, 10));
    let places = Array.from({ length: pixels }, (_, index) => (cells ? cells.slice(2 * index, 2 * index + 2) : [index % wrap, Math.floor(index / wrap)]));
    let [columns, rows] = [0, 1].map((axis) => places.reduce((most, place) => Math.max(most, place[axis] + 1), 1));
    this.turned.hidden = !(cells && rows > TALL && rows > 2 * columns);
    if (!this.turned.hidden) [places, columns, rows] = [places.map(([x, y]) => [y, columns - 1 - x]), rows, columns];
    const step = (this.step = Math.min(LARGEST, width / columns, 8000 / rows));
    const size = step * devicePixelRatio > 4 ? 0.82 * step : step;
    this.dots = places.map((place, pixel) => ({ chain: 0, pixel, size, at: place.map((cell) => (cell + 0.5) * step) }));
    return { width: columns * step, height: rows * step };
  }

  /** A pixel that was cut out is a hole. */
  unlit({ pixel }) {
    return this.removed.has(pixel) ? "transparent" : "#232834";
  }

  annotate(pen) {
    if (this.picked === null) return;
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 1.5 });
    outline(pen, this.dots[this.picked]).stroke();
  }

  pick(index) {
    if (!(Number.isInteger(index) && index >= 0 && index < this.pixels)) return;
    this.picked = index;
    this.number.value = index + 1;
    this.probe.hidden = false;
    this.onPoint(this);
    this.paint();
  }

  /** The row stays open: closing it would move the next chain away from under the pointer. */
  drop() {
    this.picked = null;
    this.details.textContent = "";
    this.paint();
  }

  describe(pixel) {
    if (pixel.pixel - 1 !== this.picked) return; // a late answer
    const patch = pixel.universe ? `universe ${pixel.universe}, address ${pixel.address}` : "in no run";
    const outputs = pixel.outputs.map(({ colour, level, ma }) => `${colour} ${level} at ${+ma.toFixed(1)} mA`);
    const fixture = pixel.fixture ? ` · ${pixel.fixture.name}, pixel ${pixel.fixture.pixel}` : "";
    this.details.textContent = `Pixel ${pixel.pixel}: chip ${pixel.chip}, ${patch}${fixture}\n${[...outputs, ...(pixel.repairs ?? [])].join(" · ")}`;
  }

  update(chain, allProblems, supplies) {
    const { showing } = chain;
    const problems = allProblems.filter(({ chains }) => chains.includes(chain.name));
    const ofWire = problems.filter(({ area }) => area === "wire");
    this.state = stateOf(problems, showing?.source === "dark" ? "idle" : "ok");
    this.node.className = `card chain ${this.state}`;
    this.problem.hidden = !ofWire.length;
    fill(this.problem, ofWire, () => ofWire.map((problem) => element("p", "", !chain.fault && `${problem.title}: `, ...explanation(problem))));
    this.showing.hidden = !showing || Boolean(chain.fault); // which is why it shows nothing
    if (showing) fill(this.showing, showing, () => ["Showing ", element("b", "", showing.what), ": ", ...prose(showing.why)]);
    const facts = `${chain.pixels} × ${chain.chip} · ${chain.device}`;
    fill(this.title, facts, () => [element("h3", "dot", chain.name), element("span", "quiet", facts)]);
    const limit = chain.power_limit_amperes;
    const bySupply = supplies.some(({ percent }) => percent < 100);
    const budget = limit ? `${chain.limited && !bySupply ? "dimmed to the limit of" : "the limit is"} ${+limit.toFixed(2)}\u00a0A` : `${+chain.worst_amperes.toFixed(2)} A ${supplies.length ? "at most" : "at full white"}`;
    const rows = [
      ["Frame rate", `${chain.fps.toFixed(0)} a second`, `the wire allows ${Math.floor(chain.top_fps)}`],
      ["Calculated current", `${chain.amperes.toFixed(2)} A`, budget],
      ...supplies.map(({ name, amperes, limit_amperes, percent }) =>
        [`Supply ${name}`, `${amperes.toFixed(2)} A`, `${percent < 100 ? `dimmed to ${Math.floor(percent)}\u00a0%, for` : "of"} ${+limit_amperes.toFixed(2)}\u00a0A`]),
      ["Dropping frames", chain.dropping_fps ? `${Math.ceil(chain.dropping_fps)} a second` : "no", chain.dropped_frames > 0 && `${chain.dropped_frames} since the start`],
      chain.margin_ns !== null && ["Timing margin", `${chain.margin_ns} ns`],
      chain.preset && ["Current preset", chain.preset],
    ].filter(Boolean);
    fill(this.figures, rows, () => rows.map(([name, value, aside]) => figure(name, value, aside && element("small", "", aside))));
  }
}
