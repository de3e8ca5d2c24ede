/** Finds inputs by the words of their names, labels and comments. */

import { folded } from "../names.js";

/** @import { Input } from "../types" */

/**
 * Returns a function that gives the inputs with all the words of a query. An exact name comes first, then
 * those with the words in their names, and then those with some of them only in their comments.
 * @param {Input[]} inputs
 * @returns {(query: string) => Input[]}
 */
export function searcher(inputs) {
  /** @type {{ input: Input, names: string[], title: string, text: string }[] | undefined} */
  let entries;
  return (query) => {
    const phrase = folded(query);
    if (!phrase) {
      return [];
    }
    entries ??= inputs.map((input) => {
      const names = [folded(input.name), folded(input.label)];
      const title = names.join(" ");
      return { input, names, title, text: `${title} ${folded(input.comment)}` };
    });
    const words = phrase.split(" ");
    /** @type {Input[][]} */
    const [exact, byName, byComment] = [[], [], []];
    for (const { input, names, title, text } of entries) {
      if (names.includes(phrase)) {
        exact.push(input);
      } else if (words.every((word) => title.includes(word))) {
        byName.push(input);
      } else if (words.every((word) => text.includes(word))) {
        byComment.push(input);
      }
    }
    return [...exact, ...byName, ...byComment];
  };
}
