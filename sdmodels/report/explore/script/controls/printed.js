/** The changes as a table, which takes the place of the sliders on paper. */

import { html } from "../dom.js";
import { listing } from "../names.js";
import { settingText } from "./words.js";

/** @import { Changes, Content } from "../types" */

/**
 * @param {Content} content
 * @param {Changes} changes
 */
export function printedChanges(content, changes) {
  if (changes.size === 0) {
    return html("p", {}, `No input is changed from the ${content.kind}.`);
  }
  const rows = content.inputs
    .filter((input) => changes.has(input.key))
    .map((input) => {
      const holders = content.plans.filter((plan) => plan.held.includes(input.key));
      const exception = holders.length ? `Not in ${listing(holders.map((plan) => `“${plan.label}”`))}.` : "";
      return html(
        "tr",
        {},
        html("th", { scope: "row" }, input.label, html("div", { class: "quiet" }, exception)),
        html("td", { class: "number" }, settingText(input, input.value)),
        html("td", { class: "number" }, html("b", {}, settingText(input, changes.get(input.key) ?? NaN))),
        html("td", {}, input.unit),
      );
    });
  const headings = html(
    "tr",
    {},
    html("th", {}, "Changed input"),
    html("th", { class: "number" }, "Was"),
    html("th", { class: "number" }, "Now"),
    html("th", {}, "Unit"),
  );
  return html("table", {}, html("thead", {}, headings), html("tbody", {}, ...rows));
}
