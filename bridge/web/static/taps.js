// A tap or a click goes to what it was meant for, although the page changes by itself.

const DOUBLE_TAP_MS = 600;
const LONGEST_PRESS_MS = 1000; // some presses end with no click, as on a menu or a disabled button
let press = null;

/** Whatever comes from the bridge waits for this. A browser drops a click whose target was moved or replaced during the press. */
export const pressEnded = () => press;

export function watchPresses() {
  let end = () => {};
  addEventListener("pointerdown", ({ target }) => {
    if (target.type === "range") return; // it needs no click, and the lights follow it while it is held
    press = new Promise((resolve) => setTimeout((end = resolve), LONGEST_PRESS_MS));
  }, { capture: true });
  for (const name of ["click", "pointercancel"]) addEventListener(name, () => setTimeout(end), { capture: true });
}

/** The second tap of a pair is meant for what the first one hit. It is dropped if something else has come under the finger. */
export function guardDoubleTaps() {
  const control = (node) => node?.closest("button, a, summary, label, [role=option]");
  let [first, touched] = [null, false];
  addEventListener("pointerdown", ({ pointerType }) => (touched = pointerType !== "mouse"), { capture: true });
  addEventListener("click", (event) => {
    if (!event.detail) return; // the keyboard's, or a script's
    const second = first && (touched ? event.timeStamp - first.at < DOUBLE_TAP_MS : event.detail > 1);
    const hit = control(event.target);
    if (second && hit && (hit !== first.hit || hit.textContent !== first.label) && hit === control(document.elementFromPoint(first.x, first.y))) {
      event.preventDefault();
      event.stopPropagation();
    } else first = { hit, label: hit?.textContent, at: event.timeStamp, x: event.clientX, y: event.clientY };
  }, { capture: true });
}
