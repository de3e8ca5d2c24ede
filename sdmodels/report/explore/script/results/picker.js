/** A search for a variable to add to the charts. */

import { html } from "../dom.js";

/** @import { Store, Variable } from "../types" */

const MOST_MATCHES = 12;

/** @param {Store} store */
export function createPicker(store) {
  const { content } = store;
  const recorded = new Set(content.kernels.flatMap((kernel) => [...kernel.series, ...kernel.inputs]));
  const variables = content.variables.filter(({ key }) => recorded.has(key));
  /** @param {Variable} variable */
  const priority = ({ kind }) => Number(kind !== "stock") + Number(kind === "constant");
  variables.sort((first, second) => priority(first) - priority(second));

  const field = html("input", {
    type: "search",
    placeholder: "Part of a variable's name",
    autocomplete: "off",
  });
  const matches = html("div", { class: "row curves-matches" });
  const element = html(
    "div",
    { class: "curves-picker screen-only" },
    html("label", { class: "row" }, "Add a chart", field),
    matches,
  );

  function matching() {
    const text = field.value.trim().toLowerCase();
    const words = text.split(/[\s_]+/);
    const candidates = variables.filter(({ key, name, label }) => {
      const names = `${name} ${label}`.toLowerCase();
      return !store.state.plotted.includes(key) && words.every((word) => names.includes(word));
    });
    /** @param {Variable} variable */
    const isExact = ({ name, label }) => Number(name.toLowerCase() === text || label.toLowerCase() === text);
    return candidates.sort((first, second) => isExact(second) - isExact(first));
  }

  /** @param {string} key */
  function add(key) {
    store.setPlotted([...store.state.plotted, key]);
    field.value = "";
    field.focus({ preventScroll: true });
    matches.replaceChildren();
  }

  function suggest() {
    const candidates = matching();
    const buttons = candidates.slice(0, MOST_MATCHES).map(({ key, label }) => {
      const button = html("button", { type: "button" }, label);
      button.addEventListener("click", () => add(key));
      return button;
    });
    const unlisted = candidates.length - buttons.length;
    const more = unlisted ? `and ${unlisted} more` : "";
    const remark = html(
      "span",
      { class: "quiet" },
      buttons.length ? more : "No further variable has such a name.",
    );
    matches.replaceChildren(...buttons, remark);
  }

  field.addEventListener("input", suggest);
  field.addEventListener("click", suggest);
  field.addEventListener("keydown", (event) => {
    if (event.key === "Escape") {
      matches.replaceChildren();
    } else if (event.key === "Enter") {
      const [first] = field.value.trim() ? matching() : [];
      if (first) {
        add(first.key);
      } else {
        suggest();
      }
    }
  });
  return { element, field };
}
