// The list of universes with their sources, and the channels of the one that is open.

import { byId, element, fill } from "../dom.js";
import { bytesOf, counted, grouped } from "../format.js";
import { stateOf } from "./health.js";

const SILENCES = { waiting: "Nothing has come yet", lost: "Its last source has gone" };
const FOLD_FROM = 3;
const rows = new Map();
const folds = new Map(); // by their first universe
const cells = Array.from({ length: 512 }, (_, slot) => element("span", { title: `Address ${slot + 1}` }));
const grid = element("div", "channels", ...cells.flatMap((cell, slot) => [slot % 10 === 0 && element("i", "", `${slot + 1}`), cell]));

export let openUniverse = null;

export function showUniverses(status) {
  const described = status.universes.map((universe) => describe(universe, status.problems));
  for (const each of described) summarise(rowFor(each.number), [each]);
  const groups = grouped(described, ({ state, words, sources }) => [state, words, sources])
    .flatMap((group) => (group.length < FOLD_FROM ? group.map((each) => [each]) : [group])).sort(([a], [b]) => a.number - b.number);
  fill(byId("universes"), groups.map((group) => group.map(({ number }) => number)), () => groups.map(nodeFor));
  for (const group of groups) if (group.length > 1) summarise(folds.get(group[0].number), group);

  const state = stateOf(status.problems.filter(({ code }) => code === "wrong_universes"), "idle");
  const strays = grouped(status.unpatched.map(({ packets, ...stray }) => stray), ({ protocol, address }) => [protocol, address]);
  fill(byId("unpatched"), [strays, state], () => strays.map((group) => strayRow(group, state)));
  byId("input").hidden = !described.length && !strays.length;
}

export function showSlots({ universe, levels }) {
  if (universe !== openUniverse) return;
  const slots = bytesOf(levels);
  cells.forEach((cell, slot) => {
    const text = `${slots[slot] ?? "–"}`;
    if (cell.textContent === text) return;
    cell.textContent = text;
    cell.style.setProperty("--level", (slots[slot] ?? 0) / 500);
  });
}

function rowFor(number) {
  if (!rows.has(number)) {
    const row = element("details", "", element("summary"));
    row.ontoggle = () => {
      if (row.open) {
        if (openUniverse !== null && openUniverse !== number) rows.get(openUniverse).open = false;
        openUniverse = number;
        row.append(grid);
      } else if (openUniverse === number) {
        openUniverse = null;
      }
    };
    rows.set(number, row);
  }
  return rows.get(number);
}

/** A fold opens if the universe that is being read has moved into it. */
function nodeFor(group) {
  const members = group.map(({ number }) => rowFor(number));
  if (members.length === 1) return members[0];
  if (!folds.has(group[0].number)) folds.set(group[0].number, element("details", "", element("summary")));
  const fold = folds.get(group[0].number);
  fold.replaceChildren(fold.firstChild, ...members);
  fold.open ||= members.some((row) => row.open);
  fold.ontoggle = () => fold.open || members.forEach((row) => (row.open = false));
  return fold;
}

/** The rates stand apart, because they waver and must not tell two universes apart. */
function describe({ universe, state, sources }, problems) {
  const ordered = [...sources].sort((one, other) => other.slots_won - one.slots_won || one.address.localeCompare(other.address));
  return {
    number: universe,
    state: stateOf(problems.filter(({ universes }) => universes.includes(universe)), sources.length ? "ok" : "idle"),
    words: SILENCES[state],
    sources: ordered.map((source) => describeSource(source, sources.length > 1)),
    rates: ordered.map(({ rate_hz }) => rate_hz),
  };
}

function describeSource(source, rivalled) {
  const share = source.slots_won < 512 ? `controls ${counted(source.slots_won, "channel")}` : "in control";
  const priority = source.per_slot_priority ? "priority by address" : `priority ${source.priority}`;
  return {
    name: source.name || source.address,
    state: source.sync === "frozen" ? "fault" : source.winning ? "ok" : "idle",
    tag: [source.winning ? rivalled && share : "standby", source.sync !== "free" && source.sync].filter(Boolean).join(", "),
    facts: [source.protocol, source.name && source.address, rivalled && priority].filter(Boolean).join(" · "),
  };
}

function summarise(row, group) {
  const [{ state, words, sources }] = group;
  const numbers = spans(group.map(({ number }) => number));
  const rates = sources.map((_, index) => Math.round(Math.min(...group.map((each) => each.rates[index]))));
  row.className = `universe ${state}${group.length > 1 ? " fold" : ""}`;
  fill(row.firstChild, [numbers, words, sources, rates], () => [
    element("b", "dot", numbers),
    element("div", "",
      words && element("span", "quiet", words),
      ...sources.map((source, index) => sourceLines(source, rates[index])),
      group.length > 1 && element("p", "quiet", `${group.length} universes, all alike`)),
  ]);
}

function sourceLines({ name, state, tag, facts }, rate) {
  const details = element("p", "quiet", `${facts} · ${rate}\u00a0packets/s`);
  return element("div", `source ${state}`, tag && element("span", "tag", tag), element("span", "name", name), details);
}

function strayRow(group, state) {
  const [{ protocol, address, artnet_address }] = group;
  const facts = `${protocol}${artnet_address === null ? "" : ` ${spans(group.map((stray) => stray.artnet_address))}`} · ${address}`;
  const words = element("div", "", "Arrives, but is not patched", element("p", "quiet", facts));
  const numbers = spans(group.map(({ universe }) => universe).filter((number) => number > 0));
  return element("div", `universe stray ${state}`, element("b", "dot", numbers || "–"), words);
}

/** `1–3, 7`, of rising numbers. */
function spans(numbers) {
  const stretches = [];
  for (const number of numbers) {
    if (stretches.at(-1)?.[1] === number - 1) stretches.at(-1)[1] = number;
    else stretches.push([number, number]);
  }
  return stretches.map(([first, last]) => (first === last ? first : `${first}–${last}`)).join(", ");
}
