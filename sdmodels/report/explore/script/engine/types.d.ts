/** A compiled program, as sdmodels/engine/portable.py writes it. */
export interface KernelData {
  /** The keys of its inputs, and the value of each unless a run gives another. */
  inputs: string[];
  defaults: number[];
  /** The keys of the variables that it records. */
  series: string[];
  inputNames: string[];
  /** Further inputs of the code, which no run can change. */
  fixed: number[];
  outputCount: number;
  code: CodeData;
  /** The rows that a run saves with the defaults, or 0 if that is unknown. */
  expectedRows: number;
  /** A run fails if it needs more steps, or more values in its series or in its ring buffers. */
  maxSteps: number;
  maxValues: number;
  /** "{figure}" in a text stands for a value from the run. */
  cautions: { place: string; names: string[]; text: string }[];
  /** The program that finds a run's first failed check, and its `Fault[]` as packed JSON. */
  diagnostic: CodeData;
  faults: string;
  unknownFault: string;
}

/** What is said if a check fails. */
export type Fault = [place: string, text: string];

/** WebAssembly, whose entry point sdmodels/engine/driver.py describes. */
export interface CodeData {
  /** These two are packed: compressed by zlib, and then written in base64. */
  wasm: string;
  pool: string;
  lanes: number;
  slots: number;
  finalCount: number;
  bufferCount: number;
}

/** The function `run` of the compiled code. An address counts bytes, and LLVM's i64 is a bigint. */
export type EntryPoint = (
  inputs: number,
  finals: number,
  blocks: bigint,
  work: number,
  pool: number,
  rings: number,
  ringLength: bigint,
  series: number,
  capacity: bigint,
) => bigint;

/** How the code left one run. */
export interface Outcome {
  /** The limit of the page that it passed, if any. Its results then mean nothing. */
  excess: "steps" | "delays" | "rows" | "memory" | null;
  /** Zero unless a check failed. */
  fault: number;
  results: Float64Array;
  /** The rows that it wanted to save, and where they start in the memory, counted in doubles. */
  rows: number;
  seriesStart: number;
}

/** Values by key. An input that is missing keeps its default, and a key that is no input is ignored. */
export type Values = ReadonlyMap<string, number>;

export interface Run {
  /** Whether a check failed, or a value is not finite. Its numbers must then not be used. */
  failed: boolean;
  /** In the order in which Python listed them. NaN stands for Vensim's :NA:. */
  outputs: Float64Array;
  warnings: string[];
  times: Float64Array;
  /** A recorded variable's values at `times`, or null. It must first be read before the kernel runs again. */
  series(key: string): Float64Array | null;
}

/** What `loadKernel(data)` in kernel.js resolves to. Each has a memory of its own. */
export interface Kernel {
  run(runs: Values[]): Run[];
  /** Says why a run failed, in a whole sentence that names the variable and the time. */
  explain(values: Values): string;
}

/** One tail of the distribution of a variable v > 0, from some point on. */
export interface Tail {
  isUpper: boolean;
  /** The logarithm of the density of ln v at the point. */
  logDensity: number;
  /** The tail's probability, divided by that density. */
  millsRatio: number;
}
