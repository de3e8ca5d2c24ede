/** How each output of the selected plan varies over the uncertain inputs. */

import { html } from "../dom.js";
import { formatFor } from "../numbers.js";
import { setAttribute, setText } from "./elements.js";
import { AWAITED, namesOf, titled } from "./wording.js";

/** @import { Content } from "../types" */
/** @import { View } from "./view.js" */

const COLUMNS = ["5th percentile", "Mean", "95th percentile"];

/** @param {Content} content */
export function createSpreads(content) {
  const rows = content.quantities.flatMap(({ label, unit, isShare, isOutput }, quantity) => {
    if (!isOutput || !content.sampling) {
      return [];
    }
    const cells = COLUMNS.map(() => html("td", { class: "number" }));
    const row = html("tr", {}, html("th", { scope: "row" }, titled(label, isShare ? "%" : unit)), ...cells);
    return [{ quantity, isShare, row, cells }];
  });
  const headings = COLUMNS.map((title) => html("th", { scope: "col", class: "number" }, title));
  const head = html("thead", {}, html("tr", {}, html("th", { scope: "col" }, "Result"), ...headings));
  const body = html("tbody", {}, ...rows.map(({ row }) => row));
  const summary = html("summary");
  const table = html("div", { class: "scroll" }, html("table", {}, head, body));
  const element = html("details", { class: "results-spreads", hidden: true }, summary, table);
  return {
    element,
    /** @param {View} view */
    update({ state }) {
      const { plan, spreads, failure } = state.results[state.selectedPlan];
      // Once shown it stays, so that the page does not jump at each change.
      element.hidden &&= !spreads.some(Boolean);
      const owner = content.plans.length > 1 ? ` of ${namesOf([plan])}` : "";
      setText(summary, `The results${owner} over the uncertain inputs`);
      setAttribute(body, "aria-busy", state.activity ? "true" : null);
      const absence = state.activity && failure === null ? AWAITED : "\u2013";
      for (const { quantity, isShare, cells } of rows) {
        const spread = failure === null ? spreads[quantity] : null;
        const values = spread ? [spread.low, spread.mean, spread.high] : [];
        const { fine } = formatFor(values, { isShare });
        cells.forEach((cell, column) => setText(cell, spread ? fine(values[column]) : absence));
      }
    },
  };
}
