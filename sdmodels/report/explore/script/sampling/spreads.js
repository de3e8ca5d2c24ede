/**
 * The job that runs every plan at the draws of the uncertain inputs, as study/uncertainty_sample.py does. It
 * gives the spread of each quantity, and each strategy's chance of ranking first.
 */

import { chancesFirst } from "./chances.js";
import { Denoiser } from "./denoise.js";
import { PlanDraws } from "./draws.js";
import { appliedGaps, emptyHistories } from "./estimator.js";
import { batches, expectedByColumn, FailedRun, PlanRunner, stages, storeHistory } from "./runs.js";
import { mean, midpoints, percentileRange, zeroColumns } from "./statistics.js";

/** @import { Changes, Spread } from "../types" */
/** @import { DrawData, HistoryData, Means, Work, Workbench } from "./types" */

/**
 * A quantity in each draw, from each half of that draw's histories. In expected mode the halves are equal.
 * @typedef {[Float64Array, Float64Array]} Halves
 */

/**
 * @param {string} id
 * @param {Workbench} workbench
 * @param {DrawData} data
 * @param {Changes} changes
 * @param {(Means | null)[]} means By plan, if the draws get histories. It is null for a plan that failed.
 * @returns {Work}
 */
export function* findSpreads(id, workbench, data, changes, means) {
  const { content } = workbench;
  const samples = content.plans.map((_, plan) => new PlanSample(workbench, data, plan, changes, means[plan]));
  let done = 0;
  for (const count of stages(data.count)) {
    for (const [position, sample] of samples.entries()) {
      for (const draw of sample.run(done, count)) {
        yield (done + (position * (count - done) + draw - done) / samples.length) / data.count;
      }
    }
    done = count;
    const denoiser = new Denoiser(data.inputs, count);
    const spreads = [];
    for (const sample of samples) {
      spreads.push(content.quantities.map((_, quantity) => sample.spread(quantity, count, denoiser)));
      yield done / data.count;
    }
    const chances = chancesFirst(content, data, samples, count, denoiser);
    const byPlan = spreads.map((ofPlan, plan) => ({
      failure: samples[plan].failure,
      spreads: ofPlan,
      chanceFirst: chances[plan],
    }));
    yield [[id, { isFinal: count === data.count, spreads: byPlan }]];
  }
}

/** One plan's quantities in each draw. If any draw fails, the plan has none. */
export class PlanSample {
  /**
   * @param {Workbench} workbench
   * @param {DrawData} data
   * @param {number} plan
   * @param {Changes} changes
   * @param {Means | null | undefined} means
   */
  constructor(workbench, data, plan, changes, means) {
    this.content = workbench.content;
    this.data = data;
    this.means = means;
    this.firstHalves = zeroColumns(this.content.quantities.length, data.count);
    this.secondHalves = zeroColumns(this.content.quantities.length, data.count);
    /** @type {string | null} Why a draw failed. */
    this.failure = null;
    /** @type {PlanDraws | null} It is null if the plan has failed, in a draw or at its usual values. */
    this.draws = null;
    /** By quantity, with the uncertain inputs at their usual values. */
    this.usual = new Float64Array(this.content.quantities.length);
    try {
      const runner = new PlanRunner(workbench, plan, changes);
      this.usual.set(runner.usual);
      this.draws = means === null ? null : new PlanDraws(runner, data, changes);
    } catch (error) {
      // The page's own run of the plan says why.
      if (!(error instanceof FailedRun)) {
        throw error;
      }
    }
    this.content.sampling?.histories?.columns.forEach(({ quantity }, column) => {
      if (means && quantity !== null) {
        this.usual[quantity] = means.values[column];
      }
    });
  }

  /**
   * Runs the draws from `start` to before `stop`. It yields the draw at which it is, whenever it can pause.
   * @param {number} start
   * @param {number} stop
   */
  *run(start, stop) {
    const { draws, means } = this;
    const histories = this.content.sampling?.histories;
    if (!draws) {
      return;
    }
    try {
      for (const numbers of batches(start, stop)) {
        for (const [row, { outputs }] of draws.run("outputs", numbers).entries()) {
          const draw = numbers[row];
          outputs.forEach((value, quantity) => {
            this.firstHalves[quantity][draw] = value;
            this.secondHalves[quantity][draw] = value;
          });
          if (histories && means) {
            yield* this.addGaps(draws, draw, histories, means, expectedByColumn(histories, outputs));
          }
        }
        yield numbers[0];
      }
    } catch (error) {
      if (!(error instanceof FailedRun)) {
        throw error;
      }
      this.failure = error.message;
      this.draws = null;
    }
  }

  /**
   * Adds what a draw's own histories show. They are too few for a regression, so they take the plan's.
   * @param {PlanDraws} draws
   * @param {number} draw
   * @param {HistoryData} data
   * @param {Means} means
   * @param {number[]} expected By column.
   */
  *addGaps(draws, draw, data, means, expected) {
    const count = this.data.histories;
    const histories = emptyHistories(data, count);
    for (const numbers of batches(draw * count, (draw + 1) * count)) {
      const runs = draws.runner.histories(
        "outputs",
        data,
        data.firstHistoryOfDraws,
        numbers,
        draws.valuesAt(draw),
      );
      runs.forEach((run, row) => storeHistory(data, histories, numbers[row] % count, run.outputs));
      yield draw;
    }
    appliedGaps(histories, expected, means, data.columns).forEach((gaps, column) => {
      const { quantity } = data.columns[column];
      if (quantity !== null) {
        this.firstHalves[quantity][draw] += mean(gaps.subarray(0, count / 2));
        this.secondHalves[quantity][draw] += mean(gaps.subarray(count / 2));
      }
    });
  }

  /**
   * @param {number} quantity
   * @param {number} count The draws that have been run.
   * @returns {Halves}
   */
  halves(quantity, count) {
    return [this.firstHalves[quantity].subarray(0, count), this.secondHalves[quantity].subarray(0, count)];
  }

  /**
   * @param {number} quantity
   * @param {number} count The draws that have been run.
   * @param {Denoiser} denoiser
   * @returns {Spread | null}
   */
  spread(quantity, count, denoiser) {
    const lacksHistories = this.content.quantities[quantity].isSimulated && !this.means;
    if (!this.draws?.columns.length || lacksHistories) {
      return null;
    }
    const halves = this.halves(quantity, count);
    return { mean: mean(midpoints(...halves)), ...percentileRange(denoiser.withoutNoise(halves)) };
  }
}
