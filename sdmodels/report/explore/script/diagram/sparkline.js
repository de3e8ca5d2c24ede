/** The small curve, or the value, under a variable's name. */

import { setAttributes, svg } from "../dom.js";
import { extentOf } from "../results/axis.js";
import { setText } from "../results/elements.js";
import { linePath } from "../results/paths.js";
import { keysOf } from "./catalogue.js";
import { readingOf, steadyText } from "./readings.js";

/** @import { Content, Curve, State } from "../types" */
/** @import { Reading } from "./readings.js" */

// Of a subscripted variable, so many elements are drawn, and so many are read for the range of their values.
const MOST_CURVES = 8;
const MOST_VALUES = 200;
// Between the curve and the edge of its room, in pixels.
const INSET = 2;
// The size of a value, as a share of the size of the names.
const VALUE_SIZE = 0.9;

export class Sparkline {
  /**
   * @param {Element} group A variable's group in the drawing, with the room that Python left for this.
   * @param {Content} content
   * @param {number} fontSize
   */
  constructor(group, content, fontSize) {
    const [x, y, width, height] = (group.getAttribute("data-slot") ?? "").split(" ").map(Number);
    this.box = { left: x, right: x + width, top: y + 1 + INSET, bottom: y + height - INSET };
    this.keys = keysOf(group);
    this.sampling = content.sampling;
    this.ground = svg("rect", { class: "spark-ground", x, y: y + 1, width, height: height - 1, rx: 2 });
    this.unchanged = svg("path", { class: "spark-unchanged" });
    this.curve = svg("path", { class: "spark-curve" });
    const size = VALUE_SIZE * Math.min(fontSize, height);
    const baseline = y + height / 2 + size / 3;
    this.value = svg("text", { class: "spark-value", x: x + width / 2, y: baseline, "font-size": size });
    this.remark = svg("text", { class: "spark-remark", x: x + width + 2, y: baseline, "font-size": size });
    this.element = svg(
      "g",
      { class: "spark", "aria-hidden": "true" },
      ...[this.ground, this.unchanged, this.curve, this.value, this.remark],
    );
    group.append(this.element);
  }

  /**
   * Returns the kinds of mark that it now shows, for the legend.
   * @param {State} state
   * @returns {string[]}
   */
  update(state) {
    const { keys } = this;
    const drawn = readingOf(keys.slice(0, MOST_CURVES), state);
    const isCounted = drawn.isSteady && keys.length > MOST_CURVES && keys.length <= MOST_VALUES;
    const whole = isCounted ? readingOf(keys, state) : drawn;
    const isValue = whole.isSteady && whole.curves.length === keys.length;
    const hasCurves = !isValue && drawn.curves.length > 0;
    const isChanged = isValue && whole.unchanged.length > 0;
    const isSimulated = keys.some((key) => this.sampling?.simulatedSeries.includes(key));
    const isApproximate = isSimulated && drawn.curves.some((curve) => !curve.isMean);

    this.drawCurves(hasCurves ? drawn : { curves: [], unchanged: [], isSteady: false });
    const value = isValue ? `${isApproximate ? "≈ " : ""}${steadyText(whole.curves)}` : "";
    setText(this.value, isChanged ? `${value} *` : value);
    this.value.classList.toggle("spark-changed", isChanged);
    const count = drawn.curves.length < keys.length ? `${drawn.curves.length} of ${keys.length}` : "";
    setText(this.remark, hasCurves ? `${isApproximate ? "≈" : ""}${count}` : "");
    return [
      ...(hasCurves && drawn.unchanged.length ? ["unchanged"] : []),
      ...(isChanged ? ["changed"] : []),
      ...(isApproximate ? ["approximate"] : []),
    ];
  }

  /**
   * All curves share one scale, which runs from the least of their values to the greatest.
   * @param {Reading} reading
   */
  drawCurves({ curves, unchanged }) {
    const all = [...curves, ...unchanged];
    const span = extentOf(all.map(({ times }) => [times[0], times[times.length - 1]]));
    const extent = extentOf(all.map(({ values }) => values));
    const { left, right, top, bottom } = this.box;
    const toX = projection(span, left + INSET, right - INSET);
    const toY = projection(extent, bottom, top);
    /** @param {Curve[]} lines */
    const path = (lines) => lines.map(({ times, values }) => linePath(times, values, toX, toY)).join("");
    setAttributes(this.curve, { d: path(curves) || null });
    setAttributes(this.unchanged, { d: path(unchanged) || null });
    this.element.classList.toggle("spark-drawn", curves.length > 0);
  }
}

/**
 * @param {{ low: number, high: number } | null} extent
 * @param {number} start
 * @param {number} end
 * @returns {(value: number) => number}
 */
function projection(extent, start, end) {
  if (!extent || extent.low === extent.high) {
    return () => (start + end) / 2;
  }
  const slope = (end - start) / (extent.high - extent.low);
  return (value) => start + (value - extent.low) * slope;
}
