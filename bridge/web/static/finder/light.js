// What the search lights. It is a Find, so it lies on top of the show, keeps to the power limit, and ends by itself.

import { ask, send } from "../request.js";

const [PERCENT, MINUTES] = [40, 5]; // no other Find has this level
const LOOK_MS = 800; // a second tap must not answer a question that nobody has seen
const OLD_STATUSES = 2; // may have been read before the bridge had the request

export class Light {
  wish = null; // `{chain, first, last, colour}`
  status = null; // the newest, unless the bridge has gone or the phone was locked
  #queue = Promise.resolve(); // requests go one at a time, so that an old one cannot overtake
  #on; // the chain that may have our Find
  #reply = null; // to the request for `wish`: `{ready, error}`
  #statuses = OLD_STATUSES; // since the last reply

  /** `chain` is the one that was being searched before a reload. */
  constructor(onChange, chain = null) {
    [this.onChange, this.#on] = [onChange, chain];
  }

  /** Null ends it. What was `sent` before a reload is not sent again: somebody may have ended it on purpose. */
  show(wish, sent = false) {
    [this.wish, this.#reply] = [wish, null];
    if (wish && sent) [this.#on, this.#reply] = [wish.chain, { ready: 0 }];
    else this.#queue = this.#queue.then(() => wish === this.wish && (wish ? this.#start(wish) : this.#end()));
    this.onChange();
  }

  get sent() {
    return Boolean(this.#reply && !this.#reply.error);
  }

  follow(status) {
    this.status = status;
    if (status) this.#statuses++;
    this.onChange();
  }

  /** `shows` is whether the bridge says that the wish is on the wire. If not, `again` is whether sending it again may help. */
  get state() {
    const [{ wish, status }, reply] = [this, this.#reply];
    const chain = status?.chains.find(({ name }) => name === wish.chain);
    if (reply?.error) return { text: reply.error, again: true };
    if (!status) return { text: "Waiting for the bridge…" };
    if (chain?.fault) return { text: `The bridge cannot write to this chain: ${chain.fault}`, fault: true };
    if (reply && this.#isOurs(chain?.override) && chain.override.pixel === wish.first && chain.override.last_pixel === wish.last) {
      if (status.power && status.power !== "on") return { text: "The supply is switching on…" };
      return performance.now() < reply.ready ? { text: "Lighting…" } : { shows: true };
    }
    if (!reply || this.#statuses <= OLD_STATUSES) return { text: "Lighting…" };
    const finding = status.chains.some(({ override }) => override?.pattern === "pixel");
    const other = finding || chain?.override?.then === "pixel";
    return { text: other ? "Someone else’s test has taken its place." : "The test has timed out, or was ended.", again: true };
  }

  #isOurs(override) {
    return override?.kind === "pattern" && override.pattern === "pixel" && override.percent === PERCENT;
  }

  async #start(wish) {
    const { chain, first, last, colour } = wish;
    const body = JSON.stringify({ pattern: "pixel", chain, pixel: first, last_pixel: last, blink: colour, percent: PERCENT, minutes: MINUTES, on_top: true });
    const error = await ask("POST", "api/override", { body, headers: { "Content-Type": "application/json" } }).then(() => null, (refused) => refused);
    if (!error?.status) this.#on = chain; // with no answer, it may be lit
    this.#statuses = 0;
    if (wish !== this.wish) return;
    this.#reply = { ready: performance.now() + LOOK_MS, error: error?.message };
    setTimeout(this.onChange, LOOK_MS + 1);
    this.onChange();
  }

  /** Another's Find is left alone. */
  async #end() {
    const chain = this.status?.chains.find(({ name }) => name === this.#on);
    const theirs = chain?.override?.pattern === "pixel" && !this.#isOurs(chain.override) && this.#statuses > OLD_STATUSES;
    const gone = this.status && (!chain || theirs);
    if (this.#on === null || gone || (await send("DELETE", `api/override?pattern=pixel&chain=${encodeURIComponent(this.#on)}`))) this.#on = null;
  }
}
