// The Scenes view, for staff with a phone. It is drawn from the status, so it follows cues from anywhere.

import { agreed, button, byId, element, fill, prose, say } from "../dom.js";
import { forgetToken, send } from "../request.js";
import { makeScene } from "./make.js";
import { whatShows } from "./now.js";

const SETTLE_MS = 1500; // after an answer, by when the status has caught up
const FILTER_FROM = 13;

/** Sends one request at a time, so that they cannot overtake each other. Of those that wait, only the newest is sent. */
class Control {
  wish; // what was asked for and may not be in the status yet, or undefined
  busy = false;

  constructor(request) {
    this.request = request;
  }

  async ask(wish) {
    this.wish = wish;
    clearTimeout(this.timer);
    draw();
    if (this.busy) return;
    this.busy = true;
    let [sent, done] = [undefined, true];
    while (done && sent !== this.wish) done = await this.request((sent = this.wish));
    this.busy = false;
    this.timer = setTimeout(() => {
      this.wish = undefined;
      draw();
    }, done ? SETTLE_MS : 0);
  }
}

const cue = new Control((name) => (name === null ? send("DELETE", "api/scene") : send("POST", "api/scene", { name })));
const master = new Control((percent) => send("PUT", "api/level", { percent }));

const view = byId("view-scenes");
const tiles = element("div", "scene-tiles");
const filter = element("input", { type: "search", placeholder: "Find a scene", ariaLabel: "Find a scene", oninput: draw, hidden: true });
const [empty, help] = [element("p", { className: "card quiet", hidden: true }), element("p", "quiet")];
const [title, note] = [element("h3", { id: "scene-now" }), element("p", { id: "scene-note", className: "quiet" })];
const level = element("input", { type: "range", min: 0, max: 100, ariaLabel: "Master level" });
const percent = element("span", "percent");
const release = button("Back to normal", () => choose(null), { id: "scene-release", title: "To the schedule, or the idle look" });
const make = button("New scene…", () => makeScene(layout), { hidden: true });
const leave = button("Forget the token", async () => (await agreed("Forget the token?", "Somebody must type it again before this browser can call a scene.", "Forget")) && forgetToken(), { className: "for-staff" });
const dock = element("fieldset", "card dock", element("div", { role: "status" }, title, note), element("div", "field", "Level", level, percent), release);
const list = element("fieldset", "", filter, tiles, empty);
let [layout, status] = [null, null];
let reached = false;
let sliding = false;

view.append(element("div", "columns", element("div", "", list, element("div", "buttons scene-foot", make, leave, help)), dock));
level.onpointerdown = () => (sliding = true);
for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (sliding = false));
level.oninput = () => master.ask(Number(level.value));
draw();

export function setUp(given) {
  layout = given;
  make.hidden = !layout.edit;
  const words = layout.control === "none" ? "This page can only watch. To call scenes over the network, set a `token` under `web` in the mapping."
    : layout.edit ? "" : "To make scenes here, turn editing on. The Mapping view says how.";
  help.replaceChildren(...prose(words));
}

export function showStatus(given) {
  [status, reached] = [given, true];
  fill(tiles, status.scenes, () => status.scenes.map(tileOf));
  draw();
}

function tileOf(name) {
  const className = /\S{13}|.{33}/.test(name) ? "wide" : "";
  return element("button", { className, value: name, onclick: () => choose(name) }, element("b", "", name), element("small"));
}

export function lost() {
  reached = false;
  draw();
}

/** A second tap would start a show again. */
function choose(name) {
  if (name !== cue.wish) cue.ask(name);
}

function draw() {
  const now = reached ? whatShows(status) : { title: "Not known", note: "The bridge cannot be reached. Is this on the right Wi-Fi?", state: "fault" };
  if (!status && byId("gone").hidden) Object.assign(now, { title: "Connecting…", note: "", state: "idle" });
  if (title.textContent !== now.title || !title.classList.contains(now.state)) say(title, now.state, now.title);
  fill(note, now.note, () => [now.note]);
  list.disabled = dock.disabled = !reached || layout?.control === "none";
  if (!status) return;

  filter.hidden = status.scenes.length < FILTER_FROM;
  const words = filter.hidden ? "" : filter.value.trim().toLowerCase();
  const sending = (wish) => cue.wish === wish && (cue.busy || status.called_scene !== wish);
  for (const tile of tiles.children) {
    const { value } = tile;
    const mark = !reached ? "" : sending(value) ? "Sending…" : value === now.hidden ? "Waiting" : value === status.scene ? "On" : "";
    Object.assign(tile, { hidden: !value.toLowerCase().includes(words), ariaPressed: mark === "On" });
    tile.dataset.mark = tile.lastChild.dataset.mark = mark; // not in its text, whose change would drop the next tap
  }
  empty.hidden = [...tiles.children].some((tile) => !tile.hidden);
  empty.textContent = status.scenes.length ? "No scene has that in its name." : "There are no scenes yet.";
  release.ariaBusy = sending(null);
  release.disabled = !status.called_scene && cue.wish === undefined;
  if (!sliding) level.value = master.wish ?? status.level;
  percent.textContent = `${level.value}%`;
}
