/** Starts the workers as they are needed, and shares the jobs among them. */

/** @import { Content } from "../types" */
/** @import { Job, WorkerOrder, WorkerReport } from "./types" */

const MAX_WORKERS = 4;

export class WorkerPool {
  /**
   * @param {Content} content
   * @param {string} script
   * @param {(report: WorkerReport) => void} onReport
   */
  constructor(content, script, onReport) {
    this.content = content;
    this.script = script;
    this.onReport = onReport;
    // One core is left to the page.
    const size = Math.max(Math.min((navigator.hardwareConcurrency || 2) - 1, MAX_WORKERS), 1);
    /** @type {{ worker: Worker | null, jobs: Job[] }[]} */
    this.places = Array.from({ length: size }, () => ({ worker: null, jobs: [] }));
  }

  /** @param {string} id */
  has(id) {
    return this.places.some((place) => place.jobs.some((job) => job.id === id));
  }

  /**
   * Cancels all other jobs. A job that is under way stays with its worker, and goes on where it was.
   * @param {Job[]} jobs
   */
  assign(jobs) {
    const assigned = this.places.map((place) =>
      jobs.filter(({ id }) => place.jobs.some((job) => job.id === id)),
    );
    for (const job of jobs.filter(({ id }) => !this.has(id))) {
      assigned.reduce((fewest, own) => (own.length < fewest.length ? own : fewest)).push(job);
    }
    try {
      this.places.forEach((place, position) => {
        const own = assigned[position];
        if (own.length !== place.jobs.length || own.some((job) => !this.has(job.id))) {
          place.jobs = own;
          place.worker ??= this.startWorker();
          place.worker.postMessage(/** @satisfies {WorkerOrder} */ ({ jobs: own }));
        }
      });
    } catch (error) {
      this.onReport({ error: error instanceof Error ? error.message : String(error) });
    }
  }

  stop() {
    this.places.forEach((place) => place.worker?.terminate());
  }

  /** A page that was opened from a file can start a worker only from a blob. */
  startWorker() {
    const worker = new Worker(URL.createObjectURL(new Blob([this.script], { type: "text/javascript" })));
    worker.onmessage = (event) => this.onReport(event.data);
    worker.onmessageerror = () => this.onReport({ error: "A worker's results could not be read." });
    worker.onerror = (event) => {
      event.preventDefault();
      this.onReport({ error: event.message || "It does not let the page start a worker." });
    };
    worker.postMessage(/** @satisfies {WorkerOrder} */ ({ content: this.content }));
    return worker;
  }
}
