// Having the bridge add something to the mapping. It saves that as it does the editor's text.

import { acceptRisks } from "./editor/dialogs.js";
import { ask } from "./editor/file.js";

/** Resolves to whether it was saved, or throws words for the user. The file may hold a risky change that does not run yet. */
export async function store(path, addition, confirmed = false) {
  const options = { body: JSON.stringify(addition), headers: { "Content-Type": "application/json" }, expected: [409, 412, 422] };
  const response = await ask("POST", `${path}${confirmed ? "?confirm=true" : "?ask=moves"}`, options).catch(({ status, message }) => {
    throw new Error([0, 503].includes(status) ? "The bridge did not answer, so it may not be saved. Save again: it cannot be added twice." : message);
  });
  if (response.ok) return true;
  if (response.status === 412) throw new Error("Not saved: the mapping was being changed just then. Save again.");
  if (!response.headers.get("Content-Type").includes("json")) throw new Error(await response.text());
  const { risks, moves, errors } = await response.json();
  if (errors) throw new Error(`Not saved: ${errors[0].message}`);
  return (await acceptRisks(risks, moves)) && store(path, addition, true);
}
