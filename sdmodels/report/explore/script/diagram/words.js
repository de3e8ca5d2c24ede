/** The inspector's sentences about a variable's numbers. */

import { exact, rounded, withUnit } from "../numbers.js";
import { DIGITS, readingOf } from "./readings.js";

/** @import { Content, State, Variable } from "../types" */

/**
 * A variable's value in the selected plan: the one that it keeps, or the one at which it ends.
 * @param {Variable} variable
 * @param {State} state
 * @param {Content} content
 */
export function valueText({ key, kind, unit }, state, content) {
  const { plan, failure } = state.results[state.selectedPlan];
  const { curves, unchanged, isSteady } = readingOf([key], state);
  if (kind === "lookup") {
    return "";
  }
  if (failure !== null) {
    return "The run failed, so it has no value.";
  }
  if (!curves.length) {
    return "This page does not record its values.";
  }
  const [now, before] = [...curves, ...unchanged].map(({ values }) => {
    const last = values[values.length - 1];
    return withUnit(kind === "constant" && isSteady ? exact(last) : rounded(last, DIGITS), unit);
  });
  const subject = state.results.length > 1 ? `With “${plan.label}”, it` : "It";
  const comparison = before ? ` Without your changes: ${before}.` : "";
  let mode = content.sampling?.simulatedSeries.includes(key) ? " in expected mode" : "";
  if (curves[0].isMean) {
    mode = " as a mean over histories";
  }
  return `${subject} ${isSteady ? "is" : "ends at"} ${now}${mode}.${comparison}`;
}

/**
 * Says what the lines in a variable's graph are, if there is more than one kind.
 * @param {string} key
 * @param {State} state
 */
export function lineKey(key, state) {
  const selected = state.results[state.selectedPlan];
  const sentences = [];
  if (state.results.length > 1) {
    sentences.push(...(selected.failure === null ? [`Bold: “${selected.plan.label}”.`] : []));
    sentences.push("Thin: the other plans.");
  }
  if (readingOf([key], state).unchanged.length) {
    sentences.push("Dashed: without your changes.");
  }
  if (selected.band(key)) {
    sentences.push("Band: the 5th to 95th percentile over the uncertain inputs.");
  }
  return sentences.join(" ");
}
