/** Turns curves into SVG paths. A value that is not finite leaves a gap. */

/** @import { Band } from "../types" */
/** @typedef {(value: number) => number} Projection From a time or a value to pixels. */

/**
 * The path of a curve. Of the points within one pixel's width it keeps the first, the lowest, the highest and
 * the last, so that no peak is lost.
 *
 * Jugel, Jerzak, Hackenbroich and Markl, "M4: A visualization-oriented time series data aggregation",
 * Proceedings of the VLDB Endowment 7(10), 2014.
 * @param {ArrayLike<number>} times
 * @param {ArrayLike<number>} values
 * @param {Projection} toX
 * @param {Projection} toY
 */
export function linePath(times, values, toX, toY) {
  let path = "";
  for (const [start, end] of finiteStretches([values])) {
    const points = thinned(times, values, start, end, toX).map((row) =>
      point(toX(times[row]), toY(values[row])),
    );
    // A lone point is drawn as a line of no length, which shows as a dot.
    path += `M${points.join("L")}${points.length === 1 ? "h0" : ""}`;
  }
  return path;
}

/**
 * The outline of a band.
 * @param {Band} band
 * @param {Projection} toX
 * @param {Projection} toY
 */
export function bandPath({ times, low, high }, toX, toY) {
  let path = "";
  for (const [start, end] of finiteStretches([low, high])) {
    const [lower, upper] = [low, high].map((values) =>
      thinned(times, values, start, end, toX).map((row) => point(toX(times[row]), toY(values[row]))),
    );
    path += `M${upper.join("L")}L${lower.reverse().join("L")}Z`;
  }
  return path;
}

/**
 * The position of the saved time that is nearest to this one.
 * @param {ArrayLike<number>} times In rising order.
 * @param {number} time
 */
export function nearestRow(times, time) {
  let before = 0;
  let after = times.length - 1;
  while (after - before > 1) {
    const middle = (before + after) >> 1;
    if (times[middle] <= time) {
      before = middle;
    } else {
      after = middle;
    }
  }
  return time - times[before] <= times[after] - time ? before : after;
}

/**
 * @param {number} x
 * @param {number} y
 */
function point(x, y) {
  // Whole numbers become text several times faster than fractions do.
  return `${Math.round(10 * x)}e-1 ${Math.round(10 * y)}e-1`;
}

/**
 * The start, and the position after the end, of each stretch in which all the arrays are finite.
 * @param {ArrayLike<number>[]} arrays
 */
function finiteStretches(arrays) {
  const first = arrays[0];
  const last = arrays[arrays.length - 1];
  const stretches = [];
  let start = 0;
  for (let row = 0; row <= first.length; row += 1) {
    if (row === first.length || !Number.isFinite(first[row]) || !Number.isFinite(last[row])) {
      if (row > start) {
        stretches.push([start, row]);
      }
      start = row + 1;
    }
  }
  return stretches;
}

/**
 * The rows to draw.
 * @param {ArrayLike<number>} times
 * @param {ArrayLike<number>} values
 * @param {number} start
 * @param {number} end
 * @param {Projection} toX
 */
function thinned(times, values, start, end, toX) {
  /** @type {number[]} */
  const rows = [];
  let row = start;
  while (row < end) {
    const pixel = Math.floor(toX(times[row]));
    const first = row;
    let lowest = row;
    let highest = row;
    for (row += 1; row < end && Math.floor(toX(times[row])) === pixel; row += 1) {
      lowest = values[row] < values[lowest] ? row : lowest;
      highest = values[row] > values[highest] ? row : highest;
    }
    for (const kept of [first, Math.min(lowest, highest), Math.max(lowest, highest), row - 1]) {
      if (kept !== rows[rows.length - 1]) {
        rows.push(kept);
      }
    }
  }
  return rows;
}
