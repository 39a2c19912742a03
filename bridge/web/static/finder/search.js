// The steps of the search. A step takes its state, the chain and `go(state)`, and gives what `view.js` draws:
// a `title`, `content`, `answers` of `[label, action]`, and the `light` that it needs. With `asks`, the answers wait for that.

import { element, prose } from "../dom.js";
import { counted } from "../format.js";
import { pixelsText } from "./chain.js";

const ORANGE = "ff5000"; // every wrong `order` makes another colour of it

export const line = (text, className = "") => text && element("p", className, ...prose(text));
export const capital = (text) => text[0].toUpperCase() + text.slice(1);

/** `good` is the last pixel known to work, and `dead` the first known not to. */
export function search({ good = 0, dead = Infinity }, chain, go) {
  const question = chain.question(good, dead);
  if (!question) return found(dead, chain, go);
  const { first, last, left } = question;
  const coloured = chain.orders.slice(first - 1, last).every(Boolean);
  return {
    title: `Is ${first === last ? "it" : "any of it"} blinking${coloured ? " orange" : ""}?`,
    content: [
      line(capital(pixelsText(first, last)), "large"),
      chain.place(first) && element("p", "", `${first === last ? "Place" : "Start"}: ${chain.place(first)}`),
      line(`Watch the last pixels that still work. Dark, steady, flickering${coloured ? " or another colour" : ""} is No.`, "quiet"),
      line(left > 1 ? `At most ${counted(left - 1, "more question")}.` : "This is the last question.", "quiet"),
    ],
    light: { first, last, colour: ORANGE },
    asks: true,
    answers: [["Yes", () => go({ step: "search", good: first, dead: dead === Infinity ? undefined : dead })], ["No", () => go({ step: "search", good, dead: first })]],
  };
}

function found(dead, chain, go) {
  const [good, bad] = chain.around(dead);
  const named = (label, chip, pixel) => element("div", "", element("dt", "quiet", label), element("dd", "large", capital(chain.title(chip))), element("dd", "", chain.place(pixel)));
  const kind = chain.per_chip > 1 ? "chip" : "pixel";
  const [from, to] = [good?.last ?? 0, bad?.first ?? 0];
  const extra = chain.inserted.reduce((sum, [after, count]) => sum + count * (after >= from && after < to), 0);
  const [title, advice] = !bad ? ["The data reaches the end", "So this chain has no break. If the show is wrong, check the patch and the console. If it fails only when bright, check the supply."]
    : !good ? ["Nothing lights", `Check the supply, its fuse, the ground, the buffer and the data cable to DIN. If those are good, the fault is the first ${kind}.`]
      : ["Found the break", `The fault is ${chain.title(bad)}, the output of ${chain.title(good)}, or the joint between them. If in doubt, take out both.`];
  const at = (bad ?? good).first;
  return {
    title,
    content: [
      element("dl", "", bad && named("The first that fails", bad, bad.first), good && named("The last good one, which blinks", good, good.last)),
      line(advice),
      bad && to > from + 1 && line(`An earlier repair is here: ${pixelsText(from + 1, to - 1)} came out.`),
      extra > 0 && line(`The fault may also be in the ${counted(extra, "dark pixel")} put in here.`),
    ],
    light: good && { first: good.first, last: good.last, colour: ORANGE },
    answers: [["Repair…", () => go({ step: "repair", at })]],
  };
}
