// Numbers and lists as words, and the bytes of an update.

export const MOST_APART = 4; // of chains: so few are easier to read one by one

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function size(bytes) {
  const [unit, factor] = [["GB", 1e9], ["MB", 1e6], ["kB", 1e3]].find(([, each]) => bytes >= each) ?? ["bytes", 1];
  return `${Number((bytes / factor).toPrecision(3))}\u00a0${unit}`;
}

/** In its two largest units. `decimals` are for less than a minute. */
export function duration(seconds, decimals = 0) {
  if (seconds.toFixed(decimals) < 60) return `${seconds.toFixed(decimals)} s`;
  const whole = Math.round(seconds);
  const [days, hours, minutes] = [whole / 86400, (whole / 3600) % 24, (whole / 60) % 60].map(Math.floor);
  if (days) return `${counted(days, "day")}, ${hours} h`;
  return hours ? `${hours} h ${minutes} min` : `${minutes} min${whole % 60 ? ` ${whole % 60} s` : ""}`;
}

/** `a, b and c`, or `a, b and 22 more`. */
function listed(names) {
  const shown = names.length > 3 ? [...names.slice(0, 2), `${names.length - 2} more`] : names;
  return [shown.slice(0, -1).join(", "), shown.at(-1)].filter(Boolean).join(" and ");
}

/** Lists of the items that have equal keys. */
export function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = JSON.stringify(keyOf(item));
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return [...groups.values()];
}

/** One chain stands for many that are alike but for their `name`, and names them. */
export const folded = (chains) => (chains.length > MOST_APART ? grouped(chains, ({ name, ...rest }) => rest) : [chains])
  .flatMap((alike) => (alike.length > MOST_APART ? { ...alike[0], name: listed(alike.map(({ name }) => name)) } : alike));

export function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}
