/** The key to the bars, which also gives the parts of the selected plan's cost in figures. */

import { html } from "../dom.js";
import { formatFor } from "../numbers.js";
import { fillOf, REST_OF_COST } from "./bars.js";
import { setText } from "./elements.js";
import { estimateOf } from "./standing.js";
import { changeText, namesOf } from "./wording.js";

/** @import { Content } from "../types" */
/** @import { Stack } from "./bars.js" */
/** @import { View } from "./view.js" */

/**
 * @param {Content} content
 * @param {number} quantity
 * @param {number[]} parts
 */
export function createBarKey(content, quantity, parts) {
  const labels = [...parts.map((part) => content.quantities[part].label), REST_OF_COST];
  const entries = labels.map((label, position) => {
    const figure = html("b");
    const change = html("span", { class: "results-change" });
    const swatch = html("span", { class: `bar-swatch ${fillOf(position, labels.length)}` });
    const item = html("li", {}, swatch, html("span", {}, label), html("span", {}, figure, " ", change));
    return { item, figure, change };
  });
  const title = html("p", { class: "quiet" });
  const list = html("ul", {}, ...entries.map(({ item }) => item));
  return {
    element: html("div", { class: "bar-key" }, title, list),
    /**
     * @param {View} view
     * @param {(Stack | null)[]} stacks By plan.
     * @param {(Stack | null)[]} unchangedStacks
     */
    update({ state }, stacks, unchangedStacks) {
      const selected = state.selectedPlan;
      const { unit } = content.quantities[quantity];
      const stack = stacks[selected];
      const restBefore = unchangedStacks[selected]?.parts?.at(-1);
      const largest = Math.max(0, ...(stack?.parts ?? []).map(Math.abs));
      const format = formatFor([largest], { unit });
      const owner = content.plans.length > 1 ? ` in ${namesOf([content.plans[selected]])}` : "";
      setText(title, `The parts${stack?.parts ? owner + (unit && `, in ${unit}`) : ""}:`);
      list.classList.toggle("is-provisional", stack?.isFinal === false);

      entries.forEach(({ figure, change }, position) => {
        const value = stack?.parts?.[position];
        setText(figure, value === undefined ? "" : format.fine(value));
        let now = estimateOf(state.results[selected], parts[position]);
        let before = estimateOf(state.unchanged[selected], parts[position]);
        if (position === parts.length && value !== undefined && restBefore !== undefined) {
          const stdError = estimateOf(state.results[selected], quantity)?.stdError ?? 0;
          now = { value, stdError, isFinal: Boolean(stack?.isFinal) };
          before = { value: restBefore, stdError, isFinal: true };
        }
        setText(change, value === undefined ? "" : changeText(now, before, format));
      });
      entries[parts.length].item.hidden = ![...stacks, ...unchangedStacks].some((each) =>
        each?.parts?.at(-1),
      );
    },
  };
}
