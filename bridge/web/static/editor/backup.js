// The card that downloads a backup, and restores one.

import { button, dialog, element, prose } from "../dom.js";
import { size } from "../format.js";
import { ask, saveAs, sendFile } from "../request.js";

const RESTORE_S = 600; // unpacking gigabytes takes a Pi minutes

const items = (lines, className = "") => lines.map((line) => element("li", className, ...prose(line)));

/** `unsaved` tells whether the editor holds edits, and `changed` is called after a restore. */
export function backupCard(unsaved, changed) {
  const picker = element("input", { type: "file", hidden: true });
  const outcome = element("ul", { className: "quiet", ariaLive: "polite" });
  const report = (...lines) => outcome.replaceChildren(...items(lines));
  const buttons = [button("Download a backup", () => act(download)), button("Restore…", () => picker.click())];
  const cancel = button("Cancel", null, { hidden: true });

  async function act(action) {
    buttons.forEach((each) => (each.disabled = true));
    await action().catch(({ message }) => outcome.replaceChildren(...items([message], "problem fault")));
    buttons.forEach((each) => (each.disabled = false));
  }

  async function download() {
    report("Making it…");
    const response = await ask("GET", "api/backup", { download: true });
    const [, name] = response.headers.get("Content-Disposition").match(/filename="(.*)"/);
    await saveAs(name, response);
    report(`Downloaded ${name}.`, ...JSON.parse(response.headers.get("Export-Notes")));
  }

  async function restore(file) {
    report(`Sending ${file.name}…`);
    // What can be refused is refused first, and the token asked for: a browser shows no answer until it has sent all.
    const { room_bytes: room } = await (await ask("GET", "api/clips")).json();
    if (file.size > room) throw new Error(`${file.name} has ${size(file.size)}, and the disk has room for ${size(room)}. Delete a clip first.`);
    const sending = sendFile("POST", "api/restore", file, (sent) => report(sent < file.size ? `${file.name}: ${size(sent)} of ${size(file.size)}` : `Checking ${file.name}…`));
    Object.assign(cancel, { hidden: false, onclick: sending.cancel });
    const question = JSON.parse(await sending.answer.finally(() => (cancel.hidden = true)));
    const path = `api/restore/${question.id}`;
    if (!(await accept(question, unsaved()))) {
      ask("DELETE", path).catch(() => {}); // or else it goes by itself
      return report("Nothing was restored.");
    }
    report("Restoring…");
    const response = await ask("POST", path, { seconds: RESTORE_S, expected: [422] }).catch((error) => {
      throw error.status ? error : new Error("The bridge did not answer, so it may or may not be restored. Restoring it again is safe.");
    });
    if (!response.ok) {
      const json = response.headers.get("Content-Type").includes("json");
      throw new Error(json ? `Nothing was restored: ${(await response.json()).errors[0].message}.` : await response.text());
    }
    report(`Restored ${file.name}, and running.`, ...question.to_do);
    changed();
  }

  picker.onchange = () => {
    const [file] = picker.files;
    if (file) act(() => restore(file));
    picker.value = "";
  };
  return element("div", { className: "card", id: "mapping-backup" }, element("h3", "", "Backup"),
    element("p", "quiet", "One ZIP file with all that a spare controller needs. It holds the tokens and passwords, so keep it as you would a key."),
    element("div", "buttons", picker, ...buttons, cancel), outcome);
}

function accept({ about, changes, risks, moves, to_do: toDo }, unsaved) {
  const warnings = [...risks, ...moves, ...(unsaved ? ["Your unsaved edits stay in the editor, and are not part of it."] : [])];
  const content = [
    element("p", "", about),
    element("ul", "", ...items(changes)),
    warnings.length > 0 && element("ul", "problem warning", ...items(warnings)),
    toDo.length > 0 && element("ul", "quiet", ...items(toDo)), // now, since the page may be elsewhere afterwards
  ];
  return dialog({ id: "mapping-restore" }, "Restore this backup?", content, ["Restore"]).answer;
}
