/** Works out, once for each state, what all parts of the results panel need. */

import { standingOf } from "./standing.js";
import { quantityFormat } from "./wording.js";

/** @import { Content, State } from "../types" */
/** @import { NumberFormat } from "../numbers.js" */
/** @import { Standing } from "./standing.js" */

/**
 * @typedef {object} View
 * @property {Content} content
 * @property {State} state
 * @property {boolean} isChanged Whether the reader has changed an input.
 * @property {Standing | null} standing It is null if there is nothing to rank.
 * @property {Standing | null} unchangedStanding
 * @property {NumberFormat[]} formats By quantity.
 */

/**
 * @param {Content} content
 * @param {State} state
 * @returns {View}
 */
export function viewOf(content, state) {
  const ranking = hasContest(content) ? content.ranking : null;
  const standing = ranking && standingOf(ranking, state.results);
  return {
    content,
    state,
    isChanged: state.changes.size > 0,
    standing,
    unchangedStanding: ranking && standingOf(ranking, state.unchanged),
    formats: content.quantities.map((_, quantity) => quantityFormat(content, state, quantity, standing)),
  };
}

/**
 * Whether strategies are ranked against each other, or one is held against limits.
 * @param {Content} content
 */
export function hasContest({ ranking, plans }) {
  const strategies = plans.filter((plan) => plan.isStrategy).length;
  return ranking !== null && strategies > (ranking.limits.length ? 0 : 1);
}
