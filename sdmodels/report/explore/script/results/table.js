/**
 * The results table. Scripts outside the project read its cells: each has `data-scenario` and `data-output`, and
 * has `data-value`, in full precision, just while its number is final and belongs to the present inputs.
 */

import { html } from "../dom.js";
import { planButton, selectOnClick, setAttribute, setText } from "./elements.js";
import { areEqual, estimateOf } from "./standing.js";
import { AWAITED, changeText, errorText } from "./wording.js";

/** @import { Content, Store } from "../types" */
/** @import { View } from "./view.js" */

// A long list is cut into groups, of which the browser lays out only those in sight.
const ROWS_PER_GROUP = 40;

/** @param {Store} store */
export function createTable(store) {
  const { content } = store;
  const outputs = [...content.quantities.keys()].filter((quantity) => content.quantities[quantity].isOutput);
  const table = content.plans.length > 1 ? tableOfPlans(store, outputs) : listOfOnePlan(content, outputs);
  const key = html("p", { class: "quiet" });
  const frame = html("div", { class: "scroll", tabindex: 0 }, table.element);
  frame.classList.toggle("results-long", content.plans.length === 1 && outputs.length > ROWS_PER_GROUP);
  const title = content.kind === "model" ? "Final values of the stocks" : "All results";
  const element = html(
    "div",
    { class: "results-table", hidden: !outputs.length },
    html("h3", {}, title),
    frame,
    key,
  );
  return {
    element,
    /** @param {View} view */
    update(view) {
      element.classList.toggle("is-changed", view.isChanged);
      table.update(view);
      setText(key, keyText(view, outputs));
    },
  };
}

/**
 * A row for each plan, and a column for each output.
 * @param {Store} store
 * @param {number[]} outputs
 */
function tableOfPlans(store, outputs) {
  const { content } = store;
  const headings = outputs.map((quantity) =>
    html(
      "th",
      { scope: "col", class: "number" },
      content.quantities[quantity].label,
      unitOf(content, quantity),
    ),
  );
  const rows = content.plans.map((_, position) => {
    const button = planButton(store, position);
    const cells = outputs.map((quantity) => createCell(content, position, quantity));
    const row = html("tr", {}, html("th", { scope: "row" }, button));
    for (const cell of cells) {
      cell.element.append(cell.change);
      row.append(cell.element);
    }
    selectOnClick(store, position, row);
    return { row, button, cells };
  });
  const head = html("thead", {}, html("tr", {}, html("th", { scope: "col" }, "Plan"), ...headings));
  return {
    element: html("table", { class: "results-grid" }, head, html("tbody", {}, ...rows.map(({ row }) => row))),
    /** @param {View} view */
    update(view) {
      rows.forEach(({ row, button, cells }, position) => {
        row.classList.toggle("is-selected", position === view.state.selectedPlan);
        setAttribute(button, "aria-pressed", String(position === view.state.selectedPlan));
        cells.forEach((cell) => cell.update(view));
      });
    },
  };
}

/**
 * A row for each output, with its unchanged value beside it.
 * @param {Content} content
 * @param {number[]} outputs
 */
function listOfOnePlan(content, outputs) {
  const titles = ["Now", "Unchanged", "Change"].map((title) =>
    html("th", { scope: "col", class: "number" }, title),
  );
  const first = html("th", { scope: "col" }, content.kind === "model" ? "Stock" : "Result");
  const element = html(
    "table",
    { class: "results-list" },
    html("thead", {}, html("tr", {}, first, ...titles)),
  );
  const rows = outputs.map((quantity, count) => {
    const cell = createCell(content, 0, quantity);
    const before = html("td", { class: "number" });
    const name = html("th", { scope: "row" }, content.quantities[quantity].label, unitOf(content, quantity));
    if (count % ROWS_PER_GROUP === 0) {
      element.append(html("tbody"));
    }
    const change = html("td", { class: "number" }, cell.change);
    element.lastElementChild?.append(html("tr", {}, name, cell.element, before, change));
    return { quantity, cell, before };
  });
  return {
    element,
    /** @param {View} view */
    update(view) {
      const { results, unchanged } = view.state;
      for (const { quantity, cell, before } of rows) {
        cell.update(view);
        const estimate =
          view.isChanged && results[0].failure === null ? estimateOf(unchanged[0], quantity) : null;
        setText(before, estimate ? view.formats[quantity].fine(estimate.value) : "");
      }
    },
  };
}

/**
 * A cell, and the element for its change from the unchanged study, which the caller places.
 * @param {Content} content
 * @param {number} position
 * @param {number} quantity
 */
function createCell(content, position, quantity) {
  const figure = html("span");
  const error = html("span", { class: "results-error" });
  const change = html("span", { class: "results-change" });
  const names = {
    "data-scenario": content.plans[position].name,
    "data-output": content.quantities[quantity].name,
  };
  const element = html("td", { class: "number", ...names }, figure, error);
  return {
    element,
    change,
    /** @param {View} view */
    update({ state, formats }) {
      const format = formats[quantity];
      const hasFailed = state.results[position].failure !== null;
      const estimate = estimateOf(state.results[position], quantity);
      setAttribute(element, "data-value", estimate?.isFinal ? String(estimate.value) : null);
      setAttribute(element, "aria-busy", hasFailed || estimate?.isFinal ? null : "true");
      setAttribute(figure, "class", hasFailed ? "results-failed" : null);
      const absence = hasFailed ? "failed" : AWAITED;
      setText(figure, estimate ? format.bare(estimate.value) : absence);
      setText(error, estimate ? errorText(estimate, format) : "");
      setText(change, changeText(estimate, estimateOf(state.unchanged[position], quantity), format));
    },
  };
}

/**
 * @param {Content} content
 * @param {number} quantity
 */
function unitOf(content, quantity) {
  const { unit, isShare, isSimulated } = content.quantities[quantity];
  const text = isShare ? "%" : unit;
  return html("span", { class: "results-unit" }, text && ` ${text}`, isSimulated ? "\u00a0\u2020" : "");
}

/**
 * What the table's signs mean.
 * @param {View} view
 * @param {number[]} outputs
 */
function keyText({ content, state, isChanged }, outputs) {
  const sentences = [];
  const simulated = outputs.filter((quantity) => content.quantities[quantity].isSimulated);
  if (isChanged && content.plans.length > 1) {
    sentences.push("Under a figure is its change from the unchanged study.");
  }
  if (simulated.length) {
    sentences.push("\u2020 marks a mean over simulated histories, and \u00b1 its standard error.");
  }
  const hasMoved = simulated.some((quantity) =>
    state.results.some((result, position) => {
      const before = estimateOf(state.unchanged[position], quantity);
      return !areEqual(estimateOf(result, quantity)?.value ?? NaN, before?.value ?? NaN);
    }),
  );
  if (hasMoved) {
    sentences.push("Grey italics are provisional, and \u2248 is a change within the sampling error.");
  }
  return sentences.join(" ");
}
