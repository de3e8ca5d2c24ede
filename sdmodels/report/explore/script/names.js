/** Lists names, and folds them for a search. */

/**
 * Such as "a, b and c", or "a, b and 4 more".
 * @param {string[]} names
 * @param {number} most
 */
export function listing(names, most = Infinity) {
  if (names.length > most) {
    return `${names.slice(0, most - 1).join(", ")} and ${names.length - most + 1} more`;
  }
  if (names.length < 2) {
    return names.join("");
  }
  return `${names.slice(0, -1).join(", ")} and ${names.at(-1)}`;
}

/**
 * As in Vensim, case and underscores do not matter.
 * @param {string} text
 */
export function folded(text) {
  return text
    .normalize("NFC")
    .toLowerCase()
    .replace(/[\s_]+/g, " ")
    .trim();
}
