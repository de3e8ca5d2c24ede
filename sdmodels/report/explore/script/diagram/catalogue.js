/** What the diagram needs to know about the model's variables, and about the views that Python drew. */

import { folded } from "../names.js";

/** @import { Content, Variable } from "../types" */

/**
 * @typedef {object} View
 * @property {string} name
 * @property {string} note What was left out of it.
 * @property {SVGSVGElement} drawing The original, of which the page shows copies.
 */

/**
 * The keys of a variable's group in a drawing: its own, or those of its elements.
 * @param {Element} group
 * @returns {string[]}
 */
export function keysOf(group) {
  return JSON.parse(group.getAttribute("data-keys") ?? "[]");
}

/**
 * A key or a name without its subscripts.
 * @param {string} text
 */
export function withoutElements(text) {
  return text.replace(/\[[^[]*\]$/, "");
}

export class Catalogue {
  /** @param {Content} content */
  constructor(content) {
    this.variables = new Map(content.variables.map((variable) => [variable.key, variable]));
    this.inputs = new Map(content.inputs.map((input) => [input.key, input]));
    /** @type {View[]} */
    this.views = [...document.querySelectorAll("template")].flatMap((template) => {
      const { view: name, note = "" } = template.dataset;
      const drawing = template.content.querySelector("svg");
      return name !== undefined && drawing ? [{ name, note, drawing }] : [];
    });
  }

  /**
   * The variables that read this one.
   * @param {string} key
   */
  usesOf(key) {
    return [...this.variables.values()].filter((variable) => variable.causes.includes(key));
  }

  /**
   * All the elements of the subscripted variable that this key is one of. A scalar has none.
   * @param {string} key
   */
  elementsOf(key) {
    const whole = withoutElements(key);
    if (whole === key) {
      return [];
    }
    return [...this.variables.values()].filter((variable) => withoutElements(variable.key) === whole);
  }

  /**
   * The positions of the views that show a variable. Those that have it only as a shadow come last.
   * @param {string} key
   */
  viewsWith(key) {
    /** @param {string} selector */
    const positions = (selector) =>
      this.views.flatMap(({ drawing }, position) =>
        [...drawing.querySelectorAll(selector)].some((group) => keysOf(group).includes(key))
          ? [position]
          : [],
      );
    return [...new Set([...positions(".sketch-variable"), ...positions(".sketch-shadow")])];
  }

  /**
   * The variables whose names or labels have all the words of a query, the shortest first.
   * @param {string} query
   * @returns {Variable[]}
   */
  search(query) {
    const words = folded(query).split(" ");
    return [...this.variables.values()]
      .filter(({ name, label }) => {
        const names = folded(`${name} ${label}`);
        return words.every((word) => names.includes(word));
      })
      .sort((first, second) => first.label.length - second.label.length);
  }
}
