/** A compiled program, as sdmodels/engine/portable.py writes it. */
export interface KernelData {
  /** The keys of its inputs, and the value of each unless a run gives another. */
  inputs: string[];
  defaults: number[];
  /** The keys of the variables that it records. */
  series: string[];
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
  /** A recorded variable's values at `times`, or null. It can be read until the kernel runs again. */
  series(key: string): Float64Array | null;
}

/** What `loadKernel(data)` in kernel.js resolves to. Each has a memory of its own. */
export interface Kernel {
  run(runs: Values[]): Run[];
  /** Says why a run failed, in a whole sentence that names the variable and the time. */
  explain(values: Values): string;
}
