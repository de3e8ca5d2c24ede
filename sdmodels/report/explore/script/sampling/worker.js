/** A worker's entry. It takes its jobs in turn, a stage at a time, and pauses often to hear of new ones. */

import { loadKernel } from "../engine/kernel.js";
import { findBands } from "./bands.js";
import { PlanDraws } from "./draws.js";
import { averageCurves, estimateMeans } from "./means.js";
import { FailedRun, PlanRunner } from "./runs.js";
import { findSpreads } from "./spreads.js";

/** @import { Content } from "../types" */
/** @import { Job, Work, Workbench, WorkerOrder, WorkerReport } from "./types" */

// The worker looks for messages this often, and reports its progress this often.
const SLICE_MS = 25;
const PROGRESS_MS = 1000;

/**
 * A job that has been begun. The one with the least `turn` goes on, and each stage adds 1 to it.
 * @typedef {{ work: Work, turn: number, shareDone: number }} Task
 */

/** @type {Promise<Workbench>} */
let loading;
/** @type {Map<string, Task>} By the id of the job, in the page's order. */
let tasks = new Map();
let isScheduled = false;
let lastProgress = 0;
// A browser would delay a timer, but it delivers a message at once.
const wakeUp = new MessageChannel();

/** @param {WorkerReport} message */
function report(message) {
  self.postMessage(message);
}

/** @param {unknown} error */
function reportError(error) {
  tasks.clear();
  report({ error: error instanceof Error ? error.message : String(error) });
}

/**
 * @param {Content} content
 * @returns {Promise<Workbench>}
 */
async function load(content) {
  const { histories, draws } = content.sampling ?? {};
  const recording = await Promise.all(content.kernels.map((data) => loadKernel(data)));
  const forDraws = await Promise.all((draws?.kernels ?? []).map((data) => loadKernel(data)));
  const forHistories = await Promise.all(
    (histories?.kernels ?? []).map(async ({ forMeans, forCurves }) => ({
      historyOutputs: await loadKernel(forMeans),
      historySeries: forCurves && (await loadKernel(forCurves)),
    })),
  );
  const kernels = content.plans.map((plan, position) => ({
    expectedSeries: recording[plan.kernel],
    expectedOutputs: draws ? forDraws[draws.kernelOfPlan[position]] : null,
    ...(histories
      ? forHistories[histories.kernelOfPlan[position]]
      : { historyOutputs: null, historySeries: null }),
  }));
  return { content, kernels };
}

/**
 * A run that fails ends its job, so that no figure ever rests on the remaining runs alone.
 * @param {Workbench} workbench
 * @param {Job} job
 * @returns {Work}
 */
function* workOn(workbench, job) {
  const { histories, draws, simulatedSeries = [] } = workbench.content.sampling ?? {};
  try {
    if (job.kind === "spreads" && draws) {
      yield* findSpreads(job.id, workbench, draws, job.changes, job.means);
    } else if (job.kind === "bands" && draws) {
      const runner = new PlanRunner(workbench, job.plan, job.changes);
      yield* findBands(job.idsByKey, new PlanDraws(runner, draws, job.changes), draws.count);
    } else if (job.kind === "means" && histories) {
      yield* estimateMeans(job.id, new PlanRunner(workbench, job.plan, job.changes), histories);
    } else if (job.kind === "curves" && histories) {
      yield* averageCurves(
        job.id,
        new PlanRunner(workbench, job.plan, job.changes),
        histories,
        simulatedSeries,
      );
    }
  } catch (error) {
    if (!(error instanceof FailedRun)) {
      throw error;
    }
    const failure = error.message;
    const ids = job.kind === "bands" ? [...job.idsByKey.values()] : [job.id];
    yield ids.map((id) => [id, { isFinal: true, failure }]);
  }
}

/** @param {WorkerOrder} order */
async function receive(order) {
  if ("content" in order) {
    loading = load(order.content);
    await loading;
    return;
  }
  const workbench = await loading;
  tasks = new Map(
    order.jobs.map((job) => [
      job.id,
      tasks.get(job.id) ?? { work: workOn(workbench, job), turn: job.delay, shareDone: 0 },
    ]),
  );
  schedule();
}

function schedule() {
  if (tasks.size > 0 && !isScheduled) {
    isScheduled = true;
    wakeUp.port2.postMessage(null);
  }
}

function workOneSlice() {
  const end = performance.now() + SLICE_MS;
  while (tasks.size > 0 && performance.now() < end) {
    const [id, task] = [...tasks].reduce((first, other) => (other[1].turn < first[1].turn ? other : first));
    const step = task.work.next();
    if (step.done) {
      tasks.delete(id);
    } else if (typeof step.value === "number") {
      task.shareDone = step.value;
    } else {
      task.turn += 1;
      report({ findings: step.value });
      if (step.value.every(([, finding]) => finding.isFinal)) {
        tasks.delete(id);
      }
    }
  }
  if (end > lastProgress + PROGRESS_MS) {
    lastProgress = end;
    report({ sharesDone: [...tasks].map(([id, task]) => [id, task.shareDone]) });
  }
}

self.onmessage = (event) => receive(event.data).catch(reportError);
wakeUp.port1.onmessage = () => {
  isScheduled = false;
  try {
    workOneSlice();
    schedule();
  } catch (error) {
    reportError(error);
  }
};
