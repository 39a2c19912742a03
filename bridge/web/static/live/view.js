// The Live view: the health cards, the tests, the stage, the chains and the universes.

import { button, byId, element } from "../dom.js";
import * as finder from "../finder/view.js";
import { MOST_APART } from "../format.js";
import { Pickers, WATCH_ONLY, find } from "../overrides.js";
import { send } from "../request.js";
import { StageCard } from "../stage/stage.js";
import { ChainCard } from "./chain.js";
import { showHealth } from "./health.js";
import { ChainRow } from "./row.js";
import { openUniverse, showUniverses } from "./universes.js";

export { lost } from "../finder/view.js";
export { showSlots } from "./universes.js";

const pickers = new Pickers();
let cards = [];
let rows = []; // one for each card, if there are many
let stage = null;
let pointed = null;

const test = (pattern) => send("POST", "api/override", { pattern, colour: byId("colour").value, ...pickers.chosen });

export const wanted = () => ({ ...(pointed && pointed.picked !== null && { chain: cards.indexOf(pointed), pixel: pointed.picked }), universe: openUniverse ?? undefined });

export function setUp(layout) {
  const watchOnly = layout.control === "none";
  pointed = null;
  cards = layout.chains.map((chain) => new ChainCard(chain, point, !watchOnly && ((pixel) => find(chain.name, { pixel }))));
  const unfolded = rows.filter(({ node }) => node.open).map(({ card }) => card.name);
  rows = cards.length > MOST_APART ? cards.map((card) => new ChainRow(card)) : [];
  byId("chains").replaceChildren(...(rows.length ? [element("div", "card flush rows", ...rows.map(({ node }) => node))] : cards.map(({ node }) => node)));
  for (const row of rows) row.unfold(unfolded.includes(row.card.name));
  stage = layout.stage && new StageCard(layout.stage, ({ chain, pixel }) => {
    rows[chain]?.unfold(true);
    cards[chain].pick(pixel);
    rows[chain]?.node.scrollIntoView({ block: "nearest" });
  });
  byId("stage").replaceChildren(...(stage ? [element("h2", "", "Stage"), stage.node] : []));

  pickers.list(layout.chains);
  const patterns = Object.entries(layout.patterns).filter(([name]) => name !== "pixel");
  byId("patterns").replaceChildren(...patterns.map(([name, title]) => button(name, () => test(name), { title })));
  byId("controls").disabled = watchOnly;
  byId("control-note").textContent = watchOnly ? WATCH_ONLY : "A test overrides the console, at half brightness. Point at a pixel to inspect or find it.";
  finder.setUp(layout);
}

function point(card) {
  if (pointed !== card) pointed?.drop();
  pointed = card;
}

export function showStatus(status) {
  const file = status.mapping.split("/").at(-1); // its folder would fill a phone's line
  const problems = status.problems.map((each) => ({ ...each, text: each.text.replaceAll(`${status.mapping}:`, () => `${file}:`) }));
  showHealth(status, problems);
  for (const chain of status.chains) {
    const index = cards.findIndex(({ name }) => name === chain.name);
    cards[index]?.update(chain, problems, status.supplies.filter(({ chains }) => chains.includes(chain.name)));
    rows[index]?.update(chain);
  }
  showUniverses(status);
  pickers.follow(status.chains);
  finder.showStatus(status);
}

export function showPictures(pictures) {
  pictures.forEach((picture, index) => cards[index].show([picture]));
  rows.forEach((row, index) => row.show(pictures[index]));
  stage?.show(pictures);
}

export const showPixel = (pixel) => cards[pixel.chain].describe(pixel);

pickers.length.id = "length";
byId("find-break").onclick = () => finder.open(pickers.target.value);
byId("controls").prepend(pickers.node);
