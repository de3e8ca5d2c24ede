/** Runs every plan in expected mode, and says what is wrong with a run. */

import { loadKernel } from "./engine/kernel.js";
import { exact } from "./numbers.js";
import { valuesOf } from "./plans.js";

/** @import { Kernel, Run, Values } from "./engine/types" */
/** @import { Changes, Content, Plan } from "./types" */

// Beyond this share of a variable's size, a difference from the native engine is more than round-off.
const AGREEMENT_TOLERANCE = 1e-6;

/**
 * One plan's run. If it has a failure, its numbers must not be used.
 * @typedef {object} PlanRun
 * @property {string | null} failure
 * @property {string[]} warnings
 * @property {Float64Array} outputs By quantity.
 * @property {Float64Array} times
 * @property {(key: string) => ArrayLike<number> | null} series
 */

/**
 * Returns a function that runs all plans. The curves of one call can be read until the next.
 * @param {Content} content
 * @returns {Promise<(changes: Changes) => PlanRun[]>}
 */
export async function loadSimulation(content) {
  const kernels = await Promise.all(content.kernels.map((data) => loadKernel(data)));
  const defaults = content.kernels.map(
    (data) => new Map(data.inputs.map((key, at) => [key, data.defaults[at]])),
  );

  return (changes) => {
    /** @type {PlanRun[]} */
    const planRuns = [];
    kernels.forEach((kernel, position) => {
      const plans = content.plans.filter((plan) => plan.kernel === position);
      const values = plans.map((plan) => valuesOf(plan, changes));
      kernel.run(values).forEach((run, row) => {
        const plan = plans[row];
        planRuns[content.plans.indexOf(plan)] = checkedRun(content, plan, changes, {
          kernel,
          run,
          values: values[row],
          defaults: defaults[position],
        });
      });
    });
    return planRuns;
  };
}

/**
 * @param {Content} content
 * @param {Plan} plan
 * @param {Changes} changes
 * @param {{ kernel: Kernel, run: Run, values: Values, defaults: Values }} call
 * @returns {PlanRun}
 */
function checkedRun(content, plan, changes, { kernel, run, values, defaults }) {
  /** @param {string} key */
  function series(key) {
    const recorded = run.series(key);
    const constant = values.get(key) ?? defaults.get(key);
    if (recorded || constant === undefined) {
      return recorded;
    }
    return new Float64Array(run.times.length).fill(constant);
  }

  let failure = missingEntry(content, changes);
  if (!failure && run.failed) {
    failure = kernel.explain(values);
  }
  failure ??= fractionalCount(content, run) ?? mistypedRate(content, run) ?? missingOutput(content, run);
  const warnings = failure ? [] : [...run.warnings, ...uncheckedInputs(content, plan, changes)];
  if (!failure && changes.size === 0) {
    warnings.push(...disagreements(content, plan, run));
  }
  return { failure, warnings, outputs: run.outputs, times: run.times, series };
}

/**
 * @param {Content} content
 * @param {Changes} changes
 */
function missingEntry(content, changes) {
  for (const [key, value] of changes) {
    if (!Number.isFinite(value)) {
      const label = content.inputs.find((input) => input.key === key)?.label ?? key;
      return `"${label}" needs a number.`;
    }
  }
  return null;
}

/**
 * @param {Content} content
 * @param {Run} run
 */
function fractionalCount(content, run) {
  for (const key of content.counts) {
    const count = run.series(key)?.[0];
    if (count !== undefined && !Number.isInteger(count)) {
      const label = content.variables.find((variable) => variable.key === key)?.label ?? key;
      return `"${label}" is a count, so it must be a whole number, not ${exact(count)}.`;
    }
  }
  return null;
}

/**
 * A study refuses such a rate, since 4 is often typed for 4%.
 * @param {Content} content
 * @param {Run} run
 */
function mistypedRate({ discountRate, variables }, run) {
  const rate = discountRate && run.series(discountRate.key)?.[0];
  if (!rate || Math.abs(rate * discountRate.periodsPerYear) < discountRate.limit) {
    return null;
  }
  const label = variables.find((variable) => variable.key === discountRate.key)?.label ?? discountRate.key;
  return (
    `"${label}" is ${exact(rate)}. Write the rate as a share, such as 0.04 for 4% a year. ` +
    `It must be below ${100 * discountRate.limit}% a year.`
  );
}

/**
 * A model's stock may end as :NA:, but a study's output may not.
 * @param {Content} content
 * @param {Run} run
 */
function missingOutput(content, run) {
  const missing = content.quantities.find((_, position) => Number.isNaN(run.outputs[position]));
  if (content.kind === "model" || !missing) {
    return null;
  }
  return `"${missing.label}" is :NA: (not available), so it cannot be an output.`;
}

/**
 * A study chooses its cohorts and its mode by trial runs, which the page cannot repeat.
 * @param {Content} content
 * @param {Plan} plan
 * @param {Changes} changes
 */
function uncheckedInputs(content, plan, changes) {
  const labels = [];
  for (const { key, label, checkedRange } of content.inputs) {
    const value = changes.get(key);
    if (value === undefined || !checkedRange || plan.held.includes(key)) {
      continue;
    }
    if (value < checkedRange[0] || value > checkedRange[1]) {
      labels.push(`"${label}"`);
    }
  }
  if (labels.length === 0) {
    return [];
  }
  return [
    `The study did not check its time step, its age cohorts or its choice of mode at such values of ` +
      `${labels.join(", ")}. Before you decide on these figures, confirm them with a run of the study.`,
  ];
}

/**
 * The page's exp, log and powers can differ from the native engine's in the last digit, and a chaotic
 * model can magnify that.
 * @param {Content} content
 * @param {Plan} plan
 * @param {Run} run
 */
function disagreements(content, plan, run) {
  return content.quantities.flatMap((quantity, position) => {
    const native = plan.studyValues[position];
    const difference = Math.abs(run.outputs[position] - (native ?? NaN));
    if (quantity.isSimulated || native === null || difference <= AGREEMENT_TOLERANCE * Math.abs(native)) {
      return [];
    }
    // A value that ends near zero has the round-off of its earlier, larger values.
    const earlier = run.series(quantity.key) ?? [];
    if (earlier.some((value) => difference <= AGREEMENT_TOLERANCE * Math.abs(value))) {
      return [];
    }
    return [
      `This browser gives "${quantity.label}" as ${exact(run.outputs[position])}, but sdmodels gave ` +
        `${exact(native)}. The model may magnify round-off, so do not rely on either figure.`,
    ];
  });
}
