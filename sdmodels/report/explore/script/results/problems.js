/** The failures and the warnings of the runs. Plans that share one are named together. */

import { html } from "../dom.js";
import { setParagraphs } from "./elements.js";
import { namesOf } from "./wording.js";

/** @import { Plan, PlanResult } from "../types" */
/** @import { View } from "./view.js" */

export function createFailures() {
  const element = html("div", { class: "failure results-problems", role: "alert" });
  return {
    element,
    /** @param {View} view */
    update({ state: { results } }) {
      const failures = plansByMessage(results, ({ failure }) => (failure === null ? [] : [failure]));
      const texts = failures.map(([message, plans]) => {
        if (plans.length === results.length) {
          return `${plans.length > 1 ? "Every plan's run" : "The run"} failed. ${message}`;
        }
        return `The ${plans.length > 1 ? "runs" : "run"} of ${namesOf(plans)} failed. ${message}`;
      });
      setParagraphs(element, texts);
    },
  };
}

export function createWarnings() {
  const element = html("div", { class: "notice results-problems" });
  return {
    element,
    /** @param {View} view */
    update({ state: { results } }) {
      const warnings = plansByMessage(results, (result) => (result.failure === null ? result.warnings : []));
      const texts = warnings.map(([message, plans]) =>
        plans.length === results.length ? `Warning: ${message}` : `Warning for ${namesOf(plans)}: ${message}`,
      );
      setParagraphs(element, texts);
    },
  };
}

/**
 * @param {PlanResult[]} results
 * @param {(result: PlanResult) => string[]} messagesOf
 */
function plansByMessage(results, messagesOf) {
  /** @type {Map<string, Plan[]>} */
  const plans = new Map();
  for (const result of results) {
    for (const message of new Set(messagesOf(result))) {
      plans.set(message, [...(plans.get(message) ?? []), result.plan]);
    }
  }
  return [...plans];
}
