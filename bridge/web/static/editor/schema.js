// What may be written at a place in the mapping: keys and values from the schema, and the names that the text defines.

const BUS = /spidev(\d+)\./g;
const own = (object, key) => (object && Object.hasOwn(object, key) ? object[key] : undefined);

/** A schema and all its alternatives, with references followed. */
function forms(schema, node) {
  if (!node || node === true) return [];
  const referred = node.$ref ? [schema.$defs[node.$ref.split("/").at(-1)]] : [];
  return [node, ...[...referred, ...(node.anyOf ?? [])].flatMap((each) => forms(schema, each))];
}

function formsAt(schema, path) {
  const inside = (node, step) => (step === 0 ? node.items : (own(node.properties, step) ?? node.additionalProperties));
  return path.reduce((nodes, step) => nodes.flatMap((node) => forms(schema, inside(node, step))), [schema]);
}

/** The values that are names, which a schema cannot list. */
function named(schema, path, names) {
  const defined = (section, about) => [...(names.get(section) ?? [])].map((label) => ({ label, about }));
  const effects = formsAt(schema, ["looks", "any", "effect"]).flatMap((node) => node.enum ?? []);
  const looks = [...defined("looks", "A look in this mapping"), ...effects.map((label) => ({ label, about: "A built-in effect" }))];
  const where = path.filter((step) => step !== 0).join(".");
  if (/^(chains\.)?idle$/.test(where)) return [...looks, { label: "none", about: "No idle look" }];
  if (where === "schedule.look") return [...looks, { label: "off", about: "Dark" }];
  if (where === "schedule.chains") return defined("chains", "A chain in this mapping");
  if (where === "chains.chip") return defined("chip_types", "A chip type in this mapping");
  if (/^chains\..*control\.looks$/.test(where)) return looks;
  return /^chains\.(patch\.)?current$|current_select\.presets$/.test(where) ? defined("presets", "A preset in this mapping") : [];
}

const written = (value) => (/^[\p{L}\d/][\p{L}\d_/.±+ -]*(:\d+)?$/u.test(value) ? value : JSON.stringify(value));

function values(schema, { valueOf, names }) {
  const nodes = formsAt(schema, valueOf);
  const listed = nodes.flatMap((node) => node.enum ?? node.examples ?? (node.type === "boolean" ? [true, false] : []));
  const fromSchema = listed.map((value) => ({ label: String(value), about: value === nodes[0].default ? "The default" : "" }));
  return [...named(schema, valueOf, names), ...fromSchema].map((each) => ({ ...each, insert: written(each.label) }));
}

function keys(schema, { keyOf, taken, hasColon }) {
  const all = formsAt(schema, keyOf).flatMap((node) =>
    Object.entries(node.properties ?? {}).map(([label, { description }]) => ({
      label,
      about: description ?? "",
      insert: hasColon ? label : `${label}: `,
      required: node.required?.includes(label) ?? false,
    })));
  return all.filter(({ label }) => !taken.has(label)).sort((a, b) => b.required - a.required);
}

/** Tells whether a device or a pin has a job in the rest of the text. The devices of a bus share its pins. */
function takenIn(schema, text, { from, to }) {
  const rest = (text.slice(0, from) + text.slice(to)).replace(/#.*/g, "");
  const numbers = (pattern, where) => [...where.matchAll(pattern)].map(([, number]) => +number);
  const pinsOf = (where, pin) => [...numbers(pin, where), ...numbers(BUS, where).flatMap((bus) => [`bus ${bus}`, ...(schema["x-bus-pins"]?.[bus] ?? [])])];
  const used = new Set(pinsOf(rest, /\b(?:device|pin):\s*["']?(?:gpio|bcm)[ _-]?(\d+)/gi));
  return ({ label }) => pinsOf(label, /^GPIO(\d+)$/g).some((each) => used.has(each));
}

/**
 * `{label, about, insert}` for each, and `required` for a key, with those that start with what is typed first.
 *
 * If the user has asked, `advised` has the words that an error names. They come before all, and a word that fits nothing hides nothing.
 */
export function suggestions(schema, place, text = "", advised = false) {
  const all = [...(place.keyOf ? keys(schema, place) : []), ...(place.valueOf ? values(schema, place) : [])];
  const typed = place.typed.toLowerCase();
  const rank = ({ label }) => {
    const lower = label.toLowerCase();
    if (advised && advised.includes(label) && label !== place.whole) return -1;
    return lower === typed ? 0 : lower.startsWith(typed) ? 1 : /^\D./.test(typed) && lower.includes(typed) ? 2 : 3;
  };
  const isTaken = takenIn(schema, text, place);
  const once = all.filter((each, index) => all.findIndex(({ label }) => label === each.label) === index && !isTaken(each));
  const fitting = once.filter((each) => rank(each) < 3).sort((a, b) => rank(a) - rank(b));
  return fitting.length || !advised ? fitting : once;
}

/** The key at a place, and what the schema says of it. */
export function describe(schema, place) {
  const path = place.keyOf ? [...place.keyOf, place.whole] : place.valueOf;
  for (let length = path.length; length > 0; length--) {
    const node = formsAt(schema, path.slice(0, length)).find((each) => each.description);
    if (!node || !path[length - 1]) continue;
    const usual = node.default === undefined ? "" : ` Default: ${node.default}.`;
    return { key: path[length - 1], about: node.description.replace(/\.?$/, ".") + usual };
  }
  return null;
}
