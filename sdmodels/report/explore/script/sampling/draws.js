/** One plan at the study's draws of the uncertain inputs. */

import { rounded } from "../numbers.js";
import { doubles } from "./statistics.js";

/** @import { Changes } from "../types" */
/** @import { PlanRunner } from "./runs.js" */
/** @import { DrawData } from "./types" */

// A message about a draw names at most this many of its inputs, each with this many digits.
const NAMED_INPUTS = 12;
const NAMED_DIGITS = 4;

/**
 * The keys of all the uncertain variables.
 * @param {DrawData} data
 */
export function uncertainKeys(data) {
  return data.inputs.flatMap((input) => input.columns.flatMap((column) => column.keys));
}

/** An input is not drawn where the plan sets it, or where the reader has changed it. */
export class PlanDraws {
  /**
   * @param {PlanRunner} runner
   * @param {DrawData} data
   * @param {Changes} changes
   */
  constructor(runner, data, changes) {
    this.runner = runner;
    /** @type {[string, Float64Array][]} */
    this.columns = [];
    for (const { keys, values } of data.inputs.flatMap((input) => input.columns)) {
      const decoded = doubles(values);
      for (const key of keys.filter((key) => !changes.has(key) && !runner.plan.held.includes(key))) {
        this.columns.push([key, decoded]);
      }
    }
  }

  /** @param {number} draw */
  valuesAt(draw) {
    return new Map(this.columns.map(([key, values]) => [key, values[draw]]));
  }

  /**
   * Runs these draws in expected mode. Throws a `FailedRun` that names the inputs of the first that fails.
   * @param {"series" | "outputs"} wanted
   * @param {number[]} draws
   */
  run(wanted, draws) {
    return this.runner.expected(
      wanted,
      draws.map((draw) => this.valuesAt(draw)),
      (row) => `The run fails with ${this.describe(draws[row])}: `,
    );
  }

  /** @param {number} draw */
  describe(draw) {
    const { inputs } = this.runner.workbench.content;
    const settings = this.columns.slice(0, NAMED_INPUTS).map(([key, values]) => {
      const label = inputs.find((input) => input.key === key)?.label ?? key;
      return `${label} = ${rounded(values[draw], NAMED_DIGITS)}`;
    });
    return settings.join(", ") + (this.columns.length > NAMED_INPUTS ? " and more" : "");
  }
}
