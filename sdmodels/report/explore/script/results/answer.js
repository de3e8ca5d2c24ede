/** The answer in words: which plan wins now, and how that differs from the unchanged study. */

import { withUnit } from "../numbers.js";
import { decidingQuantities, RANKING_ERRORS } from "../plans.js";
import { areApart, areEqual, estimateOf } from "./standing.js";
import { limitsText, namesOf, superlative } from "./wording.js";

/** @import { Estimate, Ranking } from "../types" */
/** @import { Standing } from "./standing.js" */
/** @import { View } from "./view.js" */

/**
 * @typedef {object} Answer
 * @property {string} headline One short sentence that can stand alone.
 * @property {string[]} details
 */

/**
 * @param {View} view
 * @returns {Answer}
 */
export function answerOf(view) {
  const { content, state, standing } = view;
  if (state.results.every((result) => result.failure !== null)) {
    const headline =
      state.results.length > 1 ? "All runs failed, so there are no results." : "The run failed.";
    return { headline, details: view.isChanged ? ["Change the inputs back, or reset them."] : [] };
  }
  if (!content.ranking || !standing) {
    return content.kind === "model" ? stocksAnswer(view) : valueAnswer(view, content.ranking?.quantity ?? 0);
  }
  if (standing.obstacle) {
    return obstacleAnswer(view, content.ranking, standing);
  }
  if (!standing.leaders.length) {
    const headline = "No strategy keeps to the limits.";
    const limits = `They are: ${limitsText(content, content.ranking)}.`;
    return { headline, details: [limits, ...comparison(view, content.ranking, standing)] };
  }
  return winnerAnswer(view, content.ranking, standing);
}

/**
 * @param {View} view
 * @param {Ranking} ranking
 * @param {Standing} standing
 * @returns {Answer}
 */
function obstacleAnswer({ content, state }, ranking, { obstacle, hindering }) {
  const names = namesOf(hindering.map((position) => content.plans[position]));
  if (obstacle === "failed") {
    const headline = hindering.length > 1 ? "Some runs failed" : "A run failed";
    return {
      headline: `${headline}, so there is no ranking.`,
      details: [`There are no results for ${names}.`],
    };
  }
  /** @param {(estimate: Estimate | null) => boolean} applies */
  const labelsWhere = (applies) =>
    decidingQuantities(ranking)
      .filter((quantity) =>
        hindering.some((position) => applies(estimateOf(state.results[position], quantity))),
      )
      .map((quantity) => content.quantities[quantity].label)
      .join(" and ");
  if (obstacle === "simulating") {
    const awaited = labelsWhere((estimate) => !estimate?.isFinal);
    return {
      headline: "The ranking is not known yet.",
      details: [`It depends on ${awaited}, for which histories are being simulated.`],
    };
  }
  const missing = labelsWhere((estimate) => Number.isNaN(estimate?.value));
  return {
    headline: "The strategies cannot be ranked.",
    details: [`The model gives :NA: (not available) for ${missing} in ${names}.`],
  };
}

/**
 * @param {View} view
 * @param {Ranking} ranking
 * @param {Standing} standing
 * @returns {Answer}
 */
function winnerAnswer(view, ranking, standing) {
  const { content, state, formats, isChanged, unchangedStanding } = view;
  const { leaders, ranked } = standing;
  const format = formats[ranking.quantity];
  const best = superlative(ranking);
  /** @param {number} position */
  const valueAt = (position) => state.results[position].estimates[ranking.quantity]?.value ?? NaN;
  const value = valueAt(leaders[0]);
  const names = namesOf(leaders.map((position) => content.plans[position]));
  const label = content.quantities[ranking.quantity].label;
  const figure = best === "cheapest" ? `at ${format.full(value)}` : `with ${label} at ${format.full(value)}`;
  const limits = ranking.limits.length > 1 ? "limits" : "limit";
  // Without this, a cheaper plan further down would seem to contradict the headline.
  const within = standing.outside.length ? ` within the ${limits}` : "";
  const details = comparison(view, ranking, standing);

  if (leaders.length > 1) {
    if (leaders.every((position) => areEqual(valueAt(position), value))) {
      return { headline: `${names} tie as ${best}${within}, ${figure}.`, details };
    }
    const reason = `They lead${within}, ${figure}, and differ by less than ${RANKING_ERRORS} standard errors.`;
    return { headline: `${names} are too close to call.`, details: [reason, ...details] };
  }
  let when = "";
  if (isChanged && !unchangedStanding?.obstacle) {
    when = unchangedStanding?.leaders.join() === leaders.join() ? "still " : "now ";
  }
  if (ranked.length === 1) {
    return { headline: `Only ${names} keeps to the ${limits}, ${figure}.`, details };
  }
  const next = ranked[1].position;
  const gap = withUnit(format.difference(valueAt(next), value), format.unit);
  const lead = best === "cheapest" ? `costs ${gap} more` : `has ${label} at ${format.full(valueAt(next))}`;
  details.push(
    `The runner-up ${isChanged ? "now " : ""}is ${namesOf([content.plans[next]])}, which ${lead}.`,
  );
  return { headline: `${names} is ${when}${best}${within}, ${figure}.`, details };
}

/**
 * What the unchanged study said, if an input has been changed.
 * @param {View} view
 * @param {Ranking} ranking
 * @param {Standing} standing
 */
function comparison({ content, state, isChanged, unchangedStanding, formats }, ranking, { leaders }) {
  if (!isChanged || !unchangedStanding || unchangedStanding.obstacle) {
    return [];
  }
  const before = unchangedStanding.leaders;
  if (!before.length) {
    return ["In the unchanged study, no strategy kept to the limits."];
  }
  const value = state.unchanged[before[0]].estimates[ranking.quantity]?.value ?? NaN;
  const text = formats[ranking.quantity].full(value);
  if (before.length === 1 && before.join() === leaders.join()) {
    const isSame = areEqual(value, state.results[before[0]].estimates[ranking.quantity]?.value ?? NaN);
    return [isSame ? "That is as in the unchanged study." : `In the unchanged study it was at ${text}.`];
  }
  const names = namesOf(before.map((position) => content.plans[position]));
  const led = before.length > 1 ? "shared the lead" : `was ${superlative(ranking)}`;
  return [`In the unchanged study, ${names} ${led}, at ${text}.`];
}

/**
 * Without a ranking, the answer is the selected plan's leading output.
 * @param {View} view
 * @param {number} quantity
 * @returns {Answer}
 */
function valueAnswer({ content, state, isChanged, formats }, quantity) {
  const result = state.results[state.selectedPlan];
  const inPlan = content.plans.length > 1 ? ` in ${namesOf([result.plan])}` : "";
  if (result.failure !== null) {
    return { headline: `The run failed${inPlan}.`, details: [] };
  }
  const { label } = content.quantities[quantity];
  const now = estimateOf(result, quantity);
  if (!now?.isFinal) {
    return { headline: `${label}${inPlan} is being simulated.`, details: [] };
  }
  const { full } = formats[quantity];
  const before = estimateOf(state.unchanged[state.selectedPlan], quantity);
  const verb = content.kind === "model" ? "ends at" : "is";
  const details = [];
  if (isChanged && before?.isFinal) {
    const isSame = areEqual(now.value, before.value);
    const isNoise = !isSame && Number.isFinite(now.value - before.value) && !areApart(now, before);
    const was = `In the unchanged ${content.kind} it was ${full(before.value)}`;
    const change = isNoise ? `${was}, which is within the sampling error.` : `${was}.`;
    details.push(isSame ? `That is as in the unchanged ${content.kind}.` : change);
  }
  return { headline: `${label}${inPlan} ${verb} ${full(now.value)}.`, details };
}

/**
 * A model's answer is the first stock that the changes have moved, and one with a chart if there is one.
 * @param {View} view
 * @returns {Answer}
 */
function stocksAnswer(view) {
  const { content, state, isChanged } = view;
  const stocks = [...content.quantities.keys()];
  if (!stocks.length) {
    return { headline: "The model has no stocks.", details: ["Its variables can be shown over time below."] };
  }
  const moved = stocks.filter((stock) => {
    const now = estimateOf(state.results[0], stock);
    return !areEqual(now?.value ?? NaN, estimateOf(state.unchanged[0], stock)?.value ?? NaN);
  });
  const candidates = moved.length ? moved : stocks;
  const charted = candidates.find((stock) => state.plotted.includes(content.quantities[stock].key));
  const { headline, details } = valueAnswer(view, charted ?? candidates[0]);
  if (stocks.length > 1) {
    const total = stocks.length.toLocaleString("en");
    const count = moved.length.toLocaleString("en");
    details.push(
      isChanged
        ? `The changes move ${count} of the ${total} final values.`
        : `The model has ${total} stocks.`,
    );
  }
  return { headline, details };
}
