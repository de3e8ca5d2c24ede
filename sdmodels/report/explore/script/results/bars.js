/** Bars of a quantity, split into the parts of the cost if it is the cost. */

import { html } from "../dom.js";
import { setAttribute } from "./elements.js";
import { estimateOf } from "./standing.js";

/** @import { Content, PlanResult } from "../types" */
/** @import { Extent } from "./axis.js" */

// These follow sdmodels/study/outcomes.py. A gap between the cost and the sum of its parts is round-off if it is
// below this share of their size.
const COST_TOLERANCE = 1e-6;
export const REST_OF_COST = "Other (the rest)";
// The stylesheet has so many fills for the parts, and one for the rest.
const FILL_COUNT = 12;

/**
 * @typedef {object} Stack
 * @property {number} total
 * @property {number[] | null} parts The cost's parts and then the rest, or null if the bar is not split.
 * @property {boolean} isFinal
 */

/**
 * The positions among the quantities of the parts into which this one is split.
 * @param {Content} content
 * @param {number} quantity
 */
export function partsOf({ quantities, ranking }, quantity) {
  return quantity === ranking?.cost
    ? [...quantities.keys()].filter((part) => quantities[part].isCostPart)
    : [];
}

/**
 * The class that fills a part. The last of the parts is the rest.
 * @param {number} position
 * @param {number} count
 */
export function fillOf(position, count) {
  return position === count - 1 ? "fill-rest" : `fill-${position % FILL_COUNT}`;
}

/**
 * What a plan's bar shows, or null if it has none.
 * @param {PlanResult} result
 * @param {number} quantity
 * @param {number[]} partQuantities
 * @returns {Stack | null}
 */
export function stackOf(result, quantity, partQuantities) {
  const total = estimateOf(result, quantity);
  if (!total || !Number.isFinite(total.value)) {
    return null;
  }
  const estimates = partQuantities.map((part) => estimateOf(result, part));
  const parts = estimates.map((estimate) => estimate?.value ?? NaN);
  if (!parts.length || !parts.every(Number.isFinite)) {
    return { total: total.value, parts: null, isFinal: total.isFinal };
  }
  const gap = total.value - sum(parts);
  const rest = Math.abs(gap) > COST_TOLERANCE * sum(parts.map(Math.abs)) ? gap : 0;
  const isFinal = total.isFinal && estimates.every((estimate) => estimate?.isFinal);
  return { total: total.value, parts: [...parts, rest], isFinal };
}

/**
 * How far a bar reaches to the left and to the right of zero.
 * @param {Stack} stack
 */
export function endsOf({ total, parts }) {
  const values = parts ?? [total];
  return [sum(values.filter((value) => value < 0)), sum(values.filter((value) => value > 0))];
}

/**
 * A bar. Negative parts are stacked to the left of zero, and a diamond then marks the total.
 * @param {string} colour That of a bar which is not split.
 * @param {string} className
 */
export function createBar(colour, className) {
  const element = html("div", { class: `bar ${className}` });
  element.style.color = colour;
  return {
    element,
    /**
     * @param {Stack | null} stack
     * @param {Extent} range
     */
    update(stack, range) {
      const pieces = stack ? piecesOf(stack) : [];
      while (element.children.length > pieces.length) {
        element.lastElementChild?.remove();
      }
      const percentPerUnit = 100 / (range.high - range.low);
      pieces.forEach(({ fill, from, size }, position) => {
        const piece = /** @type {HTMLElement} */ (
          element.children[position] ?? element.appendChild(html("span"))
        );
        setAttribute(piece, "class", fill);
        piece.style.left = `${((from - range.low) * percentPerUnit).toFixed(2)}%`;
        piece.style.width = `${(size * percentPerUnit).toFixed(2)}%`;
      });
      element.classList.toggle("is-provisional", stack?.isFinal === false);
    },
  };
}

/** @param {Stack} stack */
function piecesOf({ total, parts }) {
  const pieces = [];
  let left = 0;
  let right = 0;
  for (const [position, value] of (parts ?? [total]).entries()) {
    const fill = parts ? fillOf(position, parts.length) : "fill-plan";
    if (value < 0) {
      left += value;
      pieces.push({ fill, from: left, size: -value });
    } else if (value > 0) {
      pieces.push({ fill, from: right, size: value });
      right += value;
    }
  }
  if (left < 0) {
    pieces.push({ fill: "bar-zero", from: 0, size: 0 });
  }
  if (left < 0 && right > 0) {
    pieces.push({ fill: "bar-total", from: total, size: 0 });
  }
  return pieces;
}

/** @param {number[]} values */
function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}
