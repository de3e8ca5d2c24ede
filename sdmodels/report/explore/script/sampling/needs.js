/** The findings that one request needs, and the jobs that would give those that are still missing. */

import { decidingQuantities } from "../plans.js";
import { uncertainKeys } from "./draws.js";
import { bandId, historiesId, NO_CHANGES, spreadsId } from "./findings.js";

/** @import { Changes, Content } from "../types" */
/** @import { Findings } from "./findings.js" */
/** @import { Job, SamplingData, SamplingRequest } from "./types" */

// Means that decide the ranking get this many stages before any other job begins.
const HEAD_START = 2;

export class Needs {
  /**
   * @param {Content} content
   * @param {SamplingData} data
   * @param {SamplingRequest} request
   */
  constructor(content, { histories, draws, simulatedSeries }, request) {
    const { changes, selectedPlan, keys } = request;
    this.content = content;
    this.request = request;
    /** The page runs nothing while an entry is not a number. */
    this.isRunnable = [...changes.values()].every(Number.isFinite);

    /**
     * @param {"means" | "curves"} kind
     * @param {Changes} applied
     */
    const idsByPlan = (kind, applied) =>
      histories ? content.plans.map((_, plan) => historiesId(kind, content, histories, plan, applied)) : [];
    this.meansIds = idsByPlan("means", changes);
    this.curvesIds = idsByPlan("curves", changes);
    this.unchangedMeansIds = idsByPlan("means", NO_CHANGES);
    this.unchangedCurvesIds = idsByPlan("curves", NO_CHANGES);
    this.curveKeys = keys.filter((key) => simulatedSeries.includes(key));

    const uncertain = draws ? uncertainKeys(draws) : [];
    /** The uncertain inputs that the reader has set, and those that are still drawn. */
    this.heldKeys = uncertain.filter((key) => changes.has(key));
    this.drawnKeys = uncertain.filter((key) => !changes.has(key));
    this.spreadsId = this.drawnKeys.length > 0 ? spreadsId(changes) : null;
    this.drawsNeedMeans = Boolean(histories && draws?.histories);

    const variesInPlan = this.drawnKeys.some((key) => !content.plans[selectedPlan].held.includes(key));
    const bandKeys = variesInPlan && draws?.hasBands ? keys : [];
    this.keysWithoutBand = bandKeys.filter((key) => draws?.withoutBand.includes(key));
    this.bandIds = new Map(
      bandKeys
        .filter((key) => !this.keysWithoutBand.includes(key))
        .map((key) => [key, bandId(selectedPlan, changes, key)]),
    );
  }

  /**
   * The most urgent first. Plans that agree in all that their histories read share a job.
   * @param {Findings} findings
   * @returns {Job[]}
   */
  missingJobs(findings) {
    if (!this.isRunnable) {
      return [];
    }
    const jobs = [
      ...this.bandJobs(findings),
      ...this.meansJobs(findings),
      ...this.spreadsJobs(findings),
      ...this.curvesJobs(findings, this.curvesIds, this.request.changes),
      ...this.curvesJobs(findings, this.unchangedCurvesIds, NO_CHANGES),
    ];
    return jobs.filter((job, position) => jobs.findIndex(({ id }) => id === job.id) === position);
  }

  /**
   * @param {Findings} findings
   * @returns {Job[]}
   */
  meansJobs(findings) {
    const { plans, quantities, ranking } = this.content;
    const deciding = ranking ? decidingQuantities(ranking) : [];
    const decideRanking = deciding.some((quantity) => quantities[quantity].isSimulated);
    const { changes } = this.request;
    return this.meansIds.flatMap((id, plan) => {
      const delay = decideRanking && plans[plan].isStrategy ? 0 : HEAD_START;
      return findings.get(id)?.isFinal ? [] : [{ kind: "means", id, plan, changes, delay }];
    });
  }

  /**
   * @param {Findings} findings
   * @param {string[]} ids By plan.
   * @param {Changes} changes
   * @returns {Job[]}
   */
  curvesJobs(findings, ids, changes) {
    return ids.flatMap((id, plan) => {
      const isMissing = this.curveKeys.some((key) => !findings.studyCurves.get(id)?.has(key));
      return isMissing && !findings.get(id)?.isFinal
        ? [{ kind: "curves", id, plan, changes, delay: HEAD_START }]
        : [];
    });
  }

  /**
   * @param {Findings} findings
   * @returns {Job[]}
   */
  bandJobs(findings) {
    const idsByKey = new Map([...this.bandIds].filter(([, id]) => !findings.get(id)?.isFinal));
    const { changes, selectedPlan } = this.request;
    const id = [...idsByKey.values()].join();
    return idsByKey.size > 0
      ? [{ kind: "bands", id, plan: selectedPlan, idsByKey, changes, delay: HEAD_START }]
      : [];
  }

  /**
   * Draws that get histories take each plan's regression, so they wait for its final means.
   * @param {Findings} findings
   * @returns {Job[]}
   */
  spreadsJobs(findings) {
    const id = this.spreadsId;
    const awaited = this.drawsNeedMeans ? this.meansIds.map((meansId) => findings.get(meansId)) : [];
    if (id === null || findings.get(id)?.isFinal || !awaited.every((finding) => finding?.isFinal)) {
      return [];
    }
    const means = awaited.map((finding) => finding?.means ?? null);
    return [{ kind: "spreads", id, means, changes: this.request.changes, delay: HEAD_START }];
  }
}
