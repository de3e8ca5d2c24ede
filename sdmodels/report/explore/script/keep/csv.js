/** The table of results as CSV, written as sdmodels/files/output.py writes the study's tables. */

import { valuesOf } from "../plans.js";

/** @import { Content, PlanResult, State } from "../types" */
/** @typedef {string | number | undefined} Cell */
/** @typedef {{ heading: string, cell: (result: PlanResult) => Cell }} Column */

/** Text that a spreadsheet would run as a formula. Leading apostrophes count, so that it can be undone. */
const FORMULA = /^'*\s*[=+\-@]/;
const BEYOND_ASCII = /[\u0080-\uffff]/;
const BYTE_ORDER_MARK = "\ufeff";

/** @param {Cell} cell */
function cellText(cell) {
  if (typeof cell !== "string") {
    return Number.isFinite(cell) ? String(cell) : "";
  }
  const safe = FORMULA.test(cell) ? `'${cell}` : cell;
  return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/**
 * Why there is no table to save now. It is empty if there is one.
 * @param {State} state
 */
export function reasonForNoTable({ results }) {
  const successes = results.filter((result) => result.failure === null);
  if (successes.length === 0) {
    return "There are no results, since the run failed.";
  }
  const isFinal = successes.every((result) => result.estimates.every((estimate) => estimate?.isFinal));
  return isFinal ? "" : "It can be saved once all histories have been simulated.";
}

/**
 * A row for each plan, with its results and the value that it used of each changed input.
 * A plan that failed has the reason in place of results.
 * @param {Content} content
 * @param {State} state
 */
export function tableText(content, { results, changes }) {
  /** @type {Column[]} */
  const columns = [{ heading: "scenario", cell: ({ plan }) => plan.name }];
  content.quantities.forEach(({ name, isSimulated }, position) => {
    columns.push({ heading: name, cell: ({ estimates }) => estimates[position]?.value });
    if (isSimulated) {
      columns.push({ heading: `std error: ${name}`, cell: ({ estimates }) => estimates[position]?.stdError });
    }
  });
  for (const { key, name } of content.inputs.filter((input) => changes.has(input.key))) {
    columns.push({ heading: `set: ${name}`, cell: ({ plan }) => valuesOf(plan, changes).get(key) });
  }
  if (results.some((result) => result.failure !== null)) {
    columns.push({ heading: "failure", cell: ({ failure }) => failure ?? "" });
  }

  const rows = [
    columns.map((column) => column.heading),
    ...results.map((result) => columns.map((column) => column.cell(result))),
  ];
  const text = rows.map((row) => `${row.map(cellText).join(",")}\n`).join("");
  // Excel needs the mark to read anything beyond ASCII.
  return BEYOND_ASCII.test(text) ? BYTE_ORDER_MARK + text : text;
}
