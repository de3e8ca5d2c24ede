/** Formats numbers: rounded to what is known, but with enough digits to tell plans apart. */

export const NOT_AVAILABLE = ":NA:";
/** Two figures that differ by less than this share of their size are taken as equal. */
export const ROUND_OFF = 1e-9;

// The significant digits that are shown of the largest value, and at least of the range of the values.
const DIGITS_OF_LARGEST = 3;
const DIGITS_OF_RANGE = 2;
// A value that is far smaller than the others still has so many.
const FEWEST_DIGITS = 2;
// At most so many digits are added to tell two values apart.
const MOST_EXTRA_DIGITS = 1;
// Two rounded values give their difference well enough if it is so many units of their last place.
const LEAST_PLACES_OF_DIFFERENCE = 5;
// Outside these sizes, fixed notation has too many zeros to read.
const SMALLEST_FIXED = 1e-5;
const LARGEST_FIXED = 1e15;
// Smaller inputs get no thousands separator, since they may be years.
const SMALLEST_WITH_SEPARATOR = 10_000;
const MOST_DECIMALS = 20;
const MINUS = "\u2212";
const NO_BREAK_SPACE = "\u00a0";

/**
 * How the values of one quantity are shown. Each function gives ":NA:" for NaN.
 * @typedef {object} NumberFormat
 * @property {string} unit It is "%" for a share.
 * @property {number} place The size of the last digit that is shown.
 * @property {(value: number) => string} bare Without the unit. Round-off beside the largest value is shown as 0.
 * @property {(value: number) => string} full With the unit.
 * @property {(value: number) => string} fine As `bare`, but only zero is shown as 0.
 * @property {(first: number, second: number) => string} difference Its size, without the unit. It is that of the
 *   rounded values, so that the reader's arithmetic agrees, unless they are too close to give it.
 *
 * @typedef {object} FormatOptions
 * @property {string} [unit]
 * @property {boolean} [isShare]
 * @property {number} [stdError] No digits are added to tell apart values that are closer than this.
 * @property {number} [digits] The significant digits of the largest value, at least.
 * @property {number[]} [gaps] Differences that must show, such as that between a value and a limit it breaks.
 */

/**
 * A format for values that are read together. All are rounded at the same place, which is the third digit of
 * the largest, or a later one if they would look alike.
 * @param {number[]} values
 * @param {FormatOptions} options
 * @returns {NumberFormat}
 */
export function formatFor(values, options = {}) {
  const { unit = "", isShare = false, stdError = 0, digits = DIGITS_OF_LARGEST, gaps = [] } = options;
  const factor = isShare ? 100 : 1;
  const shown = values.filter(Number.isFinite).map((value) => value * factor);
  shown.sort((first, second) => first - second);
  const largest = Math.max(Math.abs(shown[0] ?? 0), Math.abs(shown.at(-1) ?? 0));
  let decimals = largest ? decimalsFor(largest, digits) : 0;
  if (isShare) {
    // Availabilities differ only in what they lack.
    const leastLack = 100 - (shown.filter((value) => value < 100 * (1 - ROUND_OFF)).at(-1) ?? 0);
    decimals = Math.max(decimals, decimalsFor(leastLack, DIGITS_OF_RANGE));
  }
  decimals = decimalsToTellApart(shown, decimals, Math.max(largest * ROUND_OFF, stdError * factor));
  for (const gap of gaps.filter((gap) => gap * factor > largest * ROUND_OFF)) {
    decimals = Math.max(decimals, decimalsFor(gap * factor, 1));
  }

  const place = 10 ** -decimals / factor;
  const shownUnit = isShare ? "%" : unit;
  /** @param {number} value */
  const aligned = (value) => atDecimals(value * factor, decimals, largest);
  /** @param {number} value */
  const fine = (value) =>
    value && Math.abs(value) < 10 * place ? rounded(value * factor, FEWEST_DIGITS) : aligned(value);
  /** @param {number} value */
  const bare = (value) => (Math.abs(value * factor) > largest * ROUND_OFF ? fine(value) : aligned(value));
  /** @param {number} value */
  const inPlaces = (value) => Number(aligned(value).replaceAll(",", "").replace(MINUS, "-")) / factor / place;
  return {
    unit: shownUnit,
    place,
    bare,
    fine,
    full: (value) => (Number.isNaN(value) ? NOT_AVAILABLE : withUnit(fine(value), shownUnit)),
    difference: (first, second) => {
      const places = Math.round(Math.abs(inPlaces(first) - inPlaces(second)));
      if (places >= LEAST_PLACES_OF_DIFFERENCE) {
        return aligned(places * place);
      }
      const size = Math.abs(first - second);
      return rounded(size * factor, size < place ? 1 : FEWEST_DIGITS);
    },
  };
}

/**
 * A value on its own, to so many significant digits, without trailing zeros after the point.
 * @param {number} value
 */
export function rounded(value, digits = DIGITS_OF_LARGEST) {
  if (!value || !Number.isFinite(value)) {
    return atDecimals(value, 0);
  }
  const text = atDecimals(value, decimalsFor(Math.abs(value), digits));
  return text.replace(/\.\d+/, (fraction) => fraction.replace(/\.?0+$/, ""));
}

/**
 * An input or a time, with all the digits that it was given. A year gets no separator.
 * @param {number} value
 */
export function exact(value) {
  const text = rounded(value, 12);
  return Math.abs(value) < SMALLEST_WITH_SEPARATOR ? text.replace(",", "") : text;
}

/**
 * A chance in whole percent. One that is not 0 or 1 is never rounded to either.
 * @param {number} share
 */
export function percent(share) {
  if (share > 0 && share < 0.005) {
    return "<1%";
  }
  return share >= 0.995 && share < 1 ? ">99%" : `${Math.round(100 * share)}%`;
}

/**
 * A number's text followed by its unit, which stays on the same line.
 * @param {string} text
 * @param {string} unit
 */
export function withUnit(text, unit) {
  return unit === "" || unit === "%" ? text + unit : text + NO_BREAK_SPACE + unit;
}

/**
 * The text of a difference's size, with the difference's sign before it.
 * @param {number} difference
 * @param {string} text
 */
export function signed(difference, text) {
  return (difference < 0 ? MINUS : "+") + text;
}

/**
 * A value that is rounded at a decimal place: -3 rounds to thousands. One that rounds to zero has no sign.
 * @param {number} value
 * @param {number} decimals
 * @param {number} size The size that decides between fixed and scientific notation.
 */
export function atDecimals(value, decimals, size = Math.abs(value)) {
  if (Number.isNaN(value)) {
    return NOT_AVAILABLE;
  }
  const magnitude = Math.abs(value);
  let text;
  if (magnitude === Infinity) {
    text = "\u221e";
  } else if (magnitude && size && (size < SMALLEST_FIXED || Math.max(size, magnitude) >= LARGEST_FIXED)) {
    const places = decimals + Math.floor(Math.log10(size));
    text = magnitude.toExponential(Math.min(Math.max(places, 0), MOST_DECIMALS));
  } else {
    const place = 10 ** -decimals;
    const nearest = decimals < 0 ? Math.round(magnitude / place) * place : magnitude;
    const places = size && size < SMALLEST_FIXED ? 0 : Math.min(Math.max(decimals, 0), MOST_DECIMALS);
    text = nearest.toFixed(places).replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
  }
  return value < 0 && /[^0.]/.test(text) ? MINUS + text : text;
}

/**
 * The decimal places that show so many significant digits of a positive number.
 * @param {number} size
 * @param {number} digits
 */
function decimalsFor(size, digits) {
  return digits - 1 - Math.floor(Math.log10(size) + ROUND_OFF);
}

/**
 * @param {number[]} sorted
 * @param {number} leastDecimals
 * @param {number} noise Values that are closer than this count as equal.
 */
function decimalsToTellApart(sorted, leastDecimals, noise) {
  const range = (sorted.at(-1) ?? 0) - (sorted[0] ?? 0);
  let decimals = leastDecimals;
  if (range > noise) {
    decimals = Math.max(decimals, decimalsFor(range, DIGITS_OF_RANGE));
  }
  const mostDecimals = Math.max(decimals, leastDecimals + MOST_EXTRA_DIGITS);
  /** @type {(value: number, position: number) => boolean} */
  const isHidden = (value, position) => {
    const place = 10 ** -decimals;
    const before = sorted[position - 1] ?? -Infinity;
    return value - before > noise && Math.round(value / place) === Math.round(before / place);
  };
  while (decimals < mostDecimals && sorted.some(isHidden)) {
    decimals += 1;
  }
  return decimals;
}
