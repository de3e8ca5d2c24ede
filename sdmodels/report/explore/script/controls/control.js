/** One input: its name, field and slider or switch, and what the reader should know about it. */

import { html, setAttributes } from "../dom.js";
import { listing } from "../names.js";
import { numberField, slider, toggle } from "./handles.js";
import { settingText, valueText } from "./words.js";

/** @import { Input, Plan, Store } from "../types" */

/**
 * @typedef {object} Control
 * @property {HTMLElement} element
 * @property {HTMLInputElement} field
 * @property {() => void} focus Focuses its slider or switch, without scrolling.
 * @property {() => void} update Shows the value that the store has now.
 */

/** Until an input is changed, at most this many of the plans that set it are named. */
const PLANS_NAMED = 2;

/**
 * @param {Input} input
 * @param {string} id It must be unique in the page.
 * @param {Store} store
 * @returns {Control}
 */
export function createControl(input, id, store) {
  const current = () => store.state.changes.get(input.key) ?? input.value;

  /** @param {number} value */
  function set(value) {
    if (value !== current() && !Object.is(value, current())) {
      const changes = new Map(store.state.changes).set(input.key, value);
      if (value === input.value) {
        changes.delete(input.key);
      }
      store.setChanges(changes);
    }
    update();
  }

  const field = numberField(input, set);
  setAttributes(field.element, { id, "aria-describedby": `${id}-unit ${id}-remarks` });
  const isFree = !input.lockedBecause;
  const switches = isFree && input.isSwitch ? [toggle(input, set)] : [];
  const hasSpan = input.high > input.low && input.options?.length !== 1;
  const sliders = isFree && !input.isSwitch && hasSpan ? [slider(input, set)] : [];

  const reset = html(
    "button",
    { type: "button", class: "plain", "aria-label": `Reset ${input.label}` },
    "Reset",
  );
  reset.addEventListener("click", () => {
    set(input.value);
    focus();
  });
  const was = html("p", { class: "control-was" }, `Was ${settingText(input, input.value)}. `, reset);
  const caution = html("p", { class: "control-caution" });
  const held = html("p", { class: "control-held" });
  const { unit } = input;
  const element = html(
    "div",
    { class: "control" },
    html(
      "div",
      { class: "control-head" },
      html(
        "label",
        { for: id },
        input.label,
        " ",
        html("span", { class: "control-unit", id: `${id}-unit` }, unit && `(${unit})`),
      ),
      ...switches.map((handle) => handle.element),
      field.element,
    ),
    ...sliders.map((handle) => handle.element),
    html("div", { class: "control-remarks", id: `${id}-remarks` }, ...description(input), held, caution, was),
  );

  // The field comes last, since it would bring up a phone's keyboard.
  function focus() {
    const handle = element.querySelector("input:not([type=number])");
    (handle instanceof HTMLElement ? handle : field.element).focus({ preventScroll: true });
  }

  function update() {
    const value = current();
    const isChanged = store.state.changes.has(input.key);
    for (const handle of [field, ...switches, ...sliders]) {
      handle.show(value);
    }
    element.classList.toggle("is-changed", isChanged);
    field.element.setAttribute("aria-invalid", String(!Number.isFinite(value)));
    was.hidden = !isChanged;
    const reading = field.hasComma() && Number.isFinite(value) ? `This is read as ${value}. ` : "";
    caution.textContent = reading + (isChanged ? cautionText(input, value) : "");
    held.textContent = isFree ? heldText(input, store.content.plans, isChanged) : "";
  }

  update();
  return { element, field: field.element, focus, update };
}

/**
 * Its comment, its name in the study, and why it is locked.
 * @param {Input} input
 */
function description(input) {
  const paragraphs = [];
  if (input.comment || input.label !== input.name) {
    const name = input.label === input.name ? [] : [" ", html("code", {}, input.name)];
    paragraphs.push(html("p", {}, input.comment, ...name));
  }
  if (input.lockedBecause) {
    paragraphs.push(
      html("p", { class: "control-held" }, `It cannot be changed here. ${input.lockedBecause}`),
    );
  }
  return paragraphs;
}

/**
 * What is unusual about this value, if anything.
 * @param {Input} input
 * @param {number} value
 */
function cautionText(input, value) {
  if (!Number.isFinite(value)) {
    return "Enter a number.";
  }
  if (input.isSwitch) {
    return value === 0 || value === 1 ? "" : "This is neither 0 (no) nor 1 (yes).";
  }
  if (input.options) {
    const options = listing(input.options.map(valueText));
    return input.options.includes(value) ? "" : `This is not among the study's values: ${options}.`;
  }
  if (value >= input.low && value <= input.high) {
    return "";
  }
  const range = `${valueText(input.low)} to ${valueText(input.high)}`;
  return `This is outside the ${input.hasRange ? "range" : "slider's range"}, ${range}.`;
}

/**
 * Which plans set this input themselves, and so ignore a change.
 * @param {Input} input
 * @param {Plan[]} plans
 * @param {boolean} isChanged
 */
function heldText(input, plans, isChanged) {
  const holders = plans.filter((plan) => plan.held.includes(input.key));
  const labels = holders.map((plan) => `“${plan.label}”`);
  if (holders.length === 0) {
    return "";
  }
  if (holders.length === plans.length) {
    return "Every plan sets this itself, so a change does nothing.";
  }
  if (holders.length > 1) {
    return `${listing(labels, isChanged ? Infinity : PLANS_NAMED)} keep their own values.`;
  }
  const own = new Map(holders[0].values).get(input.key);
  return `${labels[0]} keeps its own value${own === undefined ? "" : `: ${settingText(input, own)}`}.`;
}
