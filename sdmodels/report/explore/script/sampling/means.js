/** The jobs that average one plan over the study's histories: its quantities, and its curves. */

import { appliedGaps, calibratedWeights, emptyHistories, firstHistories, fitControls } from "./estimator.js";
import { batches, expectedByColumn, stages, storeHistory } from "./runs.js";
import { addMultiple, mean, shifted, standardError, zeroColumns } from "./statistics.js";

/** @import { Curve } from "../types" */
/** @import { Histories } from "./estimator.js" */
/** @import { PlanRunner } from "./runs.js" */
/** @import { HistoryData, Work } from "./types" */

/**
 * Estimates each column. The last stage has the study's own histories, so it gives what `--set` gives.
 * @param {string} id
 * @param {PlanRunner} runner
 * @param {HistoryData} data
 * @returns {Work}
 */
export function* estimateMeans(id, runner, data) {
  const expected = expectedByColumn(data, runner.usual);
  const room = emptyHistories(data, data.count);
  let done = 0;
  for (const count of stages(data.count)) {
    for (const numbers of batches(done, count)) {
      simulateInto(room, runner, data, numbers);
      yield numbers[0] / data.count;
    }
    done = count;
    const histories = firstHistories(room, count);
    const regression = fitControls(histories, expected);
    const gaps = appliedGaps(histories, expected, regression, data.columns);
    const values = gaps.map((gap, column) => expected[column] + mean(gap));
    const stdErrors = gaps.map((gap, column) => standardError(shifted(gap, expected[column])));
    if (![...values, ...stdErrors].every(Number.isFinite)) {
      yield [[id, { isFinal: true, failure: "A mean over the simulated histories is not a finite number." }]];
      return;
    }
    yield [[id, { isFinal: count === data.count, means: { ...regression, values, stdErrors } }]];
  }
}

/**
 * Averages the curves of `keys`, as study/mode/series.py does. A history's weight depends on all the others,
 * so each is run once for its weight and again for its curves.
 * @param {string} id
 * @param {PlanRunner} runner
 * @param {HistoryData} data
 * @param {string[]} keys The simulated series.
 * @returns {Work}
 */
export function* averageCurves(id, runner, data, keys) {
  const total = data.countForCurves;
  const allRuns = stages(total).reduce((runs, count) => runs + count, total);
  const room = emptyHistories(data, total);
  let done = 0;
  let runsDone = 0;
  for (const count of stages(total)) {
    for (const numbers of batches(done, count)) {
      simulateInto(room, runner, data, numbers);
      runsDone += numbers.length;
      yield runsDone / allRuns;
    }
    done = count;
    const weights = calibratedWeights(firstHistories(room, count));
    /** @type {CurveAverager | null} */
    let averager = null;
    for (const numbers of batches(0, count)) {
      for (const [row, run] of runner.histories("series", data, data.firstHistory, numbers).entries()) {
        averager ??= new CurveAverager(run.times, keys.length);
        averager.add(
          data.averagedKeys.map((key) => /** @type {Float64Array} */ (run.series(key))),
          weights[numbers[row]],
        );
      }
      runsDone += numbers.length;
      yield runsDone / allRuns;
    }
    const curves = new Map(averager?.curves().map((curve, position) => [keys[position], curve]));
    yield [[id, { isFinal: count === total, curves }]];
  }
}

/**
 * @param {Histories} histories
 * @param {PlanRunner} runner
 * @param {HistoryData} data
 * @param {number[]} numbers
 */
function simulateInto(histories, runner, data, numbers) {
  runner.histories("outputs", data, data.firstHistory, numbers).forEach((run, row) => {
    storeHistory(data, histories, numbers[row], run.outputs);
  });
}

/** The weighted means of several curves, taken one history at a time. */
class CurveAverager {
  /**
   * @param {Float64Array} times
   * @param {number} count
   */
  constructor(times, count) {
    this.times = times;
    this.sums = zeroColumns(count, times.length);
    this.least = zeroColumns(count, times.length).map((values) => values.fill(Infinity));
    this.greatest = zeroColumns(count, times.length).map((values) => values.fill(-Infinity));
  }

  /**
   * @param {Float64Array[]} curves
   * @param {number} weight
   */
  add(curves, weight) {
    curves.forEach((values, curve) => {
      addMultiple(this.sums[curve], weight, values);
      const least = this.least[curve];
      const greatest = this.greatest[curve];
      for (let row = 0; row < values.length; row++) {
        least[row] = Math.min(least[row], values[row]);
        greatest[row] = Math.max(greatest[row], values[row]);
      }
    });
  }

  /**
   * A calibrated weight can be negative, but a mean must lie within the range of the histories.
   * @returns {Curve[]}
   */
  curves() {
    return this.sums.map((sums, curve) => ({
      times: this.times,
      values: sums.map((sum, row) =>
        Math.min(Math.max(sum, this.least[curve][row]), this.greatest[curve][row]),
      ),
      isMean: true,
    }));
  }
}
