/** Warns when a change undoes the fit on which the calibrated constants rest. */

/** @import { PlanRun } from "./simulation.js" */
/** @import { Content, LiveMatch } from "./types" */

// A smaller share of a value is round-off.
const ROUND_OFF = 1e-9;

/**
 * A new run would calibrate again, so a change of the past puts every plan's figures in doubt. A change that
 * acts only after the last record, such as a planned budget, leaves the estimates as they are.
 * @param {Content} content
 * @param {PlanRun[]} runs By plan.
 * @param {PlanRun[]} unchangedRuns
 * @returns {PlanRun[]}
 */
export function withCalibrationWarning({ calibration, variables }, runs, unchangedRuns) {
  if (!calibration) {
    return runs;
  }
  const plans = calibration.plan === null ? [...runs.keys()] : [calibration.plan];
  const labels = calibration.matched
    .filter((matched) => plans.some((plan) => hasMoved(matched, runs[plan], unchangedRuns[plan])))
    .map(({ key }) => `"${variables.find((variable) => variable.key === key)?.label ?? key}"`);
  if (labels.length === 0) {
    return runs;
  }
  const warning =
    `Your changes move ${[...new Set(labels)].join(", ")} in the period whose records the model was calibrated to. ` +
    "This page does not calibrate again. A run of the study would, and could give quite different figures.";
  return runs.map((run) => ({ ...run, warnings: [...run.warnings, warning] }));
}

/**
 * Whether the two runs differ at a time that both have saved, and that the records cover.
 * @param {LiveMatch} matched
 * @param {PlanRun} run
 * @param {PlanRun} unchanged
 */
function hasMoved({ key, lastTime, over }, run, unchanged) {
  if (run.failure || unchanged.failure) {
    return true;
  }
  const values = run.series(key) ?? [];
  const unchangedValues = unchanged.series(key) ?? [];
  const unchangedRows = new Map([...unchanged.times].map((time, row) => [time, row]));
  return run.times.some((time, row) => {
    const unchangedRow = unchangedRows.get(time);
    if (unchangedRow === undefined || (time > lastTime && time >= lastTime + over)) {
      return false;
    }
    const before = unchangedValues[unchangedRow];
    return Math.abs(values[row] - before) > ROUND_OFF * Math.abs(before);
  });
}
