/** Says where the page's ranking may mislead, or may differ from the report's recommendation. */

import { RANKING_ERRORS } from "../plans.js";
import { areEqual, estimateOf } from "./standing.js";
import { namesOf, superlative } from "./wording.js";

/** @import { PlanResult, Ranking } from "../types" */
/** @import { Standing } from "./standing.js" */
/** @import { View } from "./view.js" */

/**
 * What qualifies the ranking, in whole sentences.
 * @param {View} view
 */
export function cautionsOf({ content, state, standing, unchangedStanding, formats }) {
  const { ranking, plans } = content;
  const cautions = [];
  if (ranking && standing && unchangedStanding && !standing.obstacle) {
    const best = superlative(ranking);
    const recommended = plans.findIndex((plan) => plan.isRecommended);
    if (recommended >= 0 && !unchangedStanding.obstacle && !unchangedStanding.leaders.includes(recommended)) {
      cautions.push(
        `The report recommends ${namesOf([plans[recommended]])}, which in the unchanged study is ${best} on average ` +
          "over the uncertain inputs. This page ranks the plans at the values that the inputs show.",
      );
    }
    const onAverage =
      state.changes.size && !state.activity ? bestOnAverage(ranking, standing, state.results) : null;
    if (onAverage && !standing.leaders.includes(onAverage.position)) {
      cautions.push(
        `On average over the draws of the uncertain inputs, ${namesOf([plans[onAverage.position]])} is ${best}, at ` +
          `${formats[ranking.quantity].full(onAverage.mean)}. A report goes by that mean if its lead is clear.`,
      );
    }
    const borderline = state.results.filter(
      (result) => result.plan.isStrategy && isNearLimit(ranking, result),
    );
    if (borderline.length) {
      const names = namesOf(borderline.map(({ plan }) => plan));
      cautions.push(`The histories cannot tell for sure on which side of a limit to put ${names}.`);
    }
  }
  return cautions;
}

/**
 * The strategy within the limits that has the best mean over the uncertain inputs, if that beats the leader's.
 * @param {Ranking} ranking
 * @param {Standing} standing
 * @param {PlanResult[]} results
 */
function bestOnAverage({ quantity, sign }, { ranked }, results) {
  const means = ranked.map(({ position }) => ({
    position,
    mean: results[position].spreads[quantity]?.mean ?? NaN,
  }));
  if (!means.length || means.some(({ mean }) => Number.isNaN(mean))) {
    return null;
  }
  const best = means.reduce((first, second) => (sign * second.mean < sign * first.mean ? second : first));
  return areEqual(best.mean, means[0].mean) ? null : best;
}

/**
 * Whether a limited quantity is within its sampling error of the limit.
 * @param {Ranking} ranking
 * @param {PlanResult} result
 */
function isNearLimit({ limits }, result) {
  return limits.some(({ quantity, low, high }) => {
    const { value, stdError } = estimateOf(result, quantity) ?? { value: NaN, stdError: 0 };
    return [low, high].some((bound) => bound !== null && Math.abs(value - bound) < RANKING_ERRORS * stdError);
  });
}
