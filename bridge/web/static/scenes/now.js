// What the lights show, from the status, in words for somebody who knows neither the console nor the mapping.

const CONSOLE = ["console", "control"];
const NAMED = 3;

const listed = (names) => names.slice(0, NAMED).join(", ") + (names.length > NAMED ? ` and ${names.length - NAMED} more` : "");
const capital = (text) => text[0].toUpperCase() + text.slice(1);

function nameOf({ source, what }) {
  if (source === "scene") return what.replace("scene ", "");
  return source === "dark" ? "Dark" : CONSOLE.includes(source) ? "The console" : capital(what);
}

/** A `title`, a `note` and the `state` of its mark. `hidden` is the scene that was called, if something lies over it. */
export function whatShows({ chains, scene, called_scene: called, held_scene: held, level, problems, responding }) {
  if (!responding) return { title: "Not known", note: "The bridge is restarting. What you choose will show when it is back.", state: "fault" };
  const from = (...sources) => chains.filter(({ showing }) => sources.includes(showing?.source));
  const where = (some) => (some.length < chains.length ? listed(some.map(({ name }) => name)) : "the lights");
  const [tested, played, kept, failed] = [from("test", "identify"), from(...CONSOLE), from("held"), chains.filter(({ fault }) => fault)];
  const waiting = called ?? scene;
  const later = (when, name = scene) => (name ? ` “${name}” shows when ${when}.` : "");
  const contact = held && held === scene && from("scene").length > 0;
  const lacking = problems.find(({ code, text }) => code === "scene_without_clip" && text.includes(`scene ${scene} shows`));
  const over = [
    tested.length && `A technician’s test has ${where(tested)}.${later("it ends")}`,
    played.length && `A console has ${where(played)}.${later("it stops")}`,
    kept.length && `A console has stopped, and its last picture stays on ${where(kept)}. Choose a scene to replace it.`,
    contact && `A switch is holding “${held}”.${called === held ? "" : later("it opens", called)}`,
  ].filter(Boolean);
  const troubles = [
    failed.length && `Nothing reaches ${where(failed)}. Call a technician.`,
    lacking && `“${scene}” cannot play its clip.`,
    ...over,
    level === 0 && "The level is at 0%.",
  ].filter(Boolean);
  // A chain names only one of its scenes, which may not be the newest.
  const top = !troubles.length && from("scene").length ? [scene] : [];
  const names = [...new Set([...top, ...chains.map(({ showing }) => showing && nameOf(showing))].filter(Boolean))];
  const calm = called ? "It stays until it ends, you choose another, or the schedule moves on." : scene || from("scheduled").length ? "The schedule chose it." : "No scene is chosen.";
  return {
    title: listed(names) || "Dark",
    note: troubles.join(" ") || calm,
    state: failed.length ? "fault" : troubles.length ? "warning" : scene ? "ok" : "idle",
    hidden: over.length && !(contact && called === held) && !chains.some(({ showing }) => showing?.what === `scene ${waiting}`) ? waiting : null,
  };
}
