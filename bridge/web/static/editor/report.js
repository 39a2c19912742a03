// What the bridge says of the draft: its errors and warnings, and a preview of the amperes, the shapes and the patch.

import { button, element, fill, prose, say } from "../dom.js";
import { counted, folded } from "../format.js";
import { fixtureTable } from "../patch/fixtures.js";
import { StageCard } from "../stage/stage.js";
import { ask } from "./file.js";

const CHECK_AFTER_MS = 350;
const MOST_LISTED = 100;
const amperes = (value) => `${value.toFixed(value < 10 ? 2 : 1)} A`;
const table = (heads, rows) => element("table", "", element("thead", "", element("tr", "", ...heads.map((head) => element("th", "", head)))), element("tbody", "", ...rows));

function chainRow({ name, chip, pixels, frames_per_second: rate, amperes: full, without_data: alone, limit }) {
  const dimmed = full >= limit * 0.999; // `full` is what the limit lets through
  const limited = limit && element("span", dimmed ? "quiet problem warning" : "quiet", dimmed ? "dimmed by its limit" : `limit ${amperes(limit)}`);
  const unfed = alone > full && element("span", "quiet", `${amperes(alone)} without data`);
  const cells = [[element("b", "", name), element("span", "quiet", chip)], [pixels], [rate ? Math.floor(rate) : "–"], [full == null ? "–" : amperes(full), limited, unfed]];
  return element("tr", "", ...cells.map((cell) => element("td", "", ...cell)));
}

/** Has the text of a TextBox checked, one request at a time, and shows only answers about the text as it now stands. */
export class Report {
  due = true; // whether the text should be checked again although it has not changed

  standing = []; // why the text does not run, although it is the file

  constructor(box) {
    this.box = box;
    this.verdict = element("p", { id: "mapping-verdict", role: "status" });
    this.problems = element("ul", { id: "mapping-problems", ariaLabel: "Errors and warnings" });
    [this.chains, this.stage, this.patch] = [element("div", "card flush"), element("div"), element("div", "card flush")];
    this.note = element("p", "quiet", "It appears once the text has no errors.");
    this.parts = element("div", { className: "preview-parts", hidden: true }, this.chains, this.stage, this.patch);
    this.preview = element("aside", { id: "mapping-preview" }, element("h2", "", "Preview"), this.note, this.parts);
  }

  changed(waitMs = CHECK_AFTER_MS) {
    this.due = false;
    this.refusal = this.answer = null;
    say(this.verdict, "idle", "Checking…");
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.check(), waitMs);
  }

  async check() {
    if (this.waiting) return;
    const { text } = this.box;
    this.waiting = true;
    const answer = await ask("POST", "/check", { body: text }).then((response) => response.json()).catch((error) => error);
    this.waiting = false;
    if (this.refusal === this.box.text) return;
    this.due = answer instanceof Error;
    if (text !== this.box.text && answer.status !== 401) this.changed();
    else if (this.due) say(this.verdict, "warning", `Not checked. ${answer.message}`);
    else this.show(answer);
  }

  /** A save can fail for what no check sees, such as a port in use. So its errors stand until the text changes. */
  refused(answer) {
    this.refusal = this.box.text;
    this.show(answer);
  }

  /** The same holds for the reasons that the bridge gives for not running the file. */
  stand(errors) {
    if (JSON.stringify(errors) === JSON.stringify(this.standing)) return;
    this.standing = errors;
    if (this.answer) this.show(this.answer);
  }

  show(answer) {
    const { warnings = [], risks = [], moves = [], preview } = (this.answer = answer);
    const errors = answer.errors.length ? answer.errors : this.standing;
    const all = [
      ...errors.map((each) => ({ ...each, kind: "fault" })),
      ...[...risks, ...moves].map((message) => ({ message, kind: "warning", label: "Asks first" })),
      ...warnings.map((each) => ({ ...each, kind: "warning" })),
    ];
    const listed = all.filter((each) => !each.summary || each === all.find(({ summary }) => summary === each.summary));
    const faults = listed.filter(({ kind }) => kind === "fault").length;
    const counts = [faults && counted(faults, "error"), listed.length > faults && counted(listed.length - faults, "warning")].filter(Boolean);
    say(this.verdict, all[0]?.kind ?? "ok", counts.join(", ") || "No errors");
    fill(this.problems, all, () => listed.slice(0, MOST_LISTED).map((each) => {
      const { line, message, summary, kind, label } = each;
      const words = [element("b", "problem", line ? `Line ${line}` : (label ?? (kind === "fault" ? "Error" : "Warning"))), " ", element("span", "", ...prose(summary ?? message))];
      return element("li", kind, line ? element("button", { onclick: () => this.box.goTo(this.box.marks[all.indexOf(each)].line) }, ...words) : element("p", "", ...words));
    }));
    this.box.mark(all);
    this.parts.classList.toggle("outdated", !preview);
    if (preview) this.draw(preview);
    else if (!this.parts.hidden) this.note.textContent = "As it was before the errors.";
  }

  draw({ chains, fixtures, stage }) {
    this.parts.hidden = false;
    this.note.textContent = "What this text would run. Amperes are calculated.";
    fill(this.chains, chains, () => [table(["Chain", "Pixels", "Top frames/s", "Full white"], folded(chains).map(chainRow))]);
    fill(this.stage, stage, () => (stage?.length ? [new StageCard(stage).node] : []));
    fill(this.patch, fixtures, () => [fixtureTable(fixtures, { filter: this.patch.querySelector("input")?.value })]);
  }
}
