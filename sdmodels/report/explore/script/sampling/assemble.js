/** Puts the findings for one request into the form that the page shows. */

/** @import { Curve } from "../types" */
/** @import { Findings } from "./findings.js" */
/** @import { Needs } from "./needs.js" */
/** @import { Job, Sampled } from "./types" */

/** @type {Record<Job["kind"], string>} */
const ACTIVITIES = {
  means: "Simulating histories",
  curves: "Averaging the curves",
  bands: "Finding the bands",
  spreads: "Drawing the uncertain inputs",
};

/**
 * @param {Needs} needs
 * @param {Findings} findings
 * @returns {Sampled[]}
 */
export function sampledByPlan(needs, findings) {
  const { plans, quantities, sampling } = needs.content;
  const columns = sampling?.histories?.columns ?? [];
  const meansByPlan = needs.meansIds.map((id) => findings.get(id));
  const spreadsByPlan = needs.spreadsId === null ? undefined : findings.get(needs.spreadsId)?.spreads;
  const hasStrategyFailed = meansByPlan.some((finding, plan) => finding?.failure && plans[plan].isStrategy);

  return plans.map((_, plan) => {
    const { means, failure = null, isFinal = false } = meansByPlan[plan] ?? {};
    const estimates = quantities.map(({ isSimulated }, quantity) => {
      const column = columns.findIndex((candidate) => candidate.quantity === quantity);
      return isSimulated && means
        ? { value: means.values[column], stdError: means.stdErrors[column], isFinal }
        : null;
    });
    const bands = plan === needs.request.selectedPlan ? [...needs.bandIds] : [];
    return {
      failure,
      estimates,
      spreads: spreadsByPlan?.[plan].spreads ?? quantities.map(() => null),
      chanceFirst: hasStrategyFailed ? null : (spreadsByPlan?.[plan].chanceFirst ?? null),
      meanCurves: meanCurves(needs, findings, needs.curvesIds[plan], needs.meansIds[plan]),
      unchangedMeanCurves: meanCurves(
        needs,
        findings,
        needs.unchangedCurvesIds[plan],
        needs.unchangedMeansIds[plan],
      ),
      bands: new Map(
        bands.flatMap(([key, id]) => {
          const band = findings.get(id)?.band;
          return band ? [[key, band]] : [];
        }),
      ),
    };
  });
}

/**
 * @param {Needs} needs
 * @param {Findings} findings
 * @param {string} curvesId
 * @param {string} meansId
 */
function meanCurves(needs, findings, curvesId, meansId) {
  const columns = needs.content.sampling?.histories?.columns ?? [];
  /** @type {Map<string, Curve>} */
  const curves = new Map();
  for (const key of needs.curveKeys) {
    const curve = findings.curve(curvesId, key);
    const final = findings.get(meansId)?.means?.values[columns.findIndex((column) => column.finalOf === key)];
    if (curve) {
      curves.set(key, final === undefined ? curve : endingAt(curve, final));
    }
  }
  return curves;
}

/**
 * Corrects a curve so that it ends at `final`, which is known from more histories. The correction grows in
 * proportion to the curve's cumulative absolute change, so flat stretches stay flat.
 * @param {Curve} curve
 * @param {number} final
 * @returns {Curve}
 */
function endingAt(curve, final) {
  const last = curve.values.length - 1;
  if (curve.values[last] === final) {
    return curve;
  }
  const changes = new Float64Array(last + 1);
  for (let row = 1; row <= last; row++) {
    changes[row] = changes[row - 1] + Math.abs((curve.values[row] || 0) - (curve.values[row - 1] || 0));
  }
  const values = changes.map((change, row) => {
    const share = changes[last] ? change / changes[last] : row / last;
    return curve.values[row] + (final - curve.values[last]) * share;
  });
  values[last] = final;
  return { ...curve, values };
}

/**
 * What the workers are doing, with the share of each kind of work that is done.
 * @param {Job[]} begun All the jobs of this request.
 * @param {Job[]} missing Those that have not ended.
 * @param {ReadonlyMap<string, number>} sharesDone By id.
 */
export function activityOf(begun, missing, sharesDone) {
  const phrases = Object.entries(ACTIVITIES).flatMap(([kind, words]) => {
    const left = missing.filter((job) => job.kind === kind);
    const shareLeft = left.reduce((total, job) => total + 1 - (sharesDone.get(job.id) ?? 0), 0);
    const count = Math.max(begun.filter((job) => job.kind === kind).length, left.length);
    return left.length > 0 ? [`${words} (${Math.floor(100 * (1 - shareLeft / count))}%).`] : [];
  });
  return phrases.join(" ");
}
