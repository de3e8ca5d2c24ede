/** Which inputs the panel shows, and under which headings. */

import { counted } from "./words.js";

/** @import { Changes, Input } from "../types" */

/**
 * @typedef {object} Group
 * @property {string} heading
 * @property {Input[]} inputs
 * @property {number} shownAtFirst The others wait until the reader asks for them.
 */

const MATCHES_SHOWN = 25;
const LISTED_SHOWN = 300;
/** So many plain constants are shown if nothing else would be. */
const CONSTANTS_SHOWN = 12;

const HEADINGS = /** @type {const} */ ([
  ["uncertain", "Uncertain inputs"],
  ["choice", "Choices"],
  ["ranged", "Constants"],
]);

/**
 * What a search has found, then what has been changed, and then the rest. None is shown twice.
 * @param {Input[]} inputs
 * @param {Input[]} matches
 * @param {Changes} changes
 * @returns {Group[]}
 */
export function groupsOf(inputs, matches, changes) {
  const changed = inputs.filter((input) => changes.has(input.key));
  const listed = HEADINGS.map(([name, heading]) => ({
    heading,
    inputs: inputs.filter((input) => input.group === name),
    shownAtFirst: LISTED_SHOWN,
  }));
  /** @type {Group[]} */
  const groups = [
    { heading: `Found: ${counted(matches.length, "input")}`, inputs: matches, shownAtFirst: MATCHES_SHOWN },
    { heading: "Recently changed", inputs: changed, shownAtFirst: Infinity },
    ...listed,
  ];
  const constants = inputs.filter((input) => input.group === "constant");
  const hasListed = constants.length < inputs.length;
  groups.push({
    heading: hasListed ? "Other constants" : "Constants",
    inputs: constants.sort((first, second) => lockRank(first) - lockRank(second)),
    shownAtFirst: hasListed ? 0 : CONSTANTS_SHOWN,
  });

  const placed = new Set();
  for (const group of groups) {
    // A changed input must not wait, unseen, among the later matches.
    const isLeftToChanged = (/** @type {Input} */ input, /** @type {number} */ position) =>
      group.inputs === matches && position >= MATCHES_SHOWN && changes.has(input.key);
    group.inputs = group.inputs.filter(
      (input, position) => !placed.has(input) && !isLeftToChanged(input, position),
    );
    for (const input of group.inputs.slice(0, group.shownAtFirst)) {
      placed.add(input);
    }
  }
  return groups.filter((group) => group.inputs.length > 0);
}

/**
 * What cannot be changed comes last.
 * @param {Input} input
 */
function lockRank(input) {
  return input.lockedBecause ? 1 : 0;
}
