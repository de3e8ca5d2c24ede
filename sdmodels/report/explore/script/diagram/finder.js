/** Finds any variable by name, whether or not the sketch shows it. */

import { html } from "../dom.js";

/** @import { Catalogue } from "./catalogue.js" */

const MOST_MATCHES = 12;

/**
 * A search field, and the list of what it finds. Enter opens the first match.
 * @param {Catalogue} catalogue
 * @param {(key: string) => void} open
 */
export function createFinder(catalogue, open) {
  const field = html("input", {
    type: "search",
    placeholder: "Find a variable",
    "aria-label": "Find a variable",
    autocomplete: "off",
    spellcheck: "false",
  });
  const list = html("ul", { class: "diagram-links" });
  const count = html("p", { class: "quiet", role: "status" });

  /** @param {string} key */
  function choose(key) {
    field.value = "";
    showMatches();
    open(key);
  }

  function showMatches() {
    const isAsked = field.value.trim() !== "";
    const matches = isAsked ? catalogue.search(field.value) : [];
    list.replaceChildren(
      ...matches.slice(0, MOST_MATCHES).map(({ key, label }) => {
        const button = html("button", { type: "button", class: "plain" }, label);
        button.addEventListener("click", () => choose(key));
        return html("li", {}, button);
      }),
    );
    count.textContent = isAsked ? countText(matches.length) : "";
  }

  field.addEventListener("input", showMatches);
  field.addEventListener("keydown", (event) => {
    if (event.key === "Enter") {
      event.preventDefault();
      list.querySelector("button")?.click();
    }
  });
  return { field, matches: html("div", { class: "diagram-matches screen-only" }, list, count) };
}

/** @param {number} count */
function countText(count) {
  if (count === 0) {
    return "No variable has these words in its name.";
  }
  return count > MOST_MATCHES ? `${count - MOST_MATCHES} more have these words. Type another word.` : "";
}
