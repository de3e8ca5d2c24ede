/**
 * What has been found, by id. An id holds every value on which its finding depends, so a finding can never be
 * shown for other values than its own, and it serves again whenever they return.
 */

import { valuesOf } from "../plans.js";
import { doubles } from "./statistics.js";

/** @import { Changes, Content, Curve } from "../types" */
/** @import { Finding, HistoryData } from "./types" */

// This many findings are kept beyond the most that one request can need. The longest unused goes first.
const SPARE_FINDINGS = 200;
// A request needs a plan's means and its curves, both with the changes and without.
const FINDINGS_PER_PLAN = 4;

/** @type {Changes} */
export const NO_CHANGES = new Map();

/** @param {Changes} changes */
function sortedEntries(changes) {
  return [...changes].sort(([first], [second]) => (first < second ? -1 : 1));
}

/**
 * The id of a plan's means or of its mean curves. It leaves out the inputs that its histories do not read.
 * @param {"means" | "curves"} kind
 * @param {Content} content
 * @param {HistoryData} data
 * @param {number} position
 * @param {Changes} changes
 */
export function historiesId(kind, content, data, position, changes) {
  const plan = content.plans[position];
  const values = valuesOf(plan, changes);
  const { forMeans, readInputs } = data.kernels[data.kernelOfPlan[position]];
  const read = readInputs.map((key) => values.get(key) ?? forMeans.defaults[forMeans.inputs.indexOf(key)]);
  // Histories do not read the model's own seed, but the parts of the cost in expected mode can.
  const seed = data.columns.some((column) => column.isExactCostPart) ? values.get("noise seed") : null;
  return JSON.stringify([kind, plan.kernel, data.kernelOfPlan[position], read, seed]);
}

/**
 * @param {number} plan
 * @param {Changes} changes
 * @param {string} key
 */
export function bandId(plan, changes, key) {
  return JSON.stringify(["band", plan, sortedEntries(changes), key]);
}

/** @param {Changes} changes */
export function spreadsId(changes) {
  return JSON.stringify(["spreads", sortedEntries(changes)]);
}

export class Findings {
  /** @param {Content} content */
  constructor(content) {
    this.capacity = SPARE_FINDINGS + FINDINGS_PER_PLAN * content.plans.length + content.variables.length;
    /** @type {Map<string, Finding>} In the order of their last use. */
    this.ofWorkers = new Map();
    /** @type {Map<string, Finding>} */
    this.ofStudy = new Map();
    /** @type {Map<string, Map<string, Curve>>} Those of the study's mean curves that the page holds. */
    this.studyCurves = new Map();
    const data = content.sampling?.histories;
    data?.studyMeans.forEach((means, plan) => {
      this.ofStudy.set(historiesId("means", content, data, plan, NO_CHANGES), { isFinal: true, means });
      const times = doubles(means.times);
      const curves = new Map(
        means.curves.map(([key, text]) => [key, { times, values: doubles(text), isMean: true }]),
      );
      this.studyCurves.set(historiesId("curves", content, data, plan, NO_CHANGES), curves);
    });
  }

  /** @param {string} id */
  get(id) {
    const finding = this.ofWorkers.get(id);
    if (finding) {
      this.set(id, finding);
    }
    return this.ofStudy.get(id) ?? finding;
  }

  /**
   * @param {string} id
   * @param {Finding} finding
   */
  set(id, finding) {
    // A worker may begin a job again before it hears that its final finding has arrived.
    const earlier = this.ofWorkers.get(id);
    this.ofWorkers.delete(id);
    this.ofWorkers.set(id, earlier?.isFinal ? earlier : finding);
    if (this.ofWorkers.size > this.capacity) {
      const [oldest] = this.ofWorkers.keys();
      this.ofWorkers.delete(oldest);
    }
  }

  /**
   * @param {string} id
   * @param {string} key
   */
  curve(id, key) {
    return this.studyCurves.get(id)?.get(key) ?? this.get(id)?.curves?.get(key);
  }
}
