// The types that the page's modules share. The first part mirrors sdmodels/study/live/content.py.
// A key is the canonical name of one scalar variable. Text from the user is never a property name.

import type { KernelData } from "./engine/types";
import type { SamplingData } from "./sampling/types";

/** All that Python wrote into the page. */
export interface Content {
  kind: "study" | "model";
  title: string;
  /** This and `savesEveryStep` serve only the template. */
  modelName: string;
  timeUnit: string;
  inputs: Input[];
  variables: Variable[];
  /** The study's outputs, and then the parts of its cost. For a model, the final value of each stock. */
  quantities: Quantity[];
  /** The scenarios, and then the optimiser's best plan. A model has the one plan "base". */
  plans: Plan[];
  /** The names and labels of the scenarios that the study file lists. A new one must differ from them. */
  scenarioNames: string[];
  kernels: KernelData[];
  /** How the strategies are ranked, if they are. */
  ranking: Ranking | null;
  /** The keys of the variables whose curves are shown from the start. */
  plotted: string[];
  /** If not, a curve can miss what happens between two saved times. */
  savesEveryStep: boolean;
  /** The time from which the outputs are counted, if that is not the start. */
  countFrom: number | null;
  /** The keys of the variables that are numbers of units, and so must be whole. */
  counts: string[];
  /** What the workers need for uncertain inputs and for Monte Carlo histories. */
  sampling: SamplingData | null;
  /** The variable that discounts the cost, if the study names one. Its yearly size must be below `limit`. */
  discountRate: { key: string; periodsPerYear: number; limit: number } | null;
  /** What the calibrated constants rest on. `plan` is null if the calibrated scenario was not run. */
  calibration: { plan: number | null; matched: LiveMatch[] } | null;
  /** What the reader should know about this page. */
  notes: string[];
}

/** A variable that a calibration compared with records, which end at `lastTime` + `over`. */
export interface LiveMatch {
  key: string;
  lastTime: number;
  over: number;
}

/** A number that the reader may change. */
export interface Input {
  key: string;
  /** The name that `--set` takes. */
  name: string;
  /** The name in plain words. For a model variable it is `name`. */
  label: string;
  unit: string;
  comment: string;
  /** Its value wherever a scenario does not set it. */
  value: number;
  /** "choice", "uncertain" and "ranged" are shown from the start. A "constant" is found by searching. */
  group: "choice" | "uncertain" | "ranged" | "constant";
  /** The ends of its slider. A typed value may lie outside them. */
  low: number;
  high: number;
  /** Whether the ends come from the model or the study, and are not a guess around `value`. */
  hasRange: boolean;
  step: number | null;
  isSwitch: boolean;
  /** The only values that the study lets this choice take, if it lists them. */
  options: number[] | null;
  /** Whether it is a constant of the Vensim model, which a .cin file can set. */
  isInModel: boolean;
  /** Its name in a .cin file, with quotes where Vensim needs them. */
  vensimName: string;
  /** Why it cannot be changed on this page. It is empty if it can. */
  lockedBecause: string;
  /** Between these values the study has checked its cohorts, step and mode. Null if none of them depends on it. */
  checkedRange: [number, number] | null;
}

export interface Variable {
  key: string;
  name: string;
  label: string;
  unit: string;
  comment: string;
  /** The right-hand side as the modeller wrote it. It is empty for a variable that a component computes. */
  equation: string;
  kind: "stock" | "auxiliary" | "constant" | "lookup" | "data";
  /** The keys of the variables that it reads. */
  causes: string[];
  /** The labels of the components whose lives drive it. */
  drivenBy: string[];
}

export interface Quantity {
  /** The name of the output in the study, which is also `data-output`. */
  name: string;
  label: string;
  key: string;
  unit: string;
  /** Whether it is shown in percent. Its value is still a share. */
  isShare: boolean;
  isOutput: boolean;
  isCostPart: boolean;
  /** Whether it is a mean over Monte Carlo histories, which a worker fills in. */
  isSimulated: boolean;
}

export interface Plan {
  /** This is also `data-scenario`. */
  name: string;
  label: string;
  description: string;
  /** Its colour and marker in the report. The marker is Matplotlib's letter for it. */
  colour: string;
  marker: string;
  isStrategy: boolean;
  isRecommended: boolean;
  /** The scenario from which the optimiser started, if this is its best plan. */
  basedOn: string | null;
  /** Its position among the kernels. That kernel's outputs are the quantities, in expected mode. */
  kernel: number;
  /** What the study and the scenario set, by key. */
  values: [string, number][];
  /** The keys that it sets itself. As with `--set`, a change leaves those alone. */
  held: string[];
  /** By quantity, the study's own value, and its standard error. A value that is :NA: is null. */
  studyValues: (number | null)[];
  studyErrors: number[];
}

export interface Ranking {
  /** The positions among the quantities of what is ranked, of the cost, and of the availability. */
  quantity: number;
  cost: number | null;
  availability: number | null;
  /** 1 if less is better, and -1 if more is. */
  sign: number;
  /** A strategy outside one of these cannot be first. Each may be missed by its `tolerance` times its size. */
  limits: { quantity: number; low: number | null; high: number | null; tolerance: number }[];
}

// The state of the page, which `store.js` keeps.

/** The changed inputs, by key. */
export type Changes = ReadonlyMap<string, number>;

export interface Estimate {
  /** NaN stands for Vensim's :NA:. */
  value: number;
  stdError: number;
  /** False while a worker is still adding histories. */
  isFinal: boolean;
}

export interface Curve {
  times: ArrayLike<number>;
  values: ArrayLike<number>;
  /** Whether it is a mean over histories, and not a run in expected mode. */
  isMean: boolean;
}

/** The 5th and 95th percentiles over the uncertain inputs. */
export interface Band {
  times: ArrayLike<number>;
  low: ArrayLike<number>;
  high: ArrayLike<number>;
}

/** How a quantity varies over the uncertain inputs: its mean, and its 5th and 95th percentiles. */
export interface Spread {
  mean: number;
  low: number;
  high: number;
}

export interface PlanResult {
  plan: Plan;
  /** Why the run failed, in a whole sentence. A failed run has no estimates, curves or bands. */
  failure: string | null;
  /** The warnings that the run's values gave. */
  warnings: string[];
  /** By quantity. It is null until a worker has filled it in. */
  estimates: (Estimate | null)[];
  /** By quantity. It is null until a worker has filled it in, and always if nothing is uncertain. */
  spreads: (Spread | null)[];
  /** The share of the draws of the uncertain inputs in which it ranks first. */
  chanceFirst: number | null;
  /** A variable's curve, or null if there is none. It is valid only until the next change. */
  curve(key: string): Curve | null;
  band(key: string): Band | null;
}

export interface State {
  changes: Changes;
  /** The results with the changes, and without them. Both are in the order of `Content.plans`. */
  results: PlanResult[];
  unchanged: PlanResult[];
  /** The position of the plan that the diagram and the bands show. */
  selectedPlan: number;
  /** The key of the variable that the reader has opened, if any. */
  selectedVariable: string | null;
  /** The keys of the variables whose curves are shown. */
  plotted: string[];
  /** What the workers are doing, in words. It is empty when they are done. */
  activity: string;
  /** What the reader must know about the bands and the simulated outputs. */
  samplingNotes: string[];
}

/** Holds the state. Each method that changes it tells the subscribers before it returns. */
export interface Store {
  readonly content: Content;
  readonly state: State;
  /** Calls the listener now, and whenever the state changes. What has not changed keeps its identity. */
  subscribe(listener: (state: State) => void): void;
  /** Replaces all changes, and runs every plan. NaN stands for an entry that is not a number. */
  setChanges(changes: Changes): void;
  selectPlan(position: number): void;
  selectVariable(key: string | null): void;
  setPlotted(keys: string[]): void;
}
