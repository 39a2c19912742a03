// Requests to the bridge, the token that some of them need, and passing messages.

import { byId, dialog, element, prose } from "./dom.js";
import { pressEnded } from "./taps.js";

const NOTICE_MS = 6000;
const [COMMAND_S, READING_S] = [5, 20];
let clockAhead = null; // the bridge's clock less this page's, in seconds
let proved = true; // the token has worked, or was not typed on this page
let noticeTimer;
let asking = null; // requests that are refused together share one dialog

// The tab keeps the page's token. The browser keeps the scene token, or "" once that has stopped working.
const STAFF = "scene-token";
export const token = () => sessionStorage.getItem("token") ?? localStorage.getItem(STAFF) ?? "";
export const forStaff = () => !sessionStorage.getItem("token") && localStorage.getItem(STAFF) !== null;
export const clipPath = (name) => `api/clips/${encodeURIComponent(name)}`;

/** A request that failed, in words for the user. `status` is 0 if there was no answer. */
export const refusal = (status, message) => Object.assign(new Error(message), { status });

/** With each update. It lags by the update's journey, so the bridge gives a request up before this page does. */
export const setClock = (seconds) => (clockAhead = seconds - performance.now() / 1000);

/** A copy that has all of its body, and that the request's time limit can no longer cut off. */
async function whole(response) {
  const body = await response.arrayBuffer();
  return new Response(body.byteLength ? body : null, response);
}

/**
 * The response, if it is a success or its status is `expected`; or else it throws a refusal. On a 401 it asks for the token.
 *
 * After `seconds` it gives up, and the bridge will not act on the request any more. A download has no such limit.
 */
export async function ask(method, path, { body, headers, expected = [], download = false, seconds = method === "GET" ? READING_S : COMMAND_S } = {}) {
  for (;;) {
    const [sent, notAfter] = [token(), !download && clockAhead !== null && (clockAhead + performance.now() / 1000 + seconds).toFixed(3)];
    const all = { ...headers, ...(sent && { Authorization: `Bearer ${sent}` }), ...(notAfter && { "Not-After": notAfter }) };
    const response = await fetch(path, { method, body, headers: all, signal: download ? null : AbortSignal.timeout(1000 * seconds) }).then(download ? null : whole).catch(() => {
      throw refusal(0, "The bridge did not answer.");
    }).finally(pressEnded);
    if (response.ok && sent === token()) proved = true;
    if (sent === token()) keepToken(sent, response.headers.get("Token-Allows"));
    if (response.ok || expected.includes(response.status)) return response;
    const again = response.status === 401 && (token() !== sent || await (asking ??= askForToken(Boolean(sent)).finally(() => (asking = null))));
    if (!again) throw refusal(response.status, await response.text());
  }
}

/** Gives the response if all went well. Otherwise it tells the user why not, and gives nothing. */
export const send = (method, path, json) =>
  ask(method, path, { body: JSON.stringify(json), headers: { "Content-Type": "application/json" } }).catch(({ status, message }) =>
    notify(status || method === "GET" ? message : `${message} If this has not happened by now, it will not.`, "fault"));

/**
 * Uploads a file with the token in hand, by XMLHttpRequest, because fetch tells nothing of its progress.
 *
 * `answer` resolves to the text of a success, or else rejects with a refusal. `progress` gets the bytes sent so far.
 */
export function sendFile(method, path, file, progress) {
  const request = new XMLHttpRequest();
  request.open(method, path);
  request.setRequestHeader("Authorization", `Bearer ${token()}`);
  request.upload.onprogress = ({ loaded }) => progress(loaded);
  const answer = new Promise((resolve, reject) => {
    request.onload = () => (request.status < 300 ? resolve(request.responseText) : reject(refusal(request.status, request.responseText)));
    request.onerror = () => reject(refusal(0, "The upload was broken off. Try again."));
    request.onabort = () => reject(Object.assign(refusal(0, "The upload was cancelled."), { cancelled: true }));
  });
  request.send(file);
  return { answer, cancel: () => request.abort() };
}

/** Hands a response's body to the browser as a file. */
export async function saveAs(download, response) {
  const href = URL.createObjectURL(await response.blob().catch(() => Promise.reject(refusal(0, "The download was broken off."))));
  element("a", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The bridge's answer says which of the two tokens it was. */
function keepToken(sent, allows) {
  if (allows === "scenes") {
    localStorage.setItem(STAFF, sent);
    sessionStorage.removeItem("token");
  }
  if (allows) dispatchEvent(new Event("token"));
}

/** One from an address, where the browser has escaped some of its signs. */
export function tryToken(escaped) {
  const given = escaped.replace(/%([2-7][0-9a-f])/gi, (_, code) => String.fromCharCode(parseInt(code, 16)));
  sessionStorage.setItem("token", given);
  proved = false;
  send("POST", "api/token");
}

export function forgetToken() {
  localStorage.removeItem(STAFF);
  dispatchEvent(new Event("token"));
}

/** Resolves to whether a token was given. */
async function askForToken(wasWrong) {
  if (forStaff()) localStorage.setItem(STAFF, "");
  sessionStorage.removeItem("token");
  const where = location.hash === "#scenes" ? "Ask whoever looks after the lights. This browser remembers the scene token, so you type it only once."
    : "It stands under `web` in the mapping. This tab remembers it until you close it.";
  const field = element("input", { id: "token", type: "password", autocomplete: "off", autofocus: true });
  const { buttons, answer } = dialog({}, "This needs the token", [
    element("p", "quiet", ...prose(where)),
    element("label", "field", "Token", field),
    wasWrong && element("p", { className: "problem fault", role: "alert" }, proved ? "The token has changed." : "That token was not right."),
  ], ["Continue"]);
  field.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault(); // or it would press the button that gets the focus back
    buttons[0].click();
  };
  if (!(await answer)) return false;
  const typed = field.value.trim();
  proved = false;
  if (!/^[ -\xff]+$/.test(typed)) return askForToken(Boolean(typed)); // no header can hold other letters
  sessionStorage.setItem("token", typed);
  return true;
}

/** `kind` is "ok", "warning" or "fault". No text takes the message away. */
export function notify(text, kind = "ok") {
  Object.assign(byId("notice"), { className: kind, hidden: !text }).replaceChildren(...prose(text));
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").hidden = true), NOTICE_MS);
}

addEventListener("pointerdown", () => notify(""), { capture: true });
