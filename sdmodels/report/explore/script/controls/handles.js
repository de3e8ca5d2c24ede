/** The three ways to give an input a value: a number field, a slider and a switch. */

import { html } from "../dom.js";
import { scaleOf, stepOf, tidied } from "./scale.js";
import { valueText } from "./words.js";

/** @import { Input } from "../types" */

/**
 * @typedef {object} Handle
 * @property {HTMLElement} element
 * @property {(value: number) => void} show
 */
/** @typedef {(value: number) => void} Setter */

/** A field widens for large numbers, up to this many digits. */
const MOST_DIGITS = 13;

/**
 * @param {HTMLInputElement} element
 * @param {() => void} listener
 */
function onEdit(element, listener) {
  element.addEventListener("input", listener);
  element.addEventListener("change", listener);
}

/**
 * The field whose accessible name is the input's name. An entry that is not a number gives NaN.
 * @param {Input} input
 * @param {Setter} set
 */
export function numberField(input, set) {
  const element = html("input", {
    type: "number",
    step: "any",
    value: input.value,
    autocomplete: "off",
    "aria-label": input.name,
    disabled: Boolean(input.lockedBecause),
  });
  const longest = Math.max(...[input.low, input.high].map((end) => String(Math.round(end)).length));
  element.style.setProperty("--digits", String(Math.min(longest, MOST_DIGITS)));
  let hasComma = false;
  element.addEventListener("beforeinput", (event) => {
    hasComma ||= Boolean(event.data?.includes(","));
  });
  onEdit(element, () => {
    hasComma &&= element.value !== "" || element.validity.badInput;
    set(element.valueAsNumber);
  });
  // The browser's own step is 1, which is far too long for a share.
  element.addEventListener("keydown", (event) => {
    if (event.key === "ArrowUp" || event.key === "ArrowDown") {
      event.preventDefault();
      const start = Number.isNaN(element.valueAsNumber) ? input.value : element.valueAsNumber;
      set(tidied(start + (event.key === "ArrowUp" ? 1 : -1) * stepOf(input)));
    }
  });
  return {
    element,
    /** Whether a comma was typed. By its language, a browser takes that for a point, or drops it. */
    hasComma: () => hasComma,
    /** @param {number} value */
    show(value) {
      // What already reads as this value stays, such as "0.0" on the way to "0.05".
      const entry = element.valueAsNumber;
      if (entry !== value && !Object.is(entry, value)) {
        element.value = Number.isNaN(value) ? "" : String(value);
        hasComma = false;
      }
    },
  };
}

/**
 * A slider between the ends of the range, with a tick at the original value.
 * @param {Input} input
 * @param {Setter} set
 * @returns {Handle}
 */
export function slider(input, set) {
  const scale = scaleOf(input);
  const { min, max, step } = scale;
  const range = html("input", {
    type: "range",
    min,
    max,
    step,
    autocomplete: "off",
    "aria-label": `Slider for ${input.label}`,
  });
  onEdit(range, () => set(scale.valueAt(range.valueAsNumber)));

  const track = html("span", { class: "control-track" }, range);
  if (input.options?.includes(input.value) ?? true) {
    const tick = html("span", { class: "control-tick" });
    tick.style.setProperty("--share", String((scale.positionOf(input.value) - min) / (max - min)));
    track.prepend(tick);
  }
  const ends = [min, max].map((position) => html("span", {}, valueText(scale.valueAt(position))));
  return {
    element: html("div", { class: "control-slider" }, ends[0], track, ends[1]),
    show(value) {
      if (Number.isFinite(value)) {
        range.value = String(scale.positionOf(value));
        range.setAttribute("aria-valuetext", valueText(value));
      }
    },
  };
}

/**
 * A switch between 0 for no and 1 for yes.
 * @param {Input} input
 * @param {Setter} set
 * @returns {Handle}
 */
export function toggle(input, set) {
  const element = html("input", {
    type: "checkbox",
    role: "switch",
    class: "control-switch",
    autocomplete: "off",
    "aria-label": `Switch for ${input.label}`,
  });
  onEdit(element, () => set(element.checked ? 1 : 0));
  return {
    element,
    show(value) {
      element.checked = value === 1;
      element.indeterminate = value !== 0 && value !== 1;
    },
  };
}
