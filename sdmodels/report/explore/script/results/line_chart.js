/** A chart of curves over time, which follows the width of its container. */

import { html, setAttributes, svg } from "../dom.js";
import { exact, formatFor } from "../numbers.js";
import { extentOf, rangeFor, ticksFor } from "./axis.js";
import { markerPath } from "./markers.js";
import { bandPath, linePath, nearestRow } from "./paths.js";
import { attachReadout } from "./readout.js";

/** @import { Band } from "../types" */
/** @import { Extent } from "./axis.js" */

/**
 * @typedef {object} Line
 * @property {string} label
 * @property {string} colour
 * @property {string} marker Matplotlib's letter for it, or empty for none.
 * @property {"leading" | "other" | "unchanged"} role Bold, thin or dashed.
 * @property {ArrayLike<number>} times
 * @property {ArrayLike<number>} values
 *
 * @typedef {object} ChartData
 * @property {string} title What is drawn, for those who cannot see the chart.
 * @property {string} unit
 * @property {string} timeUnit
 * @property {Line[]} lines
 * @property {boolean} [isShare] Whether the values are shown in percent.
 * @property {Band | null} [band] It has the colour of the leading line.
 * @property {number | null} [countFrom] The time before this is shaded.
 * @property {boolean} [holdsAxis] Whether to keep the last range of values while it still suits them.
 *
 * @typedef {object} Frame Where times and values are drawn, in pixels.
 * @property {number} width
 * @property {number} left
 * @property {number} right
 * @property {number} top
 * @property {number} bottom
 * @property {Extent} span Of the times.
 * @property {(time: number) => number} toX
 * @property {(value: number) => number} toY
 */

// Lengths are in pixels.
const WIDTH_BEFORE_LAYOUT = 480;
const MARGIN = { top: 24, right: 16, bottom: 40 };
const DIGIT_WIDTH = 7;
const LABEL_GAP = 8;
const VALUE_TICK_SPACING = 45;
const TIME_TICK_SPACING = 85;
const MARKERS_PER_LINE = 3;
const DRAWING_ORDER = ["other", "unchanged", "leading"];

/**
 * A chart. Put its element on the page, and call `update` whenever its curves change.
 * @param {{ height?: number }} options
 */
export function createLineChart({ height = 280 } = {}) {
  const axes = svg("g", { class: "chart-axes" });
  const band = svg("path", { class: "chart-band" });
  const curves = svg("g");
  const alternative = svg("title");
  const picture = svg("svg", { role: "img" }, alternative, axes, band, curves);
  const element = html("div", { class: "line-chart" }, picture);
  const readout = attachReadout(element, picture);

  let width = WIDTH_BEFORE_LAYOUT;
  /** @type {ChartData | null} */
  let shown = null;
  /** @type {Extent | null} */
  let range = null;
  let hadBand = false;
  let drawnAxes = "";

  /** @param {ChartData} data */
  function draw(data) {
    const factor = data.isShare ? 100 : 1;
    const edges = data.band ? [data.band.low, data.band.high] : [];
    const extent = extentOf([...data.lines.map((line) => line.values), ...edges]);
    const intervals = (height - MARGIN.top - MARGIN.bottom) / VALUE_TICK_SPACING;
    // A band is gone while it is computed again, and its room is kept for it.
    hadBand = Boolean(data.band) || (hadBand && Boolean(data.holdsAxis));
    const held = data.holdsAxis && range ? { ...range, isLoose: hadBand && !data.band } : null;
    range = extent && rangeFor({ low: extent.low * factor, high: extent.high * factor }, intervals, held);
    const ticks = range ? ticksFor(range, intervals) : [];
    const frame = frameFor(data, range ?? { low: 0, high: 1 }, ticks, width, height);

    const wantedAxes = JSON.stringify([
      range,
      frame,
      data.timeUnit,
      data.unit,
      data.isShare,
      data.countFrom,
      !data.lines.length,
    ]);
    if (wantedAxes !== drawnAxes) {
      drawnAxes = wantedAxes;
      picture.setAttribute("viewBox", `0 0 ${width} ${height}`);
      axes.replaceChildren(...(range ? axisElements(data, frame, ticks) : [emptyNote(data, frame)]));
    }
    const leading = data.lines.find((line) => line.role === "leading");
    setAttributes(band, { d: data.band && bandPath(data.band, frame.toX, frame.toY), fill: leading?.colour });
    drawLines(curves, data.lines, frame);
    alternative.textContent = description(data);
    readout.update(data, frame);
  }

  new ResizeObserver(([{ contentRect }]) => {
    const newWidth = Math.round(contentRect.width);
    if (newWidth && newWidth !== width) {
      width = newWidth;
      // Drawing changes the height, which an observer must not do while it is being told of a size.
      requestAnimationFrame(() => shown && draw(shown));
    }
  }).observe(element);

  return {
    element,
    /** @param {ChartData} data */
    update(data) {
      range = data.title === shown?.title ? range : null;
      shown = data;
      draw(data);
    },
  };
}

/**
 * @param {ChartData} data
 * @param {Extent} range
 * @param {{ label: string }[]} ticks
 * @param {number} width
 * @param {number} height
 * @returns {Frame}
 */
function frameFor(data, range, ticks, width, height) {
  const factor = data.isShare ? 100 : 1;
  const ends = data.lines.map(({ times }) => [times[0], times[times.length - 1]]);
  const { low, high } = extentOf(ends) ?? { low: 0, high: 1 };
  const span = { low, high: high > low ? high : low + 1 };
  const left = LABEL_GAP + DIGIT_WIDTH * Math.max(3, ...ticks.map(({ label }) => label.length));
  const right = width - MARGIN.right;
  const top = MARGIN.top;
  const bottom = height - MARGIN.bottom;
  return {
    width,
    left,
    right,
    top,
    bottom,
    span,
    toX: (time) => left + ((time - span.low) / (span.high - span.low)) * (right - left),
    toY: (value) => bottom - ((value * factor - range.low) / (range.high - range.low)) * (bottom - top),
  };
}

/**
 * @param {ChartData} data
 * @param {Frame} frame
 * @param {{ value: number, label: string }[]} valueTicks
 */
function axisElements(data, { left, right, top, bottom, span, toX, toY }, valueTicks) {
  const elements = [];
  const countFrom = data.countFrom ?? span.low;
  if (countFrom > span.low && countFrom <= span.high) {
    const x = toX(countFrom);
    const anchor = x > (left + right) / 2 ? "end" : "middle";
    elements.push(
      svg("rect", { class: "chart-uncounted", x: left, y: top, width: x - left, height: bottom - top }),
      svg("path", { class: "chart-count-from", d: `M${x} ${top - 5}V${bottom}` }),
      svg(
        "text",
        { x: Math.max(x, left + 110), y: top - 10, "text-anchor": anchor },
        `Counted from ${exact(countFrom)}`,
      ),
    );
  }
  for (const { value, label } of valueTicks) {
    const y = toY(data.isShare ? value / 100 : value);
    elements.push(
      svg("path", { class: value ? "chart-grid" : "chart-zero", d: `M${left} ${y}H${right}` }),
      svg("text", { x: left - LABEL_GAP, y: y + 4, "text-anchor": "end" }, label),
    );
  }
  for (const { value } of ticksFor(span, Math.max(2, (right - left) / TIME_TICK_SPACING))) {
    elements.push(
      svg("path", { class: "chart-zero", d: `M${toX(value)} ${bottom}v4` }),
      svg("text", { x: toX(value), y: bottom + 17, "text-anchor": "middle" }, exact(value)),
    );
  }
  const timeTitle = data.timeUnit ? `Time (${data.timeUnit})` : "Time";
  elements.push(
    svg("text", { x: 0, y: top - 12 }, data.isShare ? "%" : data.unit),
    svg("text", { x: (left + right) / 2, y: bottom + 34, "text-anchor": "middle" }, timeTitle),
  );
  return elements;
}

/**
 * @param {ChartData} data
 * @param {Frame} frame
 */
function emptyNote(data, { width, top, bottom }) {
  const note = data.lines.length ? "It is :NA: (not available) at all times." : "There is no curve to show.";
  return svg("text", { x: width / 2, y: (top + bottom) / 2, "text-anchor": "middle" }, note);
}

/**
 * Draws each line as a group of two paths, its curve and its markers. The groups are used again.
 * @param {SVGGElement} parent
 * @param {Line[]} lines
 * @param {Frame} frame
 */
function drawLines(parent, lines, { span, toX, toY }) {
  while (parent.children.length > lines.length) {
    parent.lastElementChild?.remove();
  }
  const ordered = DRAWING_ORDER.flatMap((role) => lines.filter((line) => line.role === role));
  ordered.forEach((line, position) => {
    const group = parent.children[position] ?? parent.appendChild(svg("g", {}, svg("path"), svg("path")));
    // Each line has its markers at other times, so that lines which coincide can still be seen.
    const offset = (lines.indexOf(line) + 1) / (lines.length + 1);
    let markers = "";
    for (let count = 0; line.marker && count < MARKERS_PER_LINE; count += 1) {
      const row = nearestRow(
        line.times,
        span.low + ((count + offset) / MARKERS_PER_LINE) * (span.high - span.low),
      );
      if (Number.isFinite(line.values[row])) {
        const radius = line.role === "leading" ? 4.5 : 3.2;
        markers += markerPath(line.marker, toX(line.times[row]), toY(line.values[row]), radius);
      }
    }
    setAttributes(group, {
      class: `chart-line chart-${line.role}`,
      color: line.colour,
      "data-line": line.label,
    });
    group.children[0].setAttribute("d", linePath(line.times, line.values, toX, toY));
    group.children[1].setAttribute("d", markers);
  });
}

/**
 * The chart in words: where the leading line starts and ends, and its range.
 * @param {ChartData} data
 */
function description({ title, unit, isShare, lines }) {
  const leading = lines.find((line) => line.role === "leading");
  const extent = leading && extentOf([leading.values]);
  if (!extent) {
    return `${title} over time.`;
  }
  const { label, times, values } = leading;
  const { full } = formatFor([extent.low, extent.high], { unit, isShare });
  const last = times.length - 1;
  return (
    `${title} over time. ${label}: ${full(values[0])} at time ${exact(times[0])}, and ${full(values[last])} ` +
    `at time ${exact(times[last])}. Its lowest is ${full(extent.low)}, and its highest ${full(extent.high)}.`
  );
}
