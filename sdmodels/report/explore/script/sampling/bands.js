/** The job that finds the 5th and 95th percentiles of one plan's curves, over the uncertain inputs. */

import { batches, FailedRun, stages } from "./runs.js";
import { percentileRange, zeroColumns } from "./statistics.js";

/** @import { Band } from "../types" */
/** @import { PlanDraws } from "./draws.js" */
/** @import { Work } from "./types" */

// A band has at most this many times, since every draw's value at each of them is kept.
const MAX_TIMES = 400;

/**
 * @param {Map<string, string>} idsByKey The id of the finding for each variable.
 * @param {PlanDraws} draws
 * @param {number} total
 * @returns {Work}
 */
export function* findBands(idsByKey, draws, total) {
  const [first] = draws.run("series", [0]);
  const rows = spacedRows(first.times.length);
  const times = Float64Array.from(rows, (row) => first.times[row]);
  // By key, time and draw.
  const tables = new Map(
    [...idsByKey.keys()]
      .filter((key) => first.series(key))
      .map((key) => [key, zeroColumns(rows.length, total)]),
  );
  let done = 0;
  for (const count of stages(total)) {
    for (const numbers of batches(done, count)) {
      for (const [position, run] of draws.run("series", numbers).entries()) {
        if (run.times.length !== first.times.length || rows.some((row, at) => run.times[row] !== times[at])) {
          throw new FailedRun("The draws have no times in common, since they change the model's clock.");
        }
        for (const [key, table] of tables) {
          const values = /** @type {Float64Array} */ (run.series(key));
          rows.forEach((row, at) => (table[at][numbers[position]] = values[row]));
        }
      }
      yield numbers[0] / total;
    }
    done = count;
    yield [...idsByKey].map(([key, id]) => {
      const table = tables.get(key);
      return [id, { isFinal: count === total, band: table ? bandOf(times, table, count) : null }];
    });
  }
}

/**
 * Evenly spaced rows, with the first and the last among them.
 * @param {number} length
 */
function spacedRows(length) {
  const count = Math.min(length, MAX_TIMES);
  return Array.from({ length: count }, (_, at) => Math.round((at * (length - 1)) / Math.max(count - 1, 1)));
}

/**
 * @param {Float64Array} times
 * @param {Float64Array[]} table By time and draw.
 * @param {number} count The draws that have been run.
 * @returns {Band}
 */
function bandOf(times, table, count) {
  const ranges = table.map((values) => percentileRange(values.subarray(0, count)));
  return {
    times,
    low: Float64Array.from(ranges, (range) => range.low),
    high: Float64Array.from(ranges, (range) => range.high),
  };
}
