/** Runs a program that sdmodels/engine/portable.py has compiled, on the page or in a worker. */

import { loadMachine } from "./machine.js";
import { unpacked } from "./packing.js";
import { excessOf, faultOf, warningsOf } from "./sentences.js";

/** @import { Machine } from "./machine.js" */
/** @import { Kernel, KernelData, Outcome, Run, Values } from "./types" */

/** Vensim's :NA: is this ordinary number. */
const NOT_AVAILABLE_VALUE = -(2 ** 110);
const NO_TIMES = new Float64Array(0);

/**
 * @param {KernelData} data
 * @returns {Promise<Kernel>}
 */
export async function loadKernel(data) {
  const columns = data.series.length ? data.series.length + 1 : 0;
  const [machine, diagnostic, faults] = await Promise.all([
    loadMachine(data.code, data, columns),
    loadMachine(data.diagnostic, data, 0),
    unpacked(data.faults),
  ]);
  return new CompiledKernel(data, machine, diagnostic, faults);
}

/** @param {number} value */
function missingAsNaN(value) {
  return value === NOT_AVAILABLE_VALUE ? NaN : value;
}

/** @param {Float64Array} values */
function allFinite(values) {
  for (let position = 0; position < values.length; position++) {
    if (values[position] * 0 !== 0) {
      return false;
    }
  }
  return true;
}

/** @implements {Kernel} */
class CompiledKernel {
  /**
   * @param {KernelData} data
   * @param {Machine} machine
   * @param {Machine} diagnostic
   * @param {ArrayBuffer} faults
   */
  constructor(data, machine, diagnostic, faults) {
    this.data = data;
    this.machine = machine;
    this.diagnostic = diagnostic;
    this.faults = faults;
    this.defaults = Float64Array.from(data.defaults, (value) => value ?? NaN);
    this.inputPositions = new Map(data.inputs.map((key, position) => [key, position]));
    // The first column holds the time.
    this.seriesColumns = new Map(data.series.map((key, position) => [key, position + 1]));
    this.calls = 0;
    /** @type {Outcome | null} A run of the last call for whose series the browser gave no memory. */
    this.starved = null;
  }

  /** @param {Values[]} runs */
  run(runs) {
    this.calls += 1;
    this.starved = null;
    this.machine.dropSeries();
    const table = runs.map((values) => this.inputsOf(values));
    if (this.machine.columns) {
      return table.map((inputs) => this.recorded(inputs));
    }
    const { lanes } = this.data.code;
    /** @type {Run[]} */
    const results = [];
    for (let start = 0; start < table.length; start += lanes) {
      const block = table.slice(start, start + lanes);
      results.push(...this.machine.run(block).map((outcome, lane) => this.runOf(block[lane], outcome)));
    }
    return results;
  }

  /** @param {Values} values */
  explain(values) {
    const inputs = this.inputsOf(values);
    const invalid = inputs.findIndex((value) => !Number.isFinite(value));
    if (invalid >= 0) {
      return `"${this.data.inputNames[invalid]}" must be a finite number.`;
    }
    const [outcome] = this.machine.run([inputs]);
    const excess = excessOf(this.data, outcome);
    // With rings that are too short, a failed check would mean nothing.
    if (excess && (outcome.fault === 0 || outcome.excess === "delays")) {
      return excess;
    }
    const [diagnosed] = this.diagnostic.run([inputs]);
    const lackOfMemory = this.starved && excessOf(this.data, this.starved);
    return faultOf(this.faults, diagnosed) ?? excess ?? lackOfMemory ?? this.data.unknownFault;
  }

  /** @param {Values} values */
  inputsOf(values) {
    const inputs = this.defaults.slice();
    for (const [key, value] of values) {
      const position = this.inputPositions.get(key);
      if (position !== undefined) {
        inputs[position] = value;
      }
    }
    return inputs;
  }

  /**
   * A run without its series.
   * @param {Float64Array} inputs
   * @param {Outcome} outcome
   * @returns {Run}
   */
  runOf(inputs, outcome) {
    const { outputCount } = this.data;
    const outputs = outcome.results.subarray(0, outputCount);
    if (outcome.excess || outcome.fault !== 0 || !allFinite(inputs) || !allFinite(outputs)) {
      return this.failedRun();
    }
    const warnings = warningsOf(this.data, outcome.results.subarray(outputCount));
    return {
      failed: false,
      outputs: outputs.map(missingAsNaN),
      warnings,
      times: NO_TIMES,
      series: () => null,
    };
  }

  /** @returns {Run} */
  failedRun() {
    const outputs = new Float64Array(this.data.outputCount).fill(NaN);
    return { failed: true, outputs, warnings: [], times: NO_TIMES, series: () => null };
  }

  /**
   * A run whose series stay in the machine's memory. Only those that are asked for are copied.
   * @param {Float64Array} inputs
   * @returns {Run}
   */
  recorded(inputs) {
    const outcome = this.machine.record(inputs);
    if (outcome.excess === "memory") {
      this.starved = outcome;
    }
    const run = this.runOf(inputs, outcome);
    const seriesEnd = outcome.seriesStart + outcome.rows * this.machine.columns;
    if (run.failed || !allFinite(this.machine.doubles.subarray(outcome.seriesStart, seriesEnd))) {
      return this.failedRun();
    }
    const call = this.calls;
    /** @type {Map<number, Float64Array>} */
    const copies = new Map();
    /** @param {string} key */
    const series = (key) => {
      const column = this.seriesColumns.get(key);
      if (column === undefined) {
        return null;
      }
      if (!copies.has(column) && call !== this.calls) {
        throw new Error(`The series of "${key}" was asked for after its kernel had run again.`);
      }
      const values = copies.get(column) ?? this.columnOf(outcome, column);
      copies.set(column, values);
      return values;
    };
    return { ...run, times: this.columnOf(outcome, 0), series };
  }

  /**
   * @param {Outcome} outcome
   * @param {number} column
   */
  columnOf({ rows, seriesStart }, column) {
    const { doubles, columns } = this.machine;
    const values = new Float64Array(rows);
    for (let row = 0; row < rows; row++) {
      values[row] = missingAsNaN(doubles[seriesStart + row * columns + column]);
    }
    return values;
  }
}
