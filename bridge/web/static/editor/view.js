// The Mapping view: opening the file, following it, and saving.

import { button, byId, element, prose } from "../dom.js";
import { counted } from "../format.js";
import { notify, refusal } from "../request.js";
import { backupCard } from "./backup.js";
import { Completer } from "./complete.js";
import { acceptDiscard, acceptRisks, mergeEdits, pickVersion } from "./dialogs.js";
import { ask, dressed, keepDraft, keptDraft, plain, read, revision } from "./file.js";
import { Report } from "./report.js";
import { TextBox, coloured } from "./text.js";

const FOLLOW_MS = 3000;
const TURNING_ON = 'web:\n  token: "a long secret of your own"\n  edit: true';

const box = new TextBox(edited);
const [completer, report] = [new Completer(box), new Report(box)];
const [fileName, path] = [element("h3", "", "Mapping"), element("code", "", "the mapping file")];
const state = element("span", { className: "quiet", id: "mapping-state" });
const saveButton = button("Save", () => act(save), { id: "mapping-save", className: "primary", title: "Ctrl-S" });
const discardButton = button("Discard", () => act(discard), { id: "mapping-discard" });
const versionsButton = button("Versions", () => act(restore), { id: "mapping-history" });
const alertLine = element("div", { className: "card warning", id: "mapping-alert", role: "status", hidden: true });
const view = byId("view-mapping");
const off = element("div", { className: "card", id: "mapping-off" },
  element("h3", "", "Editing is off"),
  element("p", "", "To turn it on, open ", path, ...prose(" on the controller, and add these lines. If it has a `web` section, add the two keys to that.")),
  element("pre", "", ...TURNING_ON.split("\n").flatMap((line) => [...coloured(line), "\n"])),
  element("p", "quiet", "The token needs at least 12 characters, and whoever has it can change the show. Save the file, and the editor opens here."),
  element("p", "quiet", ...prose("If the bridge is installed as a service, also run `sudo pixelbridge install` on that file again. Until then, the page cannot save.")));
const bar = element("div", "editor-bar", element("div", "", fileName, state), element("div", "buttons", versionsButton, discardButton, saveButton));
const foot = element("div", "editor-foot", report.verdict, tools());
const editor = element("div", "editor columns", element("div", "card flush", bar, box.node, completer.help, foot, report.problems), report.preview);
const backups = backupCard(() => unsaved(), follow);
let allowed = null; // not known until the first layout
let base = null; // the revision of the file that the text started from
let file = null; // the one that was last read
let sent = null; // the text of a save that got no answer
let refusals = []; // the status's reasons why the file does not run
let trouble = null; // why the file could not be read
let draftKept = true;
let busy = false;
let saving = false;
let reading = null;

const unsaved = () => Boolean(base) && box.text !== base.text;
const outdated = () => Boolean(file) && (file.etag !== base.etag || Boolean(file.flaw));
const savable = () => unsaved() || (file?.deleted ? Boolean(box.text) : Boolean(file) && !outdated() && !file.runs);

function start() {
  view.append(off, alertLine, editor, backups);
  // The editor ends at the window's foot, whatever stands above it. A frame later, since that resizes the body again.
  const fit = () => editor.offsetParent && editor.style.setProperty("--above", `${Math.ceil(editor.getBoundingClientRect().top + scrollY)}px`);
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(document.body);
  const draft = keptDraft();
  if (draft) {
    base = draft.base;
    box.load(draft.text);
  }
  addEventListener("beforeunload", (event) => unsaved() && event.preventDefault());
  addEventListener("keydown", (event) => {
    if (view.hidden || !base || !(event.ctrlKey || event.metaKey) || event.altKey || event.key.toLowerCase() !== "s") return;
    event.preventDefault();
    act(save);
  });
  document.addEventListener("visibilitychange", followUnasked);
  setInterval(() => reading || followUnasked(), FOLLOW_MS);
  show();
}

/** For a phone, which has no Tab and no Ctrl. */
function tools() {
  const command = (name) => () => document.execCommand(name);
  const made = [
    ["Suggest", "Suggest", "Ctrl-Space", () => completer.open(true)],
    ["⇤", "Outdent", "Shift-Tab", () => box.indent(true)],
    ["⇥", "Indent", "Tab. To leave the editor, press Esc and then Tab", () => box.indent(false)],
    ["#", "Comment out or in", "Ctrl-/", () => box.comment()],
    ["↶", "Undo", "Ctrl-Z", command("undo")],
    ["↷", "Redo", "Ctrl-Shift-Z", command("redo")],
  ].map(([label, ariaLabel, keys, action]) => {
    const onclick = () => {
      box.area.focus({ preventScroll: true });
      action();
    };
    return button(label, onclick, { ariaLabel, title: `${ariaLabel}: ${keys}`, onmousedown: (event) => event.preventDefault() });
  });
  box.area.ariaDescription = "Tab indents. To leave the editor, press Escape and then Tab.";
  return element("div", "tools", ...made);
}

export function setUp(layout) {
  allowed = Boolean(layout.edit);
  report.due = true; // the risks are those against what runs, so they are asked for again
  show();
  followUnasked();
}

export function showStatus({ mapping, mapping_errors: errors }) {
  if (path.textContent !== mapping) [path.textContent, fileName.textContent] = [mapping, mapping.split("/").at(-1)];
  const found = errors.map((error) => error.replace(`${mapping}:`, "").match(/^(?:(\d+):)? *(.*)/)).map(([, line, message]) => ({ line: Number(line) || null, message }));
  if (JSON.stringify(found) === JSON.stringify(refusals)) return;
  refusals = found;
  show();
  followUnasked();
}

export const opened = () => follow();

/** Once the user has declined to give the token, only the user brings that question up again. */
const followUnasked = () => trouble?.status === 401 || follow();

function edited() {
  draftKept = keepDraft(base, box.text);
  report.changed();
  show();
}

function show() {
  off.hidden = allowed !== false;
  backups.hidden = !allowed;
  editor.hidden = !base || (allowed === false && !unsaved());
  const idle = Boolean(file) && !unsaved() && !outdated() && !file.runs;
  state.textContent = saving ? "Saving…" : unsaved() ? "Unsaved edits" : !file || trouble ? "Not known" : outdated() ? "Not in the file" : idle ? "Not running" : "Saved";
  state.className = state.textContent === "Saved" ? "quiet" : "quiet problem warning";
  report.stand(idle ? refusals : []);
  saveButton.disabled = !savable() || saving || !allowed;
  discardButton.disabled = !unsaved() || saving;
  versionsButton.disabled = saving || !allowed;
  document.querySelector('nav a[href="#mapping"]').classList.toggle("unsaved", unsaved());
  const [words, label, action] =
    trouble?.status === 401 ? ["The mapping holds the token, so reading it needs the token too.", "Enter the token", follow]
    : trouble && (trouble.status || !base) ? [trouble.message, "Try again", follow]
    : file?.flaw ? [file.flaw]
    : outdated() ? ["Someone else has changed the mapping since you began. Your edits are still here.", "Merge…", () => act(mergeNewer)]
    : idle && refusals.length ? ["This file does not run, so the last good mapping does. Mend it, or restore a version."]
    : draftKept ? [] : ["This browser cannot keep your unsaved edits, so a reload would lose them."];
  alertLine.hidden = !words || !allowed;
  if (words && alertLine.firstChild?.textContent !== words) alertLine.replaceChildren(element("p", "", words), label ? button(label, action) : "");
}

/** Makes `found` the revision that the text is an edit of. */
function startFrom(found) {
  [base, file, sent, trouble] = [found, found, null, null];
  edited();
}

/** Takes the file as it was just read. With no unsaved edits the text follows it. */
function take(found) {
  [file, trouble] = [found, null];
  if (found.flaw) base ??= found;
  else if (found.etag === base?.etag) return;
  else if (found.text === box.text || found.text === sent) startFrom(found);
  else if (!unsaved()) {
    box.load(found.text);
    startFrom(found);
  }
}

async function follow() {
  if (!allowed || view.hidden || document.hidden || busy) return;
  const mine = (reading = read(file ?? base));
  const found = await mine.catch((error) => error);
  if (reading !== mine) return; // something has happened since, so this may be the file from before it
  reading = null;
  if (found instanceof Error) trouble = found;
  else take(found);
  show();
  if (trouble) return;
  if (report.due) report.changed(0);
  if (completer.schema) return;
  completer.schema = await ask("GET", "/schema").then((response) => response.json()).catch(() => completer.schema);
  if (document.activeElement === box.area) completer.explain();
}

/** One thing at a time, and a failure leaves the text as it is. */
async function act(action) {
  if (busy) return;
  [busy, reading] = [true, null];
  try {
    await action();
  } catch (error) {
    notify(error.message, "fault");
  }
  [busy, saving, box.area.readOnly] = [false, false, false];
  show();
  followUnasked();
}

/** Makes `raw` the file, in place of the revision `over`. Resolves to the new revision, to "outdated", or to nothing if it is refused. */
async function put(raw, over, confirmed = false) {
  saving = true;
  show();
  const response = await ask("PUT", confirmed ? "?confirm=true" : "?ask=moves", { body: raw, headers: { "If-Match": over.etag }, expected: [409, 412, 422] }).catch((error) => {
    if (error.status && error.status !== 503) throw new Error(`Not saved. ${error.message} Your edits are still here.`);
    trouble = refusal(0, error.message);
    throw new Error("The bridge did not answer, so it may not be saved. Your edits are still here.");
  });
  saving = false;
  show();
  if (response.status === 412) return "outdated";
  const answer = await response.json();
  if (response.status === 409) return (await acceptRisks(answer.risks, answer.moves)) && put(raw, over, true);
  if (response.status === 422) {
    notify(`Not saved, and the show goes on as it was: ${answer.errors[0].message}`, "fault");
    if (box.text !== plain(raw)) return null;
    report.refused(answer);
    return void (answer.errors[0].line && box.goTo(answer.errors[0].line));
  }
  const warnings = answer.warnings.length;
  notify(`Saved, and running${warnings ? ` with ${counted(warnings, "warning")}` : ""}.`, warnings ? "warning" : "ok");
  return { ...revision(raw, answer.etag), runs: true };
}

async function save() {
  if (!savable()) return;
  const { text } = box;
  const saved = await put(dressed(text, base.raw), file?.deleted ? file : base).catch((error) => {
    sent = text;
    throw error;
  });
  if (saved === "outdated") await mergeNewer();
  else if (saved) startFrom(saved);
}

async function mergeNewer() {
  const text = box.text;
  take(await read());
  show();
  if (box.text !== text && !unsaved()) return notify("Not saved: someone else has changed the file, and this is their text.", "warning");
  if (file.deleted || !outdated()) return savable() && notify("Not saved: the file was being changed just then. Save again.", "warning");
  if (file.flaw) return notify(`Not saved. ${file.flaw}`, "fault");
  const [theirs, merged] = [file, await mergeEdits(base.text, box.text, file.text)];
  if (!merged) return;
  box.become(merged.text);
  startFrom(theirs);
  if (merged.save) await save();
}

async function discard() {
  if (!(await acceptDiscard(base.text, box.text))) return;
  const kept = file && !file.flaw ? file : base;
  box.become(kept.text);
  base = kept;
  edited();
}

/** The text in the editor changes only once the version is the file, and runs. */
async function restore() {
  box.area.readOnly = true;
  take(await read());
  show();
  const raw = await pickVersion(file, unsaved(), outdated() && !file.deleted);
  const saved = raw !== null && (await put(raw, file));
  box.area.readOnly = false;
  if (saved === "outdated") notify("Not restored: someone has just changed the file again. Open Versions to see how.", "warning");
  else if (saved) {
    box.become(saved.text);
    startFrom(saved);
  }
}

start();
