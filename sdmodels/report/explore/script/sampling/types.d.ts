import type { Band, Changes, Curve, Estimate, Spread } from "../types";

/** What the workers need, as sdmodels/study/live/sampling.py writes it. */
export interface SamplingData {
  /** The keys of the variables whose curves are means over histories in the study. */
  simulatedSeries: string[];
}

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
  bands: Map<string, Band>;
}

/** Receives the findings by plan, and what the workers are doing. It is never called for an older request. */
export type SamplingListener = (sampled: Sampled[], activity: string) => void;

/** What `startSampler(content, workerScript, listener)` in sampler.js returns. */
export interface Sampler {
  /** Drops the work for earlier changes. What still holds for these changes is kept. */
  request(request: SamplingRequest): void;
}
