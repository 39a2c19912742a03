// The card that uploads a clip.

import { agreed, button, element, say } from "../dom.js";
import { size } from "../format.js";
import { clipPath, send, sendFile } from "../request.js";

const picker = element("input", { type: "file", hidden: true }); // with `accept`, iOS greys .fseq out
const [about, progress, line] = [element("p", "quiet"), element("progress"), element("p")];
const [choose, cancel] = [button("Choose a file…", () => picker.click()), button("Cancel")];

/** A `shelf` event rises from it when the folder may have changed. */
export const node = element("div", "card uploader", element("h3", "", "Upload a clip"), about, element("div", "buttons", picker, choose, progress, cancel), line);

export function update({ upload_bytes }) {
  about.textContent = `An FSEQ file from xLights or a recording, of up to ${size(upload_bytes)}. It is checked before it is kept.`;
}

/** What can be refused is refused first: a browser shows no answer until it has sent all. */
async function check(file) {
  const shelf = await (await send("GET", "api/clips"))?.json();
  if (!shelf) return;
  const most = Math.min(shelf.upload_bytes, shelf.room_bytes);
  if (file.size > most) {
    const limit = most < shelf.upload_bytes ? `the disk has room for ${size(most)}. Delete a clip first` : `the limit is ${size(most)}. Export it with zstd`;
    return say(line, "fault", `${file.name} has ${size(file.size)}, and ${limit}.`);
  }
  if (!/\.fseq$/i.test(file.name)) return say(line, "fault", `${file.name} is no clip. Choose a file that ends in .fseq.`);
  const old = shelf.clips.find(({ name }) => name === file.name);
  const inUse = old?.looks.length ? ` The mapping uses it (${old.looks.join(", ")}), and takes the new one up at once.` : "";
  if (old && !(await agreed(`Replace ${file.name}?`, `The clip of this name will be lost.${inUse}`, "Replace"))) return;
  upload(file, old ? "?replace=true" : "");
}

async function upload(file, query) {
  const sending = sendFile("PUT", clipPath(file.name) + query, file, (sent) => {
    progress.value = sent / (file.size || 1);
    say(line, "idle", sent < file.size ? `${file.name}: ${size(sent)} of ${size(file.size)}` : `Checking ${file.name}…`);
  });
  cancel.onclick = sending.cancel;
  setBusy(true);
  await sending.answer.then(() => say(line, "ok", `${file.name} is uploaded.`), ({ cancelled, message }) => say(line, cancelled ? "idle" : "fault", message));
  setBusy(false);
  node.dispatchEvent(new Event("shelf", { bubbles: true }));
}

function setBusy(busy) {
  [choose.hidden, progress.hidden, cancel.hidden, progress.value] = [busy, !busy, !busy, 0];
}

setBusy(false);
picker.onchange = () => {
  if (picker.files[0]) check(picker.files[0]);
  picker.value = "";
};
