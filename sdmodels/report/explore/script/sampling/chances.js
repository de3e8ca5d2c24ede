/** Each strategy's chance of ranking first, by the rules of study/recommendation.py and analyses/decision. */

import { ROUND_OFF } from "../numbers.js";
import { brokenLimits, RANKING_ERRORS } from "../plans.js";
import { addMultiple, deviation, difference, mean, midpoints } from "./statistics.js";

/** @import { Content, Ranking } from "../types" */
/** @import { Denoiser } from "./denoise.js" */
/** @import { Halves, PlanSample } from "./spreads.js" */
/** @import { DrawData } from "./types" */

// The standard error of a difference between two plans comes from this many batches of draws.
const BATCHES = 8;

/**
 * A strategy's scores are the ranked quantity, with the sign that makes less better.
 * @typedef {object} Rival
 * @property {number} plan
 * @property {boolean} keepsLimits At the usual values of the inputs.
 * @property {number} usualScore
 * @property {number} meanScore
 * @property {Halves} scores
 */

/**
 * By plan, the share of the draws in which it scores best. It is null for a plan that does not compete, and
 * for all if a strategy has failed.
 * @param {Content} content
 * @param {DrawData} data
 * @param {PlanSample[]} samples
 * @param {number} count The draws that have been run.
 * @param {Denoiser} denoiser
 * @returns {(number | null)[]}
 */
export function chancesFirst({ plans, ranking }, data, samples, count, denoiser) {
  /** @type {(number | null)[]} */
  const chances = plans.map(() => null);
  const strategies = [...plans.keys()].filter((plan) => plans[plan].isStrategy);
  if (!ranking || strategies.some((plan) => !samples[plan].draws)) {
    return chances;
  }
  const { availability } = ranking;
  const eligible = strategies.filter(
    (plan) =>
      availability === null || samples[plan].usual[availability] >= (data.minAvailability ?? -Infinity),
  );
  const rivals = compared(eligible.map((plan) => rivalOf(ranking, plan, samples[plan], count)));
  if (rivals.length < 2) {
    return chances;
  }

  // The noise is removed from the differences, in which the common random numbers leave little of it.
  const best = least(rivals, (rival) => rival.meanScore);
  const scores = rivals.map((rival) =>
    addMultiple(midpoints(...best.scores), 1, denoiser.withoutNoise(differences(rival, best))),
  );
  const wins = rivals.map(() => 0);
  for (let draw = 0; draw < count; draw++) {
    const lowest = Math.min(...scores.map((ofRival) => ofRival[draw]));
    const winners = [...rivals.keys()].filter(
      (at) => scores[at][draw] <= lowest + ROUND_OFF * Math.abs(lowest),
    );
    winners.forEach((at) => (wins[at] += 1 / winners.length));
  }
  rivals.forEach((rival, at) => (chances[rival.plan] = wins[at] / count));
  return chances;
}

/**
 * @param {Ranking} ranking
 * @param {number} plan
 * @param {PlanSample} sample
 * @param {number} count
 * @returns {Rival}
 */
function rivalOf(ranking, plan, sample, count) {
  const [first, second] = sample
    .halves(ranking.quantity, count)
    .map((half) => half.map((value) => ranking.sign * value));
  return {
    plan,
    keepsLimits: brokenLimits(ranking, sample.usual).length === 0,
    usualScore: ranking.sign * sample.usual[ranking.quantity],
    meanScore: mean(midpoints(first, second)),
    scores: [first, second],
  };
}

/**
 * A strategy that beats the recommended plan only by breaking a limit would be an unfair comparison. The
 * leader at the usual values is recommended, unless another is clearly better on average.
 * @param {Rival[]} strategies
 */
function compared(strategies) {
  const candidates = strategies.filter((strategy) => strategy.keepsLimits);
  if (candidates.length === 0) {
    return [];
  }
  const leader = least(candidates, (candidate) => candidate.usualScore);
  const bestOnAverage = least(candidates, (candidate) => candidate.meanScore);
  const recommended = areApart(bestOnAverage, leader) ? bestOnAverage : leader;
  return strategies.filter(
    (strategy) => strategy.keepsLimits || strategy.usualScore > recommended.usualScore,
  );
}

/**
 * The standard error is the larger of that by batch means and that of the histories' noise.
 * @param {Rival} first
 * @param {Rival} second
 */
function areApart(first, second) {
  const halves = differences(first, second);
  const byDraw = midpoints(...halves);
  const size = byDraw.length / BATCHES;
  const batchMeans = new Float64Array(BATCHES).map((_, at) =>
    mean(byDraw.subarray(at * size, (at + 1) * size)),
  );
  const batchError = deviation(batchMeans) / Math.sqrt(BATCHES - 1);
  const noiseError = deviation(difference(...halves)) / 2 / Math.sqrt(byDraw.length);
  const margin = RANKING_ERRORS * Math.max(batchError, noiseError) + ROUND_OFF * Math.abs(first.meanScore);
  return Math.abs(first.meanScore - second.meanScore) > margin;
}

/**
 * @param {Rival} first
 * @param {Rival} second
 * @returns {Halves}
 */
function differences(first, second) {
  return [difference(first.scores[0], second.scores[0]), difference(first.scores[1], second.scores[1])];
}

/**
 * The first of those with the least score.
 * @param {Rival[]} rivals
 * @param {(rival: Rival) => number} score
 */
function least(rivals, score) {
  return rivals.reduce((best, rival) => (score(rival) < score(best) ? rival : best));
}
