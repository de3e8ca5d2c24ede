/** How the reader's changes apply to a plan, and how plans are ranked. */

/** @import { Changes, Plan, Ranking } from "./types" */

/** Two estimates can be ranked if they differ by this many standard errors of their difference. */
export const RANKING_ERRORS = 3;

/**
 * A plan's values by key. As with `--set`, a change does not apply where the plan sets that input itself.
 * @param {Plan} plan
 * @param {Changes} changes
 */
export function valuesOf(plan, changes) {
  const values = new Map(plan.values);
  for (const [key, value] of changes) {
    if (!plan.held.includes(key)) {
      values.set(key, value);
    }
  }
  return values;
}

/**
 * The limits that these values break.
 * @param {Ranking} ranking
 * @param {ArrayLike<number>} values By quantity.
 */
export function brokenLimits(ranking, values) {
  return ranking.limits.filter(({ quantity, low, high, tolerance }) => {
    const isBelow = low !== null && values[quantity] < low - tolerance * Math.abs(low);
    const isAbove = high !== null && values[quantity] > high + tolerance * Math.abs(high);
    return isBelow || isAbove;
  });
}

/**
 * The quantities on which the ranking depends.
 * @param {Ranking} ranking
 */
export function decidingQuantities(ranking) {
  return [...new Set([ranking.quantity, ...ranking.limits.map((limit) => limit.quantity)])];
}
