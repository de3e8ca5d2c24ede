/** Draws Matplotlib's markers, so that a plan looks as it does in the report. */

import { svg } from "../dom.js";

/**
 * The corners of a regular polygon or star, with the first at the top.
 * @param {number} count
 * @param {number[]} radii Taken in turn.
 * @param {number} turn In corners.
 */
function regular(count, radii, turn = 0) {
  return Array.from({ length: count }, (_, corner) => {
    const angle = (2 * Math.PI * (corner + turn)) / count;
    const radius = radii[corner % radii.length];
    return [radius * Math.sin(angle), -radius * Math.cos(angle)];
  });
}

/** @param {number} angle */
function cross(angle) {
  const arm = [
    [-0.4, -1.15],
    [0.4, -1.15],
    [0.4, -0.4],
  ];
  return [0, 1, 2, 3].flatMap((quarter) => {
    const cosine = Math.cos(angle + (quarter * Math.PI) / 2);
    const sine = Math.sin(angle + (quarter * Math.PI) / 2);
    return arm.map(([x, y]) => [x * cosine - y * sine, x * sine + y * cosine]);
  });
}

const CIRCLE = regular(20, [1]);
const CORNERS = new Map([
  ["s", regular(4, [1.25], 0.5)],
  ["D", regular(4, [1.25])],
  ["d", regular(4, [1.3, 0.8])],
  ["^", regular(3, [1.3])],
  ["v", regular(3, [1.3], 0.5)],
  [">", regular(3, [1.3], 0.75)],
  ["<", regular(3, [1.3], 0.25)],
  ["p", regular(5, [1.15])],
  ["h", regular(6, [1.1])],
  ["H", regular(6, [1.1], 0.5)],
  ["8", regular(8, [1.05], 0.5)],
  ["*", regular(10, [1.45, 0.62])],
  ["P", cross(0)],
  ["X", cross(Math.PI / 4)],
]);

/**
 * The path of a marker around a point. An unknown letter gives a circle.
 * @param {string} marker
 * @param {number} x
 * @param {number} y
 * @param {number} radius
 */
export function markerPath(marker, x, y, radius) {
  const corners = CORNERS.get(marker) ?? CIRCLE;
  const points = corners.map(([dx, dy]) => `${(x + radius * dx).toFixed(1)} ${(y + radius * dy).toFixed(1)}`);
  return `M${points.join("L")}Z`;
}

/**
 * A plan's marker in its colour, to stand before its name.
 * @param {{ colour: string, marker: string }} plan
 */
export function markerIcon({ colour, marker }) {
  const shape = svg("path", { d: markerPath(marker, 8, 8, 5.4), fill: colour });
  return svg("svg", { class: "plan-marker", viewBox: "0 0 16 16", "aria-hidden": "true" }, shape);
}
