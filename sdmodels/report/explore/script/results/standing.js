/** Ranks the strategies by the rules of sdmodels/study/recommendation.py, at the inputs' present values. */

import { ROUND_OFF } from "../numbers.js";
import { brokenLimits, decidingQuantities, RANKING_ERRORS } from "../plans.js";

/** @import { Estimate, PlanResult, Ranking } from "../types" */

/**
 * Plans are given by their positions.
 * @typedef {object} Standing
 * @property {"failed" | "simulating" | "not available" | null} obstacle Why there is no ranking, if there is none.
 * @property {number[]} hindering The strategies that the obstacle concerns.
 * @property {{ position: number, rank: number, isShared: boolean }[]} ranked Those within the limits, best first.
 * @property {number[]} leaders Those of the first rank.
 * @property {number[]} outside The strategies that break a limit, best first.
 */

/**
 * A plan's estimate of a quantity. A failed run has none.
 * @param {PlanResult} result
 * @param {number} quantity
 */
export function estimateOf(result, quantity) {
  return result.failure === null ? (result.estimates[quantity] ?? null) : null;
}

/**
 * Whether two values are equal but for round-off. Two that are :NA: are equal.
 * @param {number} first
 * @param {number} second
 */
export function areEqual(first, second) {
  const size = Math.max(Math.abs(first), Math.abs(second));
  return Object.is(first, second) || Math.abs(first - second) <= ROUND_OFF * size;
}

/**
 * Whether two estimates differ by more than round-off and sampling error. Their errors are taken as independent.
 * Common random numbers as a rule make the error of the difference smaller, so this errs toward calling no winner.
 * @param {Estimate} first
 * @param {Estimate} second
 */
export function areApart(first, second) {
  const noise = RANKING_ERRORS * Math.hypot(first.stdError, second.stdError);
  return !areEqual(first.value, second.value) && Math.abs(first.value - second.value) >= noise;
}

/**
 * @param {Ranking} ranking
 * @param {PlanResult[]} results
 * @returns {Standing}
 */
export function standingOf(ranking, results) {
  const strategies = [...results.keys()].filter((position) => results[position].plan.isStrategy);
  const deciding = decidingQuantities(ranking);
  /** @param {PlanResult} result */
  const decidingEstimates = (result) => deciding.map((quantity) => estimateOf(result, quantity));
  /** @type {[Standing["obstacle"], (result: PlanResult) => boolean][]} */
  const obstacles = [
    ["failed", (result) => result.failure !== null],
    ["simulating", (result) => decidingEstimates(result).some((estimate) => !estimate?.isFinal)],
    [
      "not available",
      (result) => decidingEstimates(result).some((estimate) => Number.isNaN(estimate?.value)),
    ],
  ];
  for (const [obstacle, applies] of obstacles) {
    const hindering = strategies.filter((position) => applies(results[position]));
    if (hindering.length) {
      return { obstacle, hindering, ranked: [], leaders: [], outside: [] };
    }
  }

  /** @param {number} position */
  const estimateAt = (position) => /** @type {Estimate} */ (results[position].estimates[ranking.quantity]);
  strategies.sort((first, second) => ranking.sign * (estimateAt(first).value - estimateAt(second).value));
  const outside = strategies.filter((position) => {
    const values = results[position].estimates.map((estimate) => estimate?.value ?? NaN);
    return brokenLimits(ranking, values).length > 0;
  });

  // The best of those that are left shares its rank with all that cannot be told from it.
  /** @type {Standing["ranked"]} */
  const ranked = [];
  let left = strategies.filter((position) => !outside.includes(position));
  while (left.length) {
    const best = estimateAt(left[0]);
    const level = left.filter((position) => !areApart(best, estimateAt(position)));
    const rank = ranked.length + 1;
    ranked.push(...level.map((position) => ({ position, rank, isShared: level.length > 1 })));
    left = left.filter((position) => !level.includes(position));
  }
  const leaders = ranked.filter(({ rank }) => rank === 1).map(({ position }) => position);
  return { obstacle: null, hindering: [], ranked, leaders, outside };
}
