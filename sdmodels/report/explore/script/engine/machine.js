/**
 * One compiled program with its memory, which holds, from the lowest address up:
 *
 *     the stack, the pool, the work slots, one block's inputs and finals, the series that are kept, the rings
 *
 * The stack grows downward, so an overflow would leave the memory and trap, and could not change a result.
 */

import { LIBRARY } from "./library.js";
import { unpacked } from "./packing.js";

/** @import { CodeData, EntryPoint, KernelData, Outcome } from "./types" */

const DOUBLE_BYTES = 8;
const PAGE_BYTES = 65536;
const STACK_BYTES = PAGE_BYTES;
/** Each area starts on a cache line, which holds this many doubles. */
const ALIGNMENT = 8;
/** First guesses, which grow when a run needs more. The length of a ring must be a power of two. */
const FIRST_RING_LENGTH = 64;
const FIRST_ROW_CAPACITY = 1024;
/** Each run empties the rings, so they shrink again once they are this many times too long. */
const MAX_RING_SURPLUS = 64;

/** @param {number} position */
function aligned(position) {
  return Math.ceil(position / ALIGNMENT) * ALIGNMENT;
}

/**
 * The shortest ring that holds a delay of so many steps.
 * @param {number} delay
 */
function ringLengthFor(delay) {
  let length = FIRST_RING_LENGTH;
  while (delay >= length - 1) {
    length *= 2;
  }
  return length;
}

/**
 * @param {CodeData} code
 * @param {KernelData} data
 * @param {number} columns The values in a saved row, or 0 if the program saves none.
 */
export async function loadMachine(code, data, columns) {
  const memory = new WebAssembly.Memory({ initial: STACK_BYTES / PAGE_BYTES });
  const env = {
    __linear_memory: memory,
    __stack_pointer: new WebAssembly.Global({ value: "i32", mutable: true }, STACK_BYTES),
    __indirect_function_table: new WebAssembly.Table({ element: "anyfunc", initial: 0 }),
    ...Object.fromEntries(Object.entries(LIBRARY).map(([name, call]) => [`sdmodels_${name}`, call])),
  };
  const [wasm, pool] = await Promise.all([unpacked(code.wasm), unpacked(code.pool)]);
  const { instance } = await WebAssembly.instantiate(wasm, { env });
  const entryPoint = /** @type {EntryPoint} */ (instance.exports.run);
  return new Machine(code, data, columns, memory, entryPoint, new Float64Array(pool));
}

/** Positions in the memory count doubles. */
export class Machine {
  /**
   * @param {CodeData} code
   * @param {KernelData} data
   * @param {number} columns
   * @param {WebAssembly.Memory} memory
   * @param {EntryPoint} entryPoint
   * @param {Float64Array} pool
   */
  constructor(code, data, columns, memory, entryPoint, pool) {
    this.code = code;
    this.data = data;
    this.columns = columns;
    this.memory = memory;
    this.entryPoint = entryPoint;
    /** The whole memory. It is replaced whenever the memory grows. */
    this.doubles = new Float64Array(memory.buffer);
    this.ringLength = FIRST_RING_LENGTH;
    this.maxRows = columns ? Math.floor(data.maxValues / columns) : 0;
    this.rowCapacity = Math.min(data.expectedRows || FIRST_ROW_CAPACITY, this.maxRows);

    this.lastInputs = [...data.fixed, data.maxSteps];
    const inputCount = data.inputs.length + this.lastInputs.length;
    this.poolStart = STACK_BYTES / DOUBLE_BYTES;
    this.workStart = aligned(this.poolStart + pool.length);
    this.inputsStart = aligned(this.workStart + code.slots * code.lanes);
    this.finalsStart = aligned(this.inputsStart + inputCount * code.lanes);
    this.firstSeriesStart = aligned(this.finalsStart + code.finalCount * code.lanes);
    this.freeStart = this.firstSeriesStart;
    this.reserve(this.freeStart);
    this.doubles.set(pool, this.poolStart);
  }

  /** Gives up the series of all earlier runs. */
  dropSeries() {
    this.freeStart = this.firstSeriesStart;
  }

  /**
   * Runs once, and keeps the series until `dropSeries`. A run that needs more rows is repeated with enough.
   * @param {Float64Array} inputs
   */
  record(inputs) {
    let [outcome] = this.run([inputs], this.rowCapacity);
    if (!outcome.excess && outcome.rows > this.rowCapacity) {
      this.rowCapacity = outcome.rows;
      [outcome] = this.run([inputs], this.rowCapacity);
    }
    if (!outcome.excess) {
      this.freeStart = aligned(this.freeStart + outcome.rows * this.columns);
    }
    return outcome;
  }

  /**
   * Runs one block. If a delay is longer than its ring buffer, the block is repeated with rings that fit.
   * @param {Float64Array[]} block The inputs of at most one run to a lane.
   * @param {number} capacity The rows to save.
   * @returns {Outcome[]}
   */
  run(block, capacity = 0) {
    const { lanes, bufferCount } = this.code;
    this.writeInputs(block);
    const ringsStart = aligned(this.freeStart + capacity * this.columns);
    for (;;) {
      if (!this.reserve(ringsStart + bufferCount * this.ringLength * lanes)) {
        this.ringLength = FIRST_RING_LENGTH;
        const results = new Float64Array(0);
        return block.map(() => ({ excess: "memory", fault: 0, results, rows: 0, seriesStart: 0 }));
      }
      const rows = this.enter(ringsStart, capacity);
      const outcomes = block.map((_, lane) => this.outcomeOf(lane, rows));
      const lengths = outcomes.map(({ excess }, lane) =>
        excess === "delays" ? 0 : this.neededRingLength(lane),
      );
      const needed = Math.max(...lengths, FIRST_RING_LENGTH);
      const didFit = needed <= this.ringLength;
      if (!didFit || needed * MAX_RING_SURPLUS < this.ringLength) {
        this.ringLength = needed;
      }
      if (didFit) {
        return outcomes;
      }
    }
  }

  /**
   * Spare lanes repeat the last run, so that they need no more steps than it does.
   * @param {Float64Array[]} block
   */
  writeInputs(block) {
    const { lanes } = this.code;
    for (let lane = 0; lane < lanes; lane++) {
      let position = this.inputsStart + lane;
      for (const values of [block[Math.min(lane, block.length - 1)], this.lastInputs]) {
        for (let input = 0; input < values.length; input++) {
          this.doubles[position] = values[input];
          position += lanes;
        }
      }
    }
  }

  /**
   * Calls the compiled code, and returns the rows that it wanted to save.
   * @param {number} ringsStart
   * @param {number} capacity
   */
  enter(ringsStart, capacity) {
    const rows = this.entryPoint(
      this.inputsStart * DOUBLE_BYTES,
      this.finalsStart * DOUBLE_BYTES,
      1n,
      this.workStart * DOUBLE_BYTES,
      this.poolStart * DOUBLE_BYTES,
      ringsStart * DOUBLE_BYTES,
      BigInt(this.ringLength),
      this.freeStart * DOUBLE_BYTES,
      BigInt(capacity),
    );
    return Number(rows);
  }

  /**
   * The first final is the longest delay. If that is not finite, the run has failed a check anyway.
   * @param {number} lane
   */
  neededRingLength(lane) {
    const delay = this.doubles[this.finalsStart + lane];
    return ringLengthFor(Number.isFinite(delay) ? delay : 0);
  }

  /**
   * The finals are the longest delay, the fault indicator, the results, and the number of steps.
   * @param {number} lane
   * @param {number} rows
   * @returns {Outcome}
   */
  outcomeOf(lane, rows) {
    const { lanes, finalCount, bufferCount } = this.code;
    const finals = new Float64Array(finalCount);
    for (let final = 0; final < finalCount; final++) {
      finals[final] = this.doubles[this.finalsStart + final * lanes + lane];
    }
    /** @type {Outcome["excess"]} */
    let excess = null;
    if (bufferCount * this.neededRingLength(lane) > this.data.maxValues) {
      excess = "delays";
    } else if (finals[finalCount - 1] > this.data.maxSteps) {
      excess = "steps";
    } else if (rows > this.maxRows) {
      excess = "rows";
    }
    return { excess, fault: finals[1], results: finals.subarray(2, -1), rows, seriesStart: this.freeStart };
  }

  /**
   * Makes the memory reach to `end`, and returns whether the browser allowed that.
   * @param {number} end
   */
  reserve(end) {
    const pages = Math.ceil(((end - this.doubles.length) * DOUBLE_BYTES) / PAGE_BYTES);
    if (pages > 0) {
      try {
        this.memory.grow(pages);
      } catch {
        return false;
      }
      this.doubles = new Float64Array(this.memory.buffer);
    }
    return true;
  }
}
