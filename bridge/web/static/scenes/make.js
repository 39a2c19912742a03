// The form for a new scene. The bridge writes it into the mapping, and saves that as it does the editor's text.

import { button, dialog, element, prose } from "../dom.js";
import { notify } from "../request.js";
import { store } from "../store.js";

/** A row of the form: a look or a colour for one place. */
class Choice {
  colour = element("input", { type: "color", value: "#ff8c28" });

  /** With no `place`, it is for everything, and may leave that alone. */
  constructor(looks, place) {
    const option = (label, choice) => Object.assign(new Option(label), { choice });
    const group = (label, builtIn) => {
      const options = looks.filter(({ built_in }) => built_in === builtIn).map(({ name }) => option(name, () => name));
      return options.length > 0 && element("optgroup", { label }, ...options);
    };
    const label = place ?? "Everything";
    this.place = place;
    this.colour.ariaLabel = `Colour of ${label}`;
    this.look = element("select", { ariaLabel: `Look of ${label}`, onchange: () => (this.colour.hidden = this.look.selectedIndex > 0) },
      option("A colour", () => ({ colour: this.colour.value })), option("Dark", () => "off"), !place && option("Stays as it is", () => null),
      group("The mapping’s looks", false), group("Built-in effects", true));
    this.node = element("div", "field", element("span", { title: label }, label), this.look, this.colour);
  }

  get chosen() {
    return this.look.selectedOptions[0].choice();
  }
}

export function makeScene({ looks, places }) {
  const name = element("input", { maxLength: 100, autocomplete: "off", placeholder: "such as dinner" });
  const everything = new Choice(looks);
  const [apart, rows] = [new Set(), element("div")];
  const more = element("select", { ariaLabel: "Add a chain or run", hidden: places.length < 2 }, new Option("Something else on a chain or run…"), ...places.map((place) => new Option(place, place)));
  const level = element("input", { type: "range", min: 0, max: 100, value: 100, ariaLabel: "Level", oninput: () => (percent.textContent = `${level.value}%`) });
  const percent = element("span", "percent", "100%");
  const fade = element("input", { type: "number", min: 0, max: 86400, step: "any", value: 1, inputMode: "decimal" });
  const trouble = element("p", { className: "problem fault", role: "alert", hidden: true });
  const field = (tag, label, ...controls) => element(tag, "field", element("span", "", label), ...controls);
  const { buttons: [save] } = dialog({ id: "scene-form" }, "New scene", [
    field("label", "Name", name), everything.node, rows, more, field("div", "Level", level, percent), field("label", "Fade, in s", fade),
  ], ["Save"]);
  const form = save.closest("dialog");
  save.parentNode.before(trouble);
  name.focus();

  more.onchange = () => {
    const [option, choice] = [more.selectedOptions[0], new Choice(looks, more.value)];
    choice.node.append(button("✕", () => {
      apart.delete(choice);
      choice.node.remove();
      option.disabled = false;
    }, { ariaLabel: `Remove ${choice.place}` }));
    apart.add(choice);
    rows.append(choice.node);
    [option.disabled, more.selectedIndex] = [true, 0];
  };

  // The form stays open until the scene is saved, so a refusal loses nothing.
  save.onclick = async () => {
    const scene = {
      name: name.value,
      look: everything.chosen,
      looks: Object.fromEntries([...apart].map(({ place, chosen }) => [place, chosen])),
      percent: Number(level.value),
      fade_s: fade.valueAsNumber,
    };
    [save.disabled, trouble.hidden] = [true, true];
    try {
      if (scene.look === null && !apart.size) throw new Error("This scene would show nothing. Choose a look for everything, or add a chain or run.");
      if (await store("/scenes", scene)) {
        form.close();
        notify(`Saved “${scene.name.trim()}”. Tap it to show it.`);
      }
    } catch ({ message }) {
      if (!form.open) notify(message, "fault");
      Object.assign(trouble, { hidden: false }).replaceChildren(...prose(message));
    }
    save.disabled = false;
  };
}
