/** Has workers fill in what takes many runs: means over histories, and all that rests on uncertain inputs. */

import { activityOf, sampledByPlan } from "./assemble.js";
import { Findings } from "./findings.js";
import { Needs } from "./needs.js";
import { notesOn } from "./notes.js";
import { WorkerPool } from "./pool.js";

/** @import { Content } from "../types" */
/** @import { Job, Sampler, SamplingData, SamplingListener, SamplingRequest, WorkerReport } from "./types" */

// New work begins once the requests have rested this long, so that a drag has the processor to itself.
const REST_MS = 200;
// Reports that arrive within this time are shown together, since each showing redraws the page.
const GATHERING_MS = 250;

/**
 * @param {Content} content Its `sampling` must not be null.
 * @param {string} workerScript
 * @param {SamplingListener} listener
 * @returns {Sampler}
 */
export function startSampler(content, workerScript, listener) {
  return new WorkerSampler(content, workerScript, listener);
}

/** @implements {Sampler} */
class WorkerSampler {
  /**
   * @param {Content} content
   * @param {string} workerScript
   * @param {SamplingListener} listener
   */
  constructor(content, workerScript, listener) {
    this.content = content;
    this.data = /** @type {SamplingData} */ (content.sampling);
    this.listener = listener;
    this.findings = new Findings(content);
    this.pool = new WorkerPool(content, workerScript, (report) => this.receive(report));
    this.needs = new Needs(content, this.data, { changes: new Map(), selectedPlan: 0, keys: [] });
    /** @type {Job[]} */
    this.begun = [];
    /** @type {Map<string, number>} By the id of a job. */
    this.sharesDone = new Map();
    /** @type {string | null} Why the workers have stopped for good. */
    this.error = null;
    // Each is 0 unless it is running.
    this.restTimer = 0;
    this.gatheringTimer = 0;
  }

  /** @param {SamplingRequest} request */
  request(request) {
    this.needs = new Needs(this.content, this.data, { ...request, changes: new Map(request.changes) });
    this.begun = this.missingJobs();
    clearTimeout(this.restTimer);
    this.restTimer = setTimeout(() => {
      this.restTimer = 0;
      this.assignJobs();
    }, REST_MS);
    this.assignJobs();
    this.publish();
  }

  missingJobs() {
    return this.error === null ? this.needs.missingJobs(this.findings) : [];
  }

  /** Work that is no longer needed is cancelled at once, but new work waits for the rest. */
  assignJobs() {
    const jobs = this.missingJobs().filter((job) => this.restTimer === 0 || this.pool.has(job.id));
    this.pool.assign(jobs);
    this.sharesDone = new Map(jobs.map((job) => [job.id, this.sharesDone.get(job.id) ?? 0]));
  }

  /** @param {WorkerReport} report */
  receive(report) {
    if ("error" in report) {
      this.error ??= report.error;
      this.pool.stop();
    } else if ("findings" in report) {
      report.findings.forEach(([id, finding]) => this.findings.set(id, finding));
      this.assignJobs();
    } else {
      report.sharesDone.forEach(([id, share]) => this.sharesDone.set(id, share));
    }
    this.gatheringTimer ||= setTimeout(
      () => this.publish(),
      this.missingJobs().length > 0 ? GATHERING_MS : 0,
    );
  }

  /** The findings are looked up for the latest request, so none for an earlier one can get through. */
  publish() {
    clearTimeout(this.gatheringTimer);
    this.gatheringTimer = 0;
    const notes = notesOn(this.needs, this.findings);
    if (this.error !== null) {
      notes.unshift(
        "This browser could not do the page's background work, so means over histories, ranges, bands and " +
          `chances may be missing or unfinished. Reload the page, or try another browser. ${this.error}`,
      );
    }
    const activity = activityOf(this.begun, this.missingJobs(), this.sharesDone);
    this.listener(sampledByPlan(this.needs, this.findings), activity, notes);
  }
}
