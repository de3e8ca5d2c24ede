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
 * Whether some of its means over histories are not final yet.
 * @param {PlanResult} result
 */
export function isUnfinished({ failure, estimates }) {
  return failure === null && estimates.some((estimate) => !estimate?.isFinal);
}

/** @param {PlanResult} result */
function remarkOn(result) {
  return result.failure ?? (isUnfinished(result) ? "The empty cells had not been simulated yet." : "");
}

/**
 * A row for each plan, with its results and the value that it used of each changed input.
 * A result that failed or is not final is left empty, and a remark says why.
 * @param {Content} content
 * @param {State} state
 */
export function tableText(content, { results, changes }) {
  /** @type {Column[]} */
  const columns = [{ heading: "scenario", cell: ({ plan }) => plan.name }];
  content.quantities.forEach(({ name, isSimulated }, position) => {
    const finalOf = (/** @type {PlanResult} */ { estimates }) =>
      estimates[position]?.isFinal ? estimates[position] : null;
    columns.push({ heading: name, cell: (result) => finalOf(result)?.value });
    if (isSimulated) {
      columns.push({ heading: `std error: ${name}`, cell: (result) => finalOf(result)?.stdError });
    }
  });
  for (const { key, name } of content.inputs.filter((input) => changes.has(input.key))) {
    columns.push({ heading: `set: ${name}`, cell: ({ plan }) => valuesOf(plan, changes).get(key) });
  }
  if (results.some(remarkOn)) {
    columns.push({ heading: "remark", cell: remarkOn });
  }

  const rows = [
    columns.map((column) => column.heading),
    ...results.map((result) => columns.map((column) => column.cell(result))),
  ];
  const text = rows.map((row) => `${row.map(cellText).join(",")}\n`).join("");
  // Excel needs the mark to read anything beyond ASCII.
  return BEYOND_ASCII.test(text) ? BYTE_ORDER_MARK + text : text;
}
