// The Looks view: a look, an effect or a colour in place of the console, and the clips.

import { button, byId, element, fill } from "../dom.js";
import { folded } from "../format.js";
import { Pickers, WATCH_ONLY } from "../overrides.js";
import { clipPath, send } from "../request.js";
import * as clips from "./clips.js";

const HUES = ["#f00", "#ff0", "#0f0", "#0ff", "#00f", "#f0f"];
const OWN_COLOURS = { fade: HUES, rainbow: HUES, wave: ["#006eff"], chase: ["#fff"], sparkle: ["#fff"] };
const EFFECTS = {
  fade: "Colour to colour",
  chase: "Heads with a tail",
  wave: "Soft bands",
  rainbow: "Evenly blended",
  sparkle: "Single pixels flare",
};

const SETTLE_MS = 1500; // after which the status has a new level

const pickers = new Pickers();
const level = element("input", { type: "range", min: 1, max: 100, value: 50, ariaLabel: "Level" });
const percent = element("span", "percent", "50%");
const colour = element("input", { type: "color", value: "#ff8c28", ariaLabel: "Pick a colour" });
const colourLine = element("code", "line");
const [own, effects, showing, note] = [element("div", "tiles"), element("div", "tiles"), element("dl", "now"), element("p", "quiet")];
const panel = element("fieldset", "columns of-three",
  element("section", "how", element("h2", "", "Show"), element("div", "card", pickers.node, element("div", "field", "Level", level, percent), note)),
  element("section", "",
    element("h2", "", "The mapping’s looks"), own,
    element("h2", "", "Built-in effects"), effects,
    element("h2", "", "A colour"), element("div", "card colour", colour, button("Show this colour", () => choose("colour", colour.value)),
      element("p", "quiet", "To keep it, write this under looks: ", colourLine))),
  element("section", "", element("h2", "", "Showing now"), element("div", "card", showing)));
let chosenOnce = false; // so a look may show that the status does not have yet
let levelSetAt = -Infinity; // Infinity while it is being sent

byId("view-looks").append(panel, clips.node);
clips.node.addEventListener("try", ({ detail }) => choose("clip", detail));
level.oninput = () => {
  percent.textContent = `${level.value}%`;
  levelSetAt = performance.now();
};
level.onchange = dim;
pickers.target.onchange = mark;
colour.oninput = () => (colourLine.textContent = `my colour: {colour: "${colour.value}"}`);
colour.oninput();

export function setUp(layout) {
  pickers.list(layout.chains);
  panel.disabled = layout.control === "none";
  note.textContent = panel.disabled ? WATCH_ONLY
    : "What you choose overrides the console. The mapping’s brightness, currents and power limit still hold.";
  own.replaceChildren(...layout.looks.filter((look) => !look.built_in).map(tile));
  effects.replaceChildren(...layout.looks.filter((look) => look.built_in).map(tile));
  if (!own.firstChild) own.append(element("p", "card quiet", "It has none yet. A colour, an effect or a clip that you name under looks appears here."));
  clips.setUp(layout);
}

export const opened = clips.refresh;

export function showStatus(status) {
  pickers.follow(status.chains);
  const rows = folded(status.chains.map(({ name, showing }) => ({ name, what: showing?.what ?? "nothing" })));
  fill(showing, rows, () => rows.flatMap(({ name, what }) => [element("dt", "", name), element("dd", "quiet", what)]));
  mark();
}

/** The tiles and the level say what the chosen chains show, whoever chose it. */
function mark() {
  const looks = pickers.overrides.filter(({ kind }) => kind !== "pattern");
  for (const each of panel.querySelectorAll(".tile")) each.ariaPressed = looks.some(({ kind, pattern }) => kind === "look" && pattern === each.value);
  if (!looks.length || performance.now() - levelSetAt < SETTLE_MS || level.matches(":active")) return;
  level.value = looks[0].percent;
  percent.textContent = `${level.value}%`;
}

/** `kind` is "look", "colour" or "clip", as the status has it. */
async function choose(kind, name) {
  const [path, what] = kind === "clip" ? [`${clipPath(name)}/play`, {}] : ["api/override", { [kind]: name }];
  chosenOnce = true;
  await send("POST", path, { ...what, percent: Number(level.value), ...pickers.chosen });
  clips.unlock();
}

/** With no look to dim, the level is only for the next choice, and needs no token yet. */
async function dim() {
  if (!pickers.overrides.length && !chosenOnce) return;
  levelSetAt = Infinity;
  await send("PATCH", "api/override", { chain: pickers.chosen.chain, percent: Number(level.value) });
  levelSetAt = performance.now();
}

function tile({ name, built_in, colours, effect, clip }) {
  const swatch = element("span", `swatch ${clip ? "film" : effect ?? ""}`);
  const css = colours.length ? colours.map(([r, g, b, w]) => `rgb(${r + w} ${g + w} ${b + w})`) : OWN_COLOURS[effect];
  if (css) {
    const stops = css.length > 1 ? css : effect in { fade: 1, wave: 1, rainbow: 1 } ? [css[0], "#000"] : [css[0], css[0]];
    swatch.style.backgroundImage = `linear-gradient(90deg, ${effect === "wave" ? [...stops, ...stops, stops[0]] : stops})`;
  }
  const about = built_in ? EFFECTS[effect] : clip ?? (effect ? `Effect: ${effect}` : "Colour");
  return element("button", { className: "tile", value: name, onclick: () => choose("look", name) }, swatch, element("b", "", name), element("span", "quiet", about));
}
