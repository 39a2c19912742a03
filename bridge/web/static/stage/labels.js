// Where the fixtures' names go on the stage: beside each fixture, over nothing else, or nowhere.

import { MOST_NAMED } from "./arrange.js";

export const FONT = "11px system-ui, sans-serif";
const LINE = 12;
const GAP = 6;
const LONGEST = 24; // letters
const CROWD = 40; // of fixtures, among which a name here and there cannot be matched to its own
const MOST_NAMESAKES = 4; // a number that more fixtures end in names none of them

const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];

/** Each fixture has a `name` and a `box` of left, top, right and bottom. Gives the left middle of each text. */
export function placeLabels(fixtures, pen, width, height) {
  if (fixtures.length > MOST_NAMED) return [];
  pen.font = FONT;
  const taken = fixtures.map(({ box }) => box);
  const isFree = (box) => box[0] >= 0 && box[1] >= 0 && box[2] <= width && box[3] <= height &&
    !taken.some((other) => overlap([box[0] - 2, box[1], box[2] + 2, box[3]], other));
  const numbers = fixtures.map(({ name }) => name.match(/(?<= )\d+$/)?.[0]);
  const tells = (number) => number && numbers.filter((each) => each === number).length <= MOST_NAMESAKES;
  const labels = fixtures.flatMap(({ name, placed, box: [left, top, right, bottom] }, index) => {
    const whole = name.length > LONGEST ? `${name.slice(0, LONGEST - 1)}…` : name;
    for (const text of [whole, ...[numbers[index]].filter(tells)]) { // "tube 7", or else "7"
      const length = pen.measureText(text).width;
      const [middle, level] = [Math.min(Math.max((left + right - length) / 2, 0), width - length), (top + bottom - LINE) / 2];
      const beside = [[left - GAP - length, level], [right + GAP, level]];
      const stacked = [[middle, top - GAP + 2 - LINE], [middle, bottom + GAP - 2]];
      const spots = !placed ? [[left, stacked[0][1]], ...beside] : bottom - top > LINE * 1.5 ? [...stacked, ...beside] : [...beside, ...stacked];
      const box = spots.map(([x, y]) => [x, y, x + length, y + LINE]).find(isFree);
      if (!box) continue;
      taken.push(box);
      return [{ name, text, x: box[0], y: box[1] + LINE / 2 }];
    }
    return [];
  });
  return fixtures.length > CROWD && labels.length < fixtures.length / 2 ? [] : labels;
}
