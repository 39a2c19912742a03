// The editor's questions: before a risky save, before discarding, when two edits meet, and which version to restore.

import { button, dialog, element, prose } from "../dom.js";
import { counted } from "../format.js";
import { changes, merge } from "./diff.js";
import { ask, plain, rawText } from "./file.js";
import { coloured } from "./text.js";

const CONTEXT = 2; // lines around a change
const MOST_ROWS = 1000;

const linesOf = (text) => text.split("\n");
const row = (tag, number, line) => element(tag, "diff-row", element("i", "", number), element("span", "", ...coloured(line)));

function diffView(before, after) {
  const edits = changes(before, after);
  if (!edits.length) return element("p", "quiet", "No difference.");
  const rows = [];
  const same = (from, to) => before.slice(from, to).forEach((line, index) => rows.push(["div", from + index + 1, line]));
  let done = 0;
  edits.forEach(({ from, to, lines }, index) => {
    if (index && from - CONTEXT > done) rows.push(["div", "⋯", ""]);
    same(Math.max(from - CONTEXT, done), from);
    for (const line of before.slice(from, to)) rows.push(["del", "−", line]);
    for (const line of lines) rows.push(["ins", "+", line]);
    same(to, (done = Math.min(to + CONTEXT, edits[index + 1]?.from ?? before.length)));
  });
  const rest = rows.length > MOST_ROWS && element("p", "quiet", `and ${counted(rows.length - MOST_ROWS, "more line")}`);
  return element("div", "diff", ...rows.slice(0, MOST_ROWS).map((each) => row(...each)), rest);
}

export function acceptRisks(risks, moves = []) {
  const item = (text) => element("li", "", ...prose(text.replace(/(?<=\d) (?=m?A\b)/g, "\u00a0")));
  const list = element("ul", "problem warning", ...[...risks, ...moves].map(item));
  const repatch = moves.length > 0 && element("p", "", "Whatever sends to these must be patched again. 2/101 is universe 2, address 101.");
  const advice = element("p", "quiet", "Nothing is saved yet, and the show goes on as it was.");
  return dialog({ id: "mapping-risks" }, "Check this before you save", [list, repatch, advice], ["Save anyway"]).answer;
}

export function acceptDiscard(saved, text) {
  return dialog({ id: "mapping-changes" }, "Discard these edits?", [diffView(linesOf(saved), linesOf(text))], ["Discard"]).answer;
}

/** Resolves to `{text, save}`, or to null if the user cancels. */
export async function mergeEdits(base, mine, theirs) {
  const parts = merge(linesOf(base), linesOf(mine), linesOf(theirs));
  const clashes = parts.filter((part) => !part.lines);
  const merged = () => parts.flatMap((part) => part.lines ?? part.mine);
  const result = element("div");
  const choices = clashes.map((clash, index) => {
    const choice = (label, lines, shown) => {
      const input = element("input", { type: "radio", name: `clash-${index}`, ariaLabel: label });
      input.onchange = () => {
        clash.lines = lines;
        update();
      };
      const text = shown && element("div", "diff", ...(lines.length ? lines.map((line) => row("div", "", line)) : [element("p", "quiet", "Deleted")]));
      return element("label", "choice", element("span", "", input, label), text);
    };
    const sides = [choice("Keep mine", clash.mine, true), choice("Keep theirs", clash.theirs, true), choice("Keep both", [...clash.theirs, ...clash.mine])];
    return element("fieldset", "clash", element("legend", "problem warning", `You both changed the text at line ${clash.line}`), ...sides);
  });
  const lead = clashes.length ? "Some of their edits overlap yours. Choose what to keep; the rest is merged." : "Their edits do not overlap yours, so both can be kept.";
  const content = [element("p", "", `Nothing of yours is saved yet. ${lead}`), ...choices, result];
  const { buttons, answer } = dialog({ id: "mapping-merge" }, "Someone else has changed the mapping", content, ["Merge only", "Merge and save"]);

  function update() {
    const decided = clashes.every((clash) => clash.lines);
    for (const each of buttons) each.disabled = !decided;
    if (!decided) return;
    const [taken, added] = [mine, theirs].map((text) => diffView(linesOf(text), merged()));
    result.replaceChildren(element("h2", "", "Theirs, taken into your text"), taken, element("h2", "", "Yours, to be saved"), added);
  }

  update();
  const pressed = await answer;
  return pressed ? { text: merged().join("\n"), save: pressed === "Merge and save" } : null;
}

function when(savedAt) {
  const date = new Date(typeof savedAt === "number" ? savedAt * 1000 : savedAt);
  return date.toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
}

/** Resolves to the version to restore, byte for byte, or to null. `foreign`: the file holds what the editor has not shown. */
export async function pickVersion(file, unsaved, foreign) {
  const versions = await (await ask("GET", "/versions")).json();
  const shown = element("div", "", !versions.length && element("p", "quiet", "There is no earlier version yet."));
  let [picked, raw] = [null, null];
  const entries = versions.map(({ id, saved_at: savedAt, summary }, index) => {
    const entry = button(element("b", "", when(savedAt)), async ({ isTrusted }) => {
      [picked, buttons[0].disabled] = [entry, true];
      for (const each of entries) each.ariaPressed = each === entry;
      const answer = await ask("GET", `/versions/${encodeURIComponent(id)}`).then(rawText).catch((error) => error);
      if (picked !== entry) return;
      if (answer instanceof Error) return shown.replaceChildren(element("p", "problem fault", answer.message));
      const same = plain(answer) === file.text;
      if (!isTrusted && same && entries[index + 1]) return entries[index + 1].click(); // it opens at the version before
      [raw, buttons[0].disabled] = [answer, same && !unsaved];
      const heading = element("p", "quiet", same ? "This is what the file holds." : "Restoring it changes the file like this:");
      shown.replaceChildren(heading, same ? "" : diffView(linesOf(file.text), linesOf(plain(raw))));
    });
    entry.append(element("span", "quiet", summary));
    return entry;
  });
  const losses = [unsaved && "your unsaved edits", foreign && "what someone else has written to the file"].filter(Boolean);
  const warning = losses.length > 0 && element("p", "problem warning", `Restoring a version replaces ${losses.join(", and ")}.`);
  const content = [warning, element("div", "versions", element("div", "version-list", ...entries), shown)];
  const { buttons, answer } = dialog({ id: "mapping-versions" }, "Versions", content, ["Restore"]);
  buttons[0].disabled = true;
  entries[0]?.click();
  return (await answer) ? raw : null;
}
