// The steps that follow the search: what was done to the chain, and the line that says so in the mapping.

import { button, element } from "../dom.js";
import { store } from "../store.js";
import { pixelsText } from "./chain.js";
import { capital, line } from "./search.js";

const COLOURS = { R: "red", G: "green", B: "blue", W: "white" };
const PURE = { R: "ff0000", G: "00ff00", B: "0000ff", W: "000000ff" };
const MOST_INSERTED = 1000;

export const repair = ({ at }, chain, go) => ({
  title: "What have you done?",
  content: [line("Switch the supply off before you cut or solder. This page keeps its place."), line("If you swap pixels for as many of the same kind, the mapping needs no change.", "quiet")],
  answers: [
    ["Cut pixels out", () => go({ step: "removed", first: at, last: at })],
    ["Replaced pixels", () => go({ step: "replaced", first: at, last: at })],
    ["Put extra pixels in", () => {
      const after = chain.around(at)[0]?.last ?? 0;
      go({ step: "inserted", after, count: chain.insertedAfter(after) + chain.per_chip });
    }],
  ],
  list: true,
});

/** A number with large buttons. It keeps `state[key]` to one of `allowed`, which rise. */
function stepper(label, state, key, allowed, changed) {
  const nearest = (value) => allowed.find((each) => each >= value) ?? allowed.at(-1);
  const take = (value) => {
    input.value = state[key] = value;
    changed?.(key);
  };
  const input = element("input", { type: "number", inputMode: "numeric", ariaLabel: label, onchange: () => take(Number.isNaN(input.valueAsNumber) ? state[key] : nearest(input.valueAsNumber)) });
  const step = (by) => () => take(allowed[allowed.indexOf(state[key]) + by] ?? state[key]);
  const node = element("div", "stepper", element("span", "", label), button("−", step(-1), { ariaLabel: `${label}: less` }), input, button("+", step(1), { ariaLabel: `${label}: more` }));
  const set = (value) => (input.value = state[key] = nearest(value));
  set(state[key]);
  return { node, set };
}

/** The first and the last pixel of a piece. Each pushes the other along. */
function piece(state, chain, changed) {
  const where = element("p", "quiet");
  const update = (moved) => {
    if (state.first > state.last && moved === "last") from.set(state.last - chain.per_chip + 1);
    if (state.first > state.last) to.set(state.first);
    where.textContent = [...new Set([chain.place(state.first), chain.place(state.last)])].filter(Boolean).join(" to ");
    changed?.();
  };
  const [from, to] = [["From pixel", "first"], ["To pixel", "last"]].map(([label, key]) => stepper(label, state, key, chain.chips.map((chip) => chip[key]), update));
  update();
  return [from.node, to.node, where, chain.per_chip > 1 && line(`It goes by whole chips of ${chain.per_chip} pixels.`, "quiet")];
}

/** The end of each kind of repair. `entry()` gives its keys, and `earlier()` what it does to an earlier one, if anything. */
function ending(state, chain, go, entry, earlier = () => "") {
  const code = element("pre");
  const intro = chain.edit ? "This goes into the chain’s `repairs`:" : "Editing is off on this page. Add this to the chain in the mapping, or to the `repairs` that it has:";
  const shown = element("div", "", line(intro, "quiet"), code);
  const aside = element("p");
  const adds = () => entry().inserted !== 0 && Object.keys(entry()).join() !== "pixels";
  const written = ([key, value]) => (key === "percent" ? `brightness: ${value}%` : `${key}: ${Array.isArray(value) && value.length > 1 ? `[${value.join(", ")}]` : value}`);
  const update = () => {
    [shown.hidden, code.textContent] = [!adds(), `repairs:\n  - {${Object.entries(entry()).map(written).join(", ")}}`];
    aside.textContent = earlier() || (adds() ? "" : "So the mapping needs no change.");
  };
  async function save() {
    const end = (title) => go({ step: "done", title, at: state.first ?? state.after + 1 }, true);
    if (!adds() && !earlier()) end("Nothing to save");
    else if (await store("/repairs", { chain: chain.name, repair: entry() })) end("Saved");
  }
  return { update, nodes: [shown, aside], answers: chain.edit ? [["Save", save]] : [] };
}

export function removed(state, chain, go) {
  const { update, nodes, answers } = ending(state, chain, go, () => ({ removed: chain.written(state.first, state.last) }));
  return { title: "Which did you cut out?", content: [...piece(state, chain, update), ...nodes], answers };
}

export function inserted(state, chain, go) {
  const earlier = () => chain.insertedAfter(state.after) && `An earlier repair has ${chain.insertedAfter(state.after)} there. Count all that are there now: ${chain.edit ? "this takes its place" : "then take that repair out"}.`;
  const { update, nodes, answers } = ending(state, chain, go, () => ({ inserted: state.count, after: state.after }), earlier);
  const counts = Array.from({ length: MOST_INSERTED / chain.per_chip + 1 }, (_, index) => index * chain.per_chip);
  const steppers = [stepper("Extra pixels", state, "count", counts, update), stepper("After pixel", state, "after", [0, ...chain.chips.map(({ last }) => last)], update)];
  update();
  return { title: "How many did you put in?", content: [...steppers.map(({ node }) => node), line("They stay dark, so that all after them keep their places.", "quiet"), ...nodes], answers };
}

export const replaced = (state, chain, go) => ({
  title: "Which did you replace?",
  content: [...piece(state, chain), line("Switch the supply on again. The new piece will blink, to find its `order`.", "quiet")],
  answers: [["Next", () => go({ ...state, step: "colours", seen: "" })]],
});

/** Each output but the last is lit alone. The colours that are `seen`, in the order of the wire, are the piece's `order`. */
export function colours(state, chain, go) {
  const { first, last, seen } = state;
  const order = chain.orders[first - 1];
  const open = Object.keys(COLOURS).filter((letter) => order.includes(letter) && !seen.includes(letter));
  if (open.length < 2) return brightness(state, chain, go, seen + open.join(""));
  const alike = chain.orders.slice(first - 1, last).every((each) => each === order);
  const end = alike ? last : first;
  return {
    title: seen ? "And which colour now?" : "Which colour is it blinking?",
    content: [line(capital(pixelsText(first, end)), "large"), element("p", "", chain.place(first)), line("Dark? Check its joints, and that its arrows point away from the controller.", "quiet")],
    light: { first, last: end, colour: PURE[order[seen.length]] },
    asks: true,
    answers: open.map((letter) => [capital(COLOURS[letter]), () => go({ ...state, seen: seen + letter })]),
  };
}

function brightness(state, chain, go, order) {
  const { first, last } = state;
  const usual = chain.brightness[first - 1];
  state.percent ??= usual;
  const differs = order && chain.built_orders.slice(first - 1, last).some((each) => each !== order);
  const entry = () => ({ pixels: chain.written(first, last), ...(differs && { order }), ...(state.percent !== usual && { percent: state.percent }) });
  const earlier = chain.replaced.some((pixel) => pixel >= first && pixel <= last) && `An earlier repair names some of these pixels. ${chain.edit ? "Saving takes" : "Take"} them out of it.`;
  const { update, nodes, answers } = ending(state, chain, go, entry, () => earlier);
  const levels = new Set([usual, ...Array.from({ length: 20 }, (_, index) => 5 * (index + 1))]);
  const level = stepper("Brightness, %", state, "percent", [...levels].sort((a, b) => a - b), update);
  update();
  return { title: order ? `Its order is ${order}` : "How bright is it?", content: [level.node, line("Lower it if the new piece outshines its neighbours.", "quiet"), ...nodes], answers };
}

export const done = ({ title, at = 1 }, chain, go) => ({
  title,
  content: [element("ul", "", ...chain.repairs.map((text) => element("li", "", capital(text)))), line("A repair moves no address. One break hides the next, so check that the light now reaches the end.")],
  answers: [["Another repair", () => go({ step: "repair", at })], ["Search again", () => go({ step: "search" }, true)]],
  list: true,
});
