/** Puts plans, quantities, limits and changes into words. */

import { listing } from "../names.js";
import { exact, formatFor, NOT_AVAILABLE, signed, withUnit } from "../numbers.js";
import { brokenLimits } from "../plans.js";
import { areApart, areEqual, estimateOf } from "./standing.js";

/** @import { Content, Estimate, Plan, PlanResult, Ranking, State } from "../types" */
/** @import { NumberFormat } from "../numbers.js" */
/** @import { Standing } from "./standing.js" */

export const AWAITED = "\u2026";
const MOST_NAMES = 3;
// Later digits of a limit are its allowance for round-off.
const DIGITS_OF_LIMIT = 9;
// A model's stocks have one digit more than a study's outputs, since a stock may hold a year.
const DIGITS_OF_STOCKS = 4;

/**
 * The format of a quantity, for its values in all plans that ran, now and in the unchanged study.
 * @param {Content} content
 * @param {State} state
 * @param {number} quantity
 * @param {Standing | null} standing
 */
export function quantityFormat(content, { results, unchanged }, quantity, standing) {
  const { ranking } = content;
  const { unit, isShare } = content.quantities[quantity];
  const present = results.flatMap((result) => estimateOf(result, quantity) ?? []);
  const before = unchanged.flatMap((result) => estimateOf(result, quantity) ?? []);
  // While no value is known, the column keeps the unit and the digits that it had.
  const estimates = present.length ? present : before;
  const values = estimates.map(({ value }) => value);

  const gaps = [];
  for (const limit of ranking?.limits.filter((limit) => limit.quantity === quantity) ?? []) {
    gaps.push(
      ...values.map((value) => Math.max((limit.low ?? -Infinity) - value, value - (limit.high ?? Infinity))),
    );
  }
  if (quantity === ranking?.quantity && standing?.leaders.length === 1 && standing.ranked.length > 1) {
    const [first, second] = standing.ranked.map(
      ({ position }) => results[position].estimates[quantity]?.value ?? NaN,
    );
    gaps.push(Math.abs(second - first));
  }
  const stdError = Math.max(0, ...estimates.map((estimate) => estimate.stdError).filter(Number.isFinite));
  const digits = content.kind === "model" ? DIGITS_OF_STOCKS : undefined;
  const sizing = values.some(Boolean) ? values : [...values, ...before.map(({ value }) => value)];
  return formatFor(sizing, { unit, isShare, stdError, digits, gaps });
}

/**
 * How an estimate differs from the unchanged study's. It is empty if it does not, or if that is not known yet.
 * @param {Estimate | null} now
 * @param {Estimate | null} before
 * @param {NumberFormat} format
 */
export function changeText(now, before, format) {
  if (!now?.isFinal || !before?.isFinal || areEqual(now.value, before.value)) {
    return "";
  }
  if (Number.isNaN(now.value) || Number.isNaN(before.value)) {
    return `was ${Number.isNaN(before.value) ? NOT_AVAILABLE : format.fine(before.value)}`;
  }
  return areApart(now, before)
    ? signed(now.value - before.value, format.difference(now.value, before.value))
    : "\u2248";
}

/**
 * An estimate's standard error, as "± 12". It is empty if the estimate is final, and the error is too small
 * to touch the digits that are shown.
 * @param {Estimate} estimate
 * @param {NumberFormat} format
 */
export function errorText({ stdError, isFinal }, format) {
  if (!Number.isFinite(stdError) || (isFinal && stdError < format.place / 2)) {
    return "";
  }
  return `\u00b1\u2009${format.fine(stdError)}`;
}

/**
 * The limits that a plan breaks, as "Availability 99.62%, below 99.7%".
 * @param {Content} content
 * @param {Ranking} ranking
 * @param {PlanResult} result
 */
export function breachText(content, ranking, result) {
  const values = result.estimates.map((estimate) => estimate?.value ?? NaN);
  const breaches = brokenLimits(ranking, values).map(({ quantity, low, high }) => {
    const isBelow = low !== null && values[quantity] < low;
    const bound = (isBelow ? low : high) ?? NaN;
    const value = values[quantity];
    const { label, unit, isShare } = content.quantities[quantity];
    const { full } = formatFor([value], { unit, isShare, gaps: [Math.abs(value - bound)] });
    return `${label} ${full(value)}, ${isBelow ? "below" : "above"} ${givenText(content, quantity, bound)}`;
  });
  return [...new Set(breaches)].join("; ");
}

/**
 * All the limits, as "Availability at least 99.7%".
 * @param {Content} content
 * @param {Ranking} ranking
 */
export function limitsText(content, ranking) {
  const limits = ranking.limits.map(({ quantity, low, high }) => {
    const least = low === null ? [] : [`at least ${givenText(content, quantity, low)}`];
    const most = high === null ? [] : [`at most ${givenText(content, quantity, high)}`];
    return `${content.quantities[quantity].label} ${[...least, ...most].join(" and ")}`;
  });
  return [...new Set(limits)].join("; ");
}

/**
 * What the plan that wins is called.
 * @param {Ranking} ranking
 */
export function superlative({ quantity, cost, sign }) {
  return quantity === cost && sign > 0 ? "cheapest" : "best";
}

/**
 * The plans' names in quotation marks. Of many, only the first few are named.
 * @param {Plan[]} plans
 */
export function namesOf(plans) {
  const names = plans.map(({ label }) => `\u201c${label}\u201d`);
  if (names.length > MOST_NAMES) {
    return `${names.slice(0, MOST_NAMES - 1).join(", ")} and ${names.length - MOST_NAMES + 1} other plans`;
  }
  return listing(names);
}

/**
 * A name, and its unit in brackets if it has one.
 * @param {string} name
 * @param {string} unit
 */
export function titled(name, unit) {
  return unit ? `${name} (${unit})` : name;
}

/**
 * A limit as the study gives it.
 * @param {Content} content
 * @param {number} quantity
 * @param {number} value
 */
function givenText(content, quantity, value) {
  const { unit, isShare } = content.quantities[quantity];
  const given = Number(value.toPrecision(DIGITS_OF_LIMIT));
  return isShare ? `${exact(100 * given)}%` : withUnit(exact(given), unit);
}
