// The first part mirrors sdmodels/study/live/sampling*.py, which says more about each field.

import type { Kernel, KernelData } from "../engine/types";
import type { Band, Changes, Content, Curve, Estimate, Spread } from "../types";

/** Little-endian doubles, in base64. */
export type Doubles = string;

/** What the workers need besides the plans and their kernels. */
export interface SamplingData {
  /** The keys of the variables whose curves are means over histories in the study. */
  simulatedSeries: string[];
  histories: HistoryData | null;
  draws: DrawData | null;
  notes: string[];
}

export interface HistoryData {
  /** The outputs for the means are the columns, and then what weights a history. */
  kernels: { forMeans: KernelData; forCurves: KernelData | null; readInputs: string[] }[];
  kernelOfPlan: number[];
  columns: HistoryColumn[];
  /** What the kernels record for each of the simulated series. */
  averagedKeys: string[];
  count: number;
  countForCurves: number;
  historyKey: string;
  firstHistory: number;
  firstHistoryOfDraws: number;
  samplingRateKeys: string[];
  minFailures: number;
  classCount: number;
  controlCount: number;
  hasEarlierControls: boolean;
  /** By plan. */
  studyMeans: (Means & { times: Doubles; curves: [string, Doubles][] })[];
}

/** A number that is averaged over the histories. */
export interface HistoryColumn {
  /** Its position among the page's quantities. */
  quantity: number | null;
  /** The key of the mean curve that must end at it. */
  finalOf: string | null;
  isExactCostPart: boolean;
  isCost: boolean;
}

export interface DrawData {
  count: number;
  /** As the plans' own, but they record nothing. */
  kernels: KernelData[];
  kernelOfPlan: number[];
  inputs: DrawnInput[];
  /** For each draw. With none, a simulated quantity gets no spread. */
  histories: number;
  minAvailability: number | null;
  hasBands: boolean;
  withoutBand: string[];
  unchecked: string[];
}

/** An uncertain input, or a group that varies together. */
export interface DrawnInput {
  columns: { keys: string[]; values: Doubles }[];
  probabilities: Doubles | null;
  tables: Doubles[][];
}

// What the store asks for, and what it gets.

export interface SamplingRequest {
  changes: Changes;
  selectedPlan: number;
  /** The keys of the variables whose bands and mean curves are wanted. */
  keys: string[];
}

/** All that the workers have found for one plan so far. The arrays are by quantity. */
export interface Sampled {
  failure: string | null;
  estimates: (Estimate | null)[];
  spreads: (Spread | null)[];
  chanceFirst: number | null;
  meanCurves: Map<string, Curve>;
  unchangedMeanCurves: Map<string, Curve>;
  bands: Map<string, Band>;
}

/**
 * Receives the findings by plan, what the workers are doing, and what the reader must know of the findings.
 * It is never called for an older request.
 */
export type SamplingListener = (sampled: Sampled[], activity: string, notes: string[]) => void;

/** What `startSampler(content, workerScript, listener)` in sampler.js returns. */
export interface Sampler {
  /** Drops the work for earlier changes, and calls the listener at once with what still holds. */
  request(request: SamplingRequest): void;
}

// What passes between the page and its workers.

/** Jobs with the same id give the same findings. A job with a `delay` waits that many stages for the others. */
export type Job = { id: string; changes: Changes; delay: number } & (
  | { kind: "means"; plan: number }
  | { kind: "curves"; plan: number }
  | { kind: "bands"; plan: number; idsByKey: Map<string, string> }
  | { kind: "spreads"; means: (Means | null)[] }
);

/** The regression on the control variates. Both arrays are by column, and the inner one is by control. */
export interface Regression {
  intercepts: number[];
  coefficients: number[][];
}

/** One plan's means over histories, by column. */
export interface Means extends Regression {
  values: number[];
  stdErrors: number[];
}

/** What a job has found so far. It has either a failure, which is final, or the field for its kind. */
export interface Finding {
  isFinal: boolean;
  failure?: string;
  means?: Means;
  curves?: Map<string, Curve>;
  /** It is null for a variable that has no curve of its own, such as a constant. */
  band?: Band | null;
  /** By plan. */
  spreads?: { failure: string | null; spreads: (Spread | null)[]; chanceFirst: number | null }[];
}

/** A job at work. It yields the share that is done whenever it can pause, and its findings by id after a stage. */
export type Work = Generator<number | [string, Finding][], void, void>;

/** One plan's kernels, in both modes. Those for series record curves, and the others are faster. */
export interface PlanKernels {
  expectedSeries: Kernel;
  expectedOutputs: Kernel | null;
  historySeries: Kernel | null;
  historyOutputs: Kernel | null;
}

/** The page's content as a worker has it, with the kernels of each plan loaded. */
export interface Workbench {
  content: Content;
  kernels: PlanKernels[];
}

/** The content comes first. Each list of jobs replaces the one before. */
export type WorkerOrder = { content: Content } | { jobs: Job[] };

export type WorkerReport =
  { findings: [string, Finding][] } | { sharesDone: [string, number][] } | { error: string };
