/** The runs that all jobs are made of: a plan in expected mode, and its numbered histories. */

import { valuesOf } from "../plans.js";
import { sum } from "./statistics.js";

/** @import { Kernel, Run, Values } from "../engine/types" */
/** @import { Changes } from "../types" */
/** @import { Histories } from "./estimator.js" */
/** @import { HistoryData, Workbench } from "./types" */

// A job can pause after this many runs. It is a multiple of the runs that a kernel computes side by side.
const BATCH_RUNS = 16;
// The size of a job's first sample, and the factor by which each stage enlarges it.
const FIRST_STAGE = 256;
const STAGE_GROWTH = 4;

/** A run that failed. Its message is for the reader. */
export class FailedRun extends Error {}

/**
 * The sizes of the samples at which a job reports. The last is `total`.
 * @param {number} total
 */
export function stages(total) {
  const sizes = [];
  for (let size = FIRST_STAGE; size < total; size *= STAGE_GROWTH) {
    sizes.push(size);
  }
  return [...sizes, total];
}

/**
 * The whole numbers from `start` to before `stop`, a batch at a time.
 * @param {number} start
 * @param {number} stop
 */
export function* batches(start, stop) {
  for (let first = start; first < stop; first += BATCH_RUNS) {
    yield Array.from({ length: Math.min(BATCH_RUNS, stop - first) }, (_, offset) => first + offset);
  }
}

/** One plan with the reader's changes. Each method throws a `FailedRun` if any of its runs fails. */
export class PlanRunner {
  /**
   * @param {Workbench} workbench
   * @param {number} position
   * @param {Changes} changes
   */
  constructor(workbench, position, changes) {
    this.workbench = workbench;
    this.kernels = workbench.kernels[position];
    this.plan = workbench.content.plans[position];
    this.values = valuesOf(this.plan, changes);
    const [run] = this.expected("series", [new Map()], () => "");
    /** By quantity, with the uncertain inputs at their usual values. */
    this.usual = run.outputs;
    this.duration = this.lastValue(run, "final time") - run.times[0];
  }

  /**
   * Runs in expected mode.
   * @param {"series" | "outputs"} wanted
   * @param {Values[]} varied For each run, what replaces the plan's own values.
   * @param {(row: number) => string} introduce Gives the words that come before the cause of a failure.
   */
  expected(wanted, varied, introduce) {
    const kernel = wanted === "series" ? this.kernels.expectedSeries : this.kernels.expectedOutputs;
    return this.checkedRuns(kernel, varied, [...this.workbench.content.quantities.keys()], introduce);
  }

  /**
   * Runs importance-sampled histories.
   * @param {"series" | "outputs"} wanted
   * @param {HistoryData} data
   * @param {number} first The input that makes a run into the first history of its stream.
   * @param {number[]} numbers
   * @param {Values} drawn What replaces the plan's own values in all of them.
   */
  histories(wanted, data, first, numbers, drawn = new Map()) {
    // A run of no length needs no importance sampling.
    const rate = this.duration ? data.minFailures / this.duration : 0;
    const shared = new Map(drawn);
    data.samplingRateKeys.forEach((key) => shared.set(key, rate));
    return this.checkedRuns(
      wanted === "series" ? this.kernels.historySeries : this.kernels.historyOutputs,
      numbers.map((number) => new Map(shared).set(data.historyKey, historyInput(first, number))),
      data.columns.map((column) => column.quantity),
      () => "A simulated history fails: ",
    );
  }

  /**
   * @param {Kernel | null} kernel
   * @param {Values[]} varied
   * @param {(number | null)[]} quantities For the kernel's first outputs, the position of each on the page.
   * @param {(row: number) => string} introduce
   */
  checkedRuns(kernel, varied, quantities, introduce) {
    if (!kernel) {
      throw new Error("The page lacks a kernel for this job.");
    }
    const values = varied.map((own) => new Map([...this.values, ...own]));
    const runs = kernel.run(values);
    runs.forEach((run, row) => {
      if (run.failed) {
        throw new FailedRun(introduce(row) + kernel.explain(values[row]));
      }
      const missing = quantities.find((quantity, at) => quantity !== null && Number.isNaN(run.outputs[at]));
      if (typeof missing === "number") {
        const { label } = this.workbench.content.quantities[missing];
        throw new FailedRun(
          `${introduce(row)}"${label}" is :NA: (not available), so it cannot be an output.`,
        );
      }
    });
    return runs;
  }

  /**
   * A time setting, which is either computed or an input.
   * @param {Run} run
   * @param {string} key
   */
  lastValue(run, key) {
    const { inputs, defaults } = this.workbench.content.kernels[this.plan.kernel];
    const given = this.values.get(key) ?? defaults[inputs.indexOf(key)];
    return run.series(key)?.at(-1) ?? given ?? run.times[run.times.length - 1];
  }
}

const historyBits = new BigUint64Array(1);
const historyDouble = new Float64Array(historyBits.buffer);

/**
 * A history's number lies in the lowest bits of its input, below those of the seed and the stream.
 * @param {number} first
 * @param {number} number
 */
function historyInput(first, number) {
  historyDouble[0] = first;
  historyBits[0] += BigInt(number);
  return historyDouble[0];
}

/**
 * Puts the outputs of one history into a row of a sample, as `Simulator.histories` does in Python.
 * @param {HistoryData} data
 * @param {Histories} histories
 * @param {number} row
 * @param {Float64Array} outputs
 */
export function storeHistory(data, histories, row, outputs) {
  let start = 0;
  /** @param {number} count */
  function take(count) {
    start += count;
    return outputs.subarray(start - count, start);
  }
  const values = take(data.columns.length);
  const failures = take(data.classCount);
  const controls = take(data.controlCount);
  const addedHazards = take(data.samplingRateKeys.length);
  const rateRatios = take(data.samplingRateKeys.length);
  const earlierControls = data.hasEarlierControls ? take(data.controlCount) : null;

  // Only a variable that is not an output can be :NA: here.
  histories.values.forEach((column, at) => (column[row] = Number.isNaN(values[at]) ? 0 : values[at]));
  histories.failures.forEach((column, at) => (column[row] = failures[at]));
  histories.controls.forEach((column, at) => (column[row] = controls[at] - (earlierControls?.[at] ?? 0)));
  histories.ratios[row] = Math.exp(sum(addedHazards)) * rateRatios.reduce((all, ratio) => all * ratio, 1);
}

/**
 * Expected mode's value of each column. The estimate does not depend on it, so any other column can take 0.
 * @param {HistoryData} data
 * @param {Float64Array} outputs By quantity.
 */
export function expectedByColumn(data, outputs) {
  return data.columns.map(({ quantity }) => (quantity === null ? 0 : outputs[quantity]));
}
