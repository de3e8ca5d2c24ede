/** Holds the state of the page. It joins the runs in expected mode with what the workers find. */

import { withCalibrationWarning } from "./calibration.js";
import { startSampler } from "./sampling/sampler.js";
import { loadSimulation } from "./simulation.js";

/** @import { Sampled } from "./sampling/types" */
/** @import { PlanRun } from "./simulation.js" */
/** @import { Changes, Content, Curve, Estimate, Plan, PlanResult, State, Store } from "./types" */

/**
 * Runs the unchanged plans, and returns the store.
 * @param {Content} content
 * @param {string} workerScript
 * @returns {Promise<Store>}
 */
export async function createStore(content, workerScript) {
  // The unchanged runs have kernels of their own, so that their curves outlive each change.
  const [runUnchanged, runChanged] = await Promise.all([loadSimulation(content), loadSimulation(content)]);
  const unchangedRuns = runUnchanged(new Map());
  let runs = unchangedRuns;
  /** @type {Sampled[]} */
  let sampled = [];
  /** @type {((state: State) => void)[]} */
  const listeners = [];
  /** @type {State} */
  let state = {
    changes: new Map(),
    results: [],
    unchanged: content.plans.map((plan, position) =>
      unchangedResult(content, plan, unchangedRuns[position], () => sampled[position]),
    ),
    selectedPlan: Math.max(
      content.plans.findIndex((plan) => plan.isRecommended),
      0,
    ),
    selectedVariable: null,
    plotted: content.plotted,
    activity: "",
    samplingNotes: [],
  };

  /** @param {Partial<State>} update */
  function publish(update) {
    state = { ...state, ...update };
    for (const listener of listeners) {
      listener(state);
    }
  }

  function results() {
    return content.plans.map((plan, position) =>
      planResult(content, plan, runs[position], sampled[position]),
    );
  }

  const sampler =
    content.sampling &&
    startSampler(content, workerScript, (findings, activity, samplingNotes) => {
      sampled = findings;
      publish({ results: results(), activity, samplingNotes });
    });

  /**
   * The sampler answers at once with what it knows already, and that answer publishes the state.
   * @param {Partial<State>} update
   */
  function change(update) {
    if (!sampler) {
      publish("changes" in update ? { ...update, results: results() } : update);
      return;
    }
    state = { ...state, ...update };
    const keys = state.selectedVariable === null ? state.plotted : [...state.plotted, state.selectedVariable];
    sampler.request({ changes: state.changes, selectedPlan: state.selectedPlan, keys: [...new Set(keys)] });
  }

  change({ changes: state.changes });
  return {
    content,
    get state() {
      return state;
    },
    subscribe(listener) {
      listeners.push(listener);
      listener(state);
    },
    setChanges(changes) {
      refuseLocked(content, changes);
      runs =
        changes.size === 0
          ? unchangedRuns
          : withCalibrationWarning(content, runChanged(changes), unchangedRuns);
      change({ changes: new Map(changes) });
    },
    selectPlan: (selectedPlan) => change({ selectedPlan }),
    selectVariable: (selectedVariable) => change({ selectedVariable }),
    setPlotted: (plotted) => change({ plotted }),
  };
}

/**
 * A kernel would ignore such a change without a word.
 * @param {Content} content
 * @param {Changes} changes
 */
function refuseLocked(content, changes) {
  for (const key of changes.keys()) {
    if (!content.inputs.some((input) => input.key === key && !input.lockedBecause)) {
      throw new Error(`"${key}" cannot be changed on this page.`);
    }
  }
}

/**
 * @param {Content} content
 * @param {Plan} plan
 * @param {PlanRun} run
 * @param {Sampled | undefined} sampled
 * @returns {PlanResult}
 */
function planResult(content, plan, run, sampled) {
  const failure = run.failure ?? sampled?.failure ?? null;
  const usable = failure ? undefined : sampled;
  return {
    plan,
    failure,
    warnings: run.warnings,
    estimates: content.quantities.map((quantity, position) => {
      if (failure) {
        return null;
      }
      return quantity.isSimulated ? (usable?.estimates[position] ?? null) : certain(run.outputs[position]);
    }),
    spreads: content.quantities.map((_, position) => usable?.spreads[position] ?? null),
    chanceFirst: usable?.chanceFirst ?? null,
    curve: (key) => (failure ? null : (usable?.meanCurves.get(key) ?? expectedCurve(run, key))),
    band: (key) => usable?.bands.get(key) ?? null,
  };
}

/**
 * The study's own estimates stand for its simulated quantities.
 * @param {Content} content
 * @param {Plan} plan
 * @param {PlanRun} run
 * @param {() => Sampled | undefined} latest
 * @returns {PlanResult}
 */
function unchangedResult(content, plan, run, latest) {
  const result = planResult(content, plan, run, undefined);
  if (result.failure) {
    return result;
  }
  return {
    ...result,
    estimates: result.estimates.map(
      (estimate, position) =>
        estimate ?? {
          value: plan.studyValues[position] ?? NaN,
          stdError: plan.studyErrors[position],
          isFinal: true,
        },
    ),
    curve: (key) => latest()?.unchangedMeanCurves.get(key) ?? expectedCurve(run, key),
  };
}

/**
 * @param {number} value
 * @returns {Estimate}
 */
function certain(value) {
  return { value, stdError: 0, isFinal: true };
}

/**
 * @param {PlanRun} run
 * @param {string} key
 * @returns {Curve | null}
 */
function expectedCurve(run, key) {
  const values = run.series(key);
  return values && { times: run.times, values, isMean: false };
}
