// The Controllers view: a row for each controller of the mapping. It asks only while it is in sight.

import { byId, element, fill, prose } from "../dom.js";
import { ask } from "../request.js";

const PATIENCE_S = 4;
const COLUMNS = { console: "Console", scene: "Scene", version: "Version", mapping: "Mapping", clips: "Clips", clock: "Clock" };
const HEALTH = { ok: "ok", warning: "warning", fault: "fault", asking: "asking…" };
const section = byId("view-controllers");
const tab = document.querySelector('nav a[href="#controllers"]');
const summary = element("h2", { role: "status" }, "Controllers");
const list = element("ul", { className: "controllers rows", ariaLabel: "Controllers" });
const headings = element("div", { className: "controller headings quiet", ariaHidden: "true" }, ...["Node", "Health", ...Object.values(COLUMNS)].map((name) => element("span", "", name)));
const foot = element("p", "quiet");
let asking = false;

section.append(summary, element("div", "card flush", headings, list), foot);

export function setUp({ controllers }) {
  tab.hidden = controllers < 2;
  if (tab.hidden && !section.hidden) location.replace("#live");
}

// A status comes twice a second, and none to a hidden tab.
export const showStatus = () => section.hidden || refresh();
export const opened = refresh;

async function refresh() {
  if (asking || tab.hidden) return;
  asking = true;
  const read = await ask("GET", "api/controllers", { seconds: PATIENCE_S }).then((response) => response.json()).catch(() => null);
  asking = false;
  list.classList.toggle("old", !read);
  if (read) show(read);
  else write(summary, "The bridge does not answer, so these rows are old");
}

const write = (node, text) => fill(node, text, () => [text]);

function show({ node, rows }) {
  const count = (health) => rows.filter((row) => row.health === health).length;
  const counts = [[count("ok"), "ok"], [count("warning"), "with a warning"], [count("fault"), "with a fault"]];
  write(summary, [`${rows.length} controllers`, ...counts.filter(([n]) => n).map((words) => words.join(" "))].join(" · "));
  write(foot, `Mapping and clips are compared with those of ${node}. Each clock is measured against the controllers' median.`);
  fill(list, rows.map((row) => [row.node, row.page]), () => rows.map(emptyRow));
  rows.forEach((row, index) => fillRow(list.children[index], row));
}

/** The link is made once, so that it stays under a finger and keeps the focus while the figures change. */
const emptyRow = ({ node, page }) => element("li", "controller",
  page ? element("a", { className: "node", href: page }, node) : element("span", "node", node),
  element("span"),
  element("dl", "", ...Object.values(COLUMNS).map((name) => element("div", "", element("dt", "", name), element("dd")))),
  element("ul", "troubles"));

function fillRow({ children: [, health, figures, notes] }, row) {
  health.className = `health dot ${row.health === "asking" ? "idle" : row.health}`;
  write(health, HEALTH[row.health]);
  figures.hidden = !row.version;
  Object.keys(COLUMNS).forEach((key, index) => {
    const cell = figures.children[index].lastChild;
    write(cell, row[key] || "–");
    cell.className = ["mapping", "clips"].includes(key) && row[key] === "differs" ? "problem warning" : "";
  });
  fill(notes, row.notes, () => row.notes.map(([severity, text]) => element("li", `problem ${severity}`, ...prose(text))));
}
