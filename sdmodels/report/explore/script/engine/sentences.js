/** A run's warnings, and the reason why it failed, in the words of the native engine. */

/** @import { Fault, KernelData, Outcome } from "./types" */

/** The number of the first caution that became due (from 1, or 0 for none), its figure, its step and its time. */
const RESULTS_PER_CAUTION = 4;
const FIGURE_DIGITS = 6;
const TIME_DIGITS = 10;

/**
 * A number as Python's format "g" gives it.
 * @param {number} value
 * @param {number} digits
 */
function general(value, digits) {
  if (!Number.isFinite(value)) {
    return String(value).replace("Infinity", "inf").toLowerCase();
  }
  const [significand, power] = value.toExponential(digits - 1).split("e");
  const exponent = Number(power);
  if (exponent >= -4 && exponent < digits) {
    return String(Number(value.toPrecision(digits)));
  }
  return `${Number(significand)}e${power[0]}${power.slice(1).padStart(2, "0")}`;
}

/**
 * @param {string} place
 * @param {string} text
 */
function located(place, text) {
  return place ? `${place}: ${text}` : text[0].toUpperCase() + text.slice(1);
}

/** @param {number} time */
function atTime(time) {
  return `at time ${general(time, TIME_DIGITS)}, `;
}

/**
 * @param {KernelData} data
 * @param {Float64Array} results Those that follow the outputs, as sdmodels/engine/watch.py lists them.
 */
export function warningsOf(data, results) {
  return data.cautions.flatMap(({ place, names, text }, position) => {
    const [number, figure, step, time] = results.subarray(position * RESULTS_PER_CAUTION);
    if (!number) {
      return [];
    }
    const words = text.replaceAll("{figure}", general(figure, FIGURE_DIGITS));
    return [located(place, `${step ? atTime(time) : ""}"${names[number - 1]}" ${words}`)];
  });
}

/**
 * The first failed check of a run, or null if none failed.
 * @param {ArrayBuffer} faults `KernelData.faults`, unpacked.
 * @param {Outcome} outcome That of the diagnostic program.
 */
export function faultOf(faults, outcome) {
  const [check, time] = outcome.results;
  if (!check) {
    return null;
  }
  /** @type {Fault} */
  const [place, text] = JSON.parse(new TextDecoder().decode(faults))[check - 1];
  return located(place, atTime(time) + text);
}

/**
 * The limit of the page that a run passed, or null if it passed none.
 * @param {KernelData} data
 * @param {Outcome} outcome
 */
export function excessOf(data, outcome) {
  switch (outcome.excess) {
    case "steps":
      return (
        `The run would take more than ${data.maxSteps.toLocaleString("en")} steps, which is too many for ` +
        "this page. Raise TIME STEP, or lower FINAL TIME."
      );
    case "rows":
      return (
        `The run would save ${outcome.rows.toLocaleString("en")} rows, which is too many for this page. ` +
        "Raise SAVEPER, or lower FINAL TIME."
      );
    case "delays":
      return "The model's delays span too many steps for this page. Raise TIME STEP, or shorten the delays.";
    case "memory":
      return "The browser has too little memory for this run. Raise SAVEPER or TIME STEP.";
    default:
      return null;
  }
}
