/** Shows the values of a chart's curves at the time that the pointer, a finger or the arrow keys pick. */

import { html, setAttributes, svg } from "../dom.js";
import { exact, formatFor, rounded, withUnit } from "../numbers.js";
import { markerIcon } from "./markers.js";
import { nearestRow } from "./paths.js";

/** @import { ChartData, Frame } from "./line_chart.js" */

const MOST_ROWS = 12;
const STEPS_ACROSS = 40;
const KEY_DIRECTIONS = new Map([
  ["ArrowLeft", -1],
  ["ArrowRight", 1],
  ["Home", -Infinity],
  ["End", Infinity],
]);

/**
 * @param {HTMLElement} container
 * @param {SVGSVGElement} picture
 */
export function attachReadout(container, picture) {
  const cursor = svg("path", { class: "chart-cursor" });
  const box = html("div", { class: "chart-readout", hidden: true });
  picture.append(cursor);
  picture.setAttribute("tabindex", "0");
  container.append(box);

  /** @type {{ data: ChartData, frame: Frame } | null} */
  let chart = null;
  /** @type {number | null} */
  let picked = null;

  /** @param {number | null} time */
  function show(time) {
    picked = time;
    const times = chart && pickableTimes(chart.data);
    if (time === null || !chart || !times) {
      box.hidden = true;
      box.replaceChildren();
      cursor.removeAttribute("d");
      return;
    }
    const { data, frame } = chart;
    const savedTime = times[nearestRow(times, time)];
    const x = frame.toX(savedTime);
    cursor.setAttribute("d", `M${x} ${frame.top}V${frame.bottom}`);
    box.replaceChildren(...readoutRows(data, savedTime));
    setAttributes(box, { hidden: false, "data-side": x > frame.width / 2 ? "left" : "right" });
  }

  /** @param {PointerEvent} event */
  function point(event) {
    if (chart) {
      const { width, left, right, span } = chart.frame;
      const bounds = picture.getBoundingClientRect();
      const x = ((event.clientX - bounds.left) * width) / bounds.width;
      // Only the keyboard's readings are spoken, since a pointer gives too many.
      box.removeAttribute("role");
      show(span.low + ((x - left) / (right - left)) * (span.high - span.low));
    }
  }

  container.addEventListener("pointerdown", point);
  container.addEventListener("click", () => picture.focus({ preventScroll: true }));
  container.addEventListener("pointermove", point);
  // A finger's reading stays until something else is touched.
  container.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && show(null));
  container.addEventListener("pointercancel", () => show(null));
  picture.addEventListener("blur", () => show(null));
  picture.addEventListener("keydown", (event) => {
    const direction = KEY_DIRECTIONS.get(event.key);
    const times = chart && pickableTimes(chart.data);
    if (event.key === "Escape") {
      show(null);
    } else if (direction && times) {
      event.preventDefault();
      const step = direction * Math.max(1, Math.round(times.length / STEPS_ACROSS));
      const row = (picked === null ? 0 : nearestRow(times, picked)) + step;
      box.setAttribute("role", "status");
      show(times[Math.min(Math.max(row, 0), times.length - 1)]);
    }
  });

  return {
    /**
     * @param {ChartData} data
     * @param {Frame} frame
     */
    update(data, frame) {
      chart = { data, frame };
      if (picked !== null) {
        show(picked);
      }
    },
  };
}

/** @param {ChartData} data */
function pickableTimes({ lines }) {
  return (lines.find((line) => line.role === "leading") ?? lines.at(0))?.times;
}

/**
 * A curve's value at the saved time nearest to this one, and that time. It is null outside the curve.
 * @param {ArrayLike<number>} times
 * @param {ArrayLike<number>} values
 * @param {number} time
 */
function readingAt(times, values, time) {
  if (time < times[0] || time > times[times.length - 1]) {
    return null;
  }
  const row = nearestRow(times, time);
  const savedAt = exact(times[row]) === exact(time) ? "" : ` (at ${timeText(times[row])})`;
  return { value: values[row], savedAt };
}

/** @param {number} time */
function timeText(time) {
  return exact(Number(time.toPrecision(7)));
}

/**
 * @param {ChartData} data
 * @param {number} time
 */
function readoutRows({ lines, band, unit, isShare, timeUnit }, time) {
  const readings = lines.flatMap((line) => {
    const reading = readingAt(line.times, line.values, time);
    return reading ? [{ line, ...reading }] : [];
  });
  const others = readings.filter(({ line }) => line.role === "other");
  const shown = [...readings.filter(({ line }) => line.role !== "other"), ...others].slice(0, MOST_ROWS);
  shown.sort((first, second) => second.value - first.value);
  const format = formatFor(
    shown.map(({ value }) => value),
    { unit, isShare },
  );
  const rows = shown.map(({ line, value, savedAt }) => {
    const icon = line.role === "unchanged" ? html("span", { class: "key-dashed" }) : markerIcon(line);
    const cells = [icon, html("span", {}, line.label + savedAt), html("span", {}, format.bare(value))];
    return html("div", { class: `readout-${line.role}` }, ...cells);
  });
  const low = band && readingAt(band.times, band.low, time);
  const high = band && readingAt(band.times, band.high, time);
  if (low && high) {
    const range = `${format.bare(low.value)} to ${format.bare(high.value)}`;
    const label = html("span", {}, `90% band${low.savedAt}`);
    rows.push(html("div", {}, html("span", { class: "key-band" }), label, html("span", {}, range)));
  }
  if (readings.length > shown.length) {
    rows.push(html("p", {}, `and ${rounded(readings.length - shown.length, 9)} more`));
  }
  const heading = html("span", {}, withUnit("Time", timeUnit && `(${timeUnit})`), " ", timeText(time));
  return [html("p", { class: "readout-heading" }, heading, html("span", {}, format.unit)), ...rows];
}
