// Finding a break, with one hand: a dialog that draws one step at a time. The tab keeps the steps, so a reload loses nothing.

import { button, element, fill, prose } from "../dom.js";
import { ask, notify } from "../request.js";
import { Chain } from "./chain.js";
import { Light } from "./light.js";
import { colours, done, inserted, removed, repair, replaced } from "./repair.js";
import { line, search } from "./search.js";

const STEPS = { search, repair, removed, inserted, replaced, colours, done };
const KEPT = "finder";

let layout = null;
let walk = JSON.parse(sessionStorage.getItem(KEPT)); // `{chain, pixels, repairs, steps, sent}`; null while it is closed
const light = new Light(refresh, walk?.chain);
let chain = null; // once it is read
let step = {}; // as it is drawn
let [busy, trouble] = [false, ""];

const [heading, title] = [element("span"), element("h3", { ariaLive: "polite" })];
const [content, answers, note] = [element("div", "content"), element("div"), element("p", { role: "status" })];
const again = button("Light it again", () => light.show({ ...light.wish }));
const back = button("Back", goBack);
const node = element("dialog", { id: "finder", ariaLabel: "Find a break", onclose: closed, onchange: keep, onclick: keep },
  element("div", "top", heading, button("Close", () => node.close())), title, content, element("div", "state", note, again), answers, back);
node.oncancel = (event) => { // a phone's own Back
  if (!event.cancelable || back.disabled) return;
  event.preventDefault();
  goBack();
};
document.body.append(node);
document.addEventListener("visibilitychange", lost);

/** With no name, it asks which chain. */
export function open(name) {
  choose(layout.chains.length === 1 ? layout.chains[0].name : name);
}

/** A save may have repaired the chain, so it is read again. */
export function setUp(given) {
  layout = given;
  if (walk) read(true);
}

export const showStatus = (status) => light.follow(status);

export function lost() {
  light.follow(null);
}

function choose(name) {
  [walk, chain] = [{ chain: name, steps: [{ step: "search" }] }, null];
  read();
}

async function read(resumed = false) {
  if (!node.open) node.showModal();
  const [mine, { chains, edit }] = [walk, layout];
  if (!chains.some(({ name }) => name === walk.chain)) {
    const gone = walk.chain && line("That chain is no longer in the mapping.");
    [walk, chain] = [{ steps: [] }, null];
    return draw({ title: "Which chain?", content: [gone], answers: chains.map(({ name }) => [name, () => choose(name)]), list: true });
  }
  if (!chain) draw({ title: "Reading the chain…", content: [], answers: [] }, true);
  const wiring = await ask("GET", `api/wiring?chain=${encodeURIComponent(walk.chain)}`).then((response) => response.json(), (error) => error);
  if (walk !== mine) return;
  if (wiring instanceof Error) {
    chain = null;
    return draw({ title: "The chain could not be read", content: [line(wiring.message)], answers: [["Try again", () => void read(resumed)]] }, true);
  }
  const text = JSON.stringify({ ...wiring, edit });
  if (chain?.text === text) return;
  chain = new Chain({ ...wiring, edit, text });
  if (!busy) resume(resumed && walk.sent);
}

/** If the repairs have changed, a form may have been saved although no answer came. Sent again, it would mean other pixels. */
function resume(sent) {
  const resized = (walk.pixels ?? chain.pixels) !== chain.pixels;
  if (resized) walk.steps = [{ step: "search" }];
  else if (repairedMeanwhile() && !["search", "done"].includes(walk.steps.at(-1).step)) walk.steps = [{ step: "done", title: "The chain’s repairs are now" }];
  drawStep(sent && !resized);
  if (resized) content.prepend(line("The chain’s length has changed, so the search starts again."));
}

const repairedMeanwhile = () => (walk.repairs ?? chain.repairs.join()) !== chain.repairs.join();

/** After a save there is no way back, so the state is the `first`. */
function go(state, first = false) {
  walk.steps = [...(first ? [] : walk.steps), state];
  drawStep();
}

function goBack() {
  if (walk.steps.length < 2) return choose(null);
  walk.steps.pop();
  drawStep();
}

function drawStep(sent = false) {
  const [mine, state] = [walk, walk.steps.at(-1)];
  const next = STEPS[state.step](state, chain, (...to) => walk === mine && go(...to));
  [walk.pixels, walk.repairs] = [chain.pixels, chain.repairs.join()];
  const wish = next.light ? { chain: chain.name, ...next.light } : null;
  draw(next, true);
  light.show(wish, sent && (!light.wish || JSON.stringify(light.wish) === JSON.stringify(wish)));
}

function draw(next, leavesLight = false) {
  [step, trouble] = [next, ""];
  heading.textContent = walk.chain ? `Chain ${walk.chain}` : "Find a break";
  title.textContent = step.title;
  content.replaceChildren(...step.content.filter(Boolean));
  answers.className = step.list ? "answers list" : "answers";
  answers.replaceChildren(...step.answers.map(([label, action]) => button(label, () => act(action), { className: step.list || step.asks ? "" : "primary" })));
  if (leavesLight) refresh();
  else light.show(null);
}

/** A save takes its time, and leaves its form as it is if it fails. */
async function act(action) {
  const [mine, before, result] = [walk, chain, action()];
  if (!result?.then) return;
  [busy, trouble] = [true, ""];
  refresh();
  const failure = await result.then(() => "", ({ message }) => message);
  busy = false;
  if (walk === mine) trouble = failure;
  else if (failure) notify(failure, "fault");
  if (chain && chain !== before) resume(walk.sent);
  refresh();
}

function refresh() {
  if (!walk || !node.open) return;
  const state = step.light && light.wish ? light.state : {};
  const text = trouble || (busy ? "Working…" : state.text) || "";
  note.className = trouble || state.again || state.fault ? "problem warning" : "quiet";
  fill(note, text, () => prose(text));
  again.hidden = !state.again;
  for (const each of answers.children) each.disabled = busy || Boolean(step.asks && !state.shows);
  back.disabled = busy || !walk.chain || (walk.steps.length > 1 ? !chain : layout.chains.length < 2);
  if (chain) walk.sent = light.sent;
  keep();
}

function keep() {
  if (walk) sessionStorage.setItem(KEPT, JSON.stringify(walk));
}

function closed() {
  [walk, chain] = [null, null];
  sessionStorage.removeItem(KEPT);
  light.show(null);
}
