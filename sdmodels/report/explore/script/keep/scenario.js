/** The changes as TOML, to paste into a study. */

import { valuesOf } from "../plans.js";

/** @import { Changes, Content, Plan } from "../types" */

/**
 * A TOML string. TOML has all of JSON's escapes, and also forbids the character DEL.
 * @param {string} text
 */
function quoted(text) {
  return JSON.stringify(text).replaceAll("\x7f", "\\u007f");
}

/** @param {string} name */
function keyText(name) {
  return /^[\w-]+$/.test(name) ? name : quoted(name);
}

/**
 * In full precision. TOML's integers have only 64 bits, so a large number gets an exponent.
 * @param {number} value
 */
function numberText(value) {
  return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
}

/**
 * A line such as `"Detection" = 0.8` for each of the values.
 * @param {Changes} values
 * @param {Content} content
 */
export function settingLines(values, content) {
  const names = new Map(content.inputs.map((input) => [input.key, input.name]));
  // A key is itself a spelling of the name.
  return [...values].map(([key, value]) => `${quoted(names.get(key) ?? key)} = ${numberText(value)}`);
}

/**
 * The text itself, or else with the first number that no scenario has taken.
 * @param {string} text
 * @param {string} separator
 * @param {string[]} taken
 */
function unused(text, separator, taken) {
  let candidate = text;
  for (let number = 2; taken.includes(candidate); number += 1) {
    candidate = `${text}${separator}${number}`;
  }
  return candidate;
}

/**
 * What a scenario that is based on `parent` must set, to run as the plan does with these changes.
 * @param {Plan} plan
 * @param {Changes} changes
 * @param {Plan | undefined} parent The plan itself, or the one from which the optimiser started.
 */
function ownValues(plan, changes, parent) {
  const inherited = new Map(parent?.values.filter(([key]) => parent.held.includes(key)));
  const isOwn = (/** @type {[string, number]} */ [key, value]) =>
    plan.held.includes(key) ? inherited.get(key) !== value : changes.has(key);
  return new Map([...valuesOf(plan, changes)].filter(isOwn));
}

/**
 * A scenario that gives the numbers of this plan with these changes.
 * @param {Plan} plan
 * @param {Changes} changes
 * @param {Content} content
 */
export function scenarioText(plan, changes, content) {
  const parentName = plan.basedOn ?? plan.name;
  const parent = content.plans.find((other) => other.name === parentName);
  const values = content.kind === "study" ? ownValues(plan, changes, parent) : valuesOf(plan, changes);
  const taken = [...content.scenarioNames, ...content.plans.flatMap((other) => [other.name, other.label])];

  const lines = [];
  if (content.kind === "study" && content.scenarioNames.length === 0) {
    // A study that lists no scenario has this one only until it lists another.
    lines.push(`[scenarios.${keyText(parentName)}]`, "");
  }
  lines.push(`[scenarios.${unused("what_if", "_", taken)}]`);
  if (content.kind === "study") {
    lines.push(`label = ${quoted(unused(`${plan.label}, what if`, " ", taken))}`);
    lines.push(`based_on = ${quoted(parentName)}`);
    const changesAssumptions = content.inputs.some(
      ({ key, group }) => group !== "choice" && changes.has(key) && !plan.held.includes(key),
    );
    if (changesAssumptions) {
      lines.push("strategy = false  # other assumptions");
    } else if (!plan.isStrategy) {
      lines.push("strategy = false");
    }
  }
  lines.push(...settingLines(values, content).map((line) => `set.${line}`));
  return `${lines.join("\n")}\n`;
}
