/** One variable's chart: every plan's curve, the unchanged study's, the band, and a caption that says what they are. */

import { html } from "../dom.js";
import { setText } from "./elements.js";
import { createLineChart } from "./line_chart.js";

/** @import { Content, Curve, State, Store } from "../types" */
/** @import { Line } from "./line_chart.js" */

/**
 * Put its element on the page, and call `show` with each new state.
 * @param {Store} store
 * @param {{ height?: number }} options
 */
export function createVariableChart({ content }, options = {}) {
  const chart = createLineChart(options);
  const caption = html("p", { class: "quiet chart-caption" });
  return {
    element: html("div", {}, chart.element, caption),
    /**
     * @param {string} key
     * @param {State} state
     */
    show(key, state) {
      const variable = content.variables.find((candidate) => candidate.key === key);
      const selected = state.results[state.selectedPlan];
      const curves = state.results.map((result) => (result.failure === null ? result.curve(key) : null));
      const isMixed = curves.some((curve) => curve?.isMean) && curves.some((curve) => curve && !curve.isMean);
      /** @type {Line[]} */
      const lines = curves.flatMap((curve, position) => {
        const { label, colour, marker } = content.plans[position];
        const name =
          content.kind === "model" ? "Now" : label + (isMixed && !curve?.isMean ? " (expected mode)" : "");
        const role = position === state.selectedPlan ? "leading" : "other";
        const shape = content.plans.length > 1 ? marker : "";
        return curve
          ? [{ label: name, colour, marker: shape, role, times: curve.times, values: curve.values }]
          : [];
      });
      const unchanged = unchangedCurve(key, state, curves[state.selectedPlan]);
      if (unchanged) {
        const { times, values } = unchanged;
        lines.push({
          label: "Unchanged",
          colour: selected.plan.colour,
          marker: "",
          role: "unchanged",
          times,
          values,
        });
      }
      chart.update({
        title: variable?.label ?? key,
        unit: variable?.unit ?? "",
        isShare: content.quantities.some((quantity) => quantity.key === key && quantity.isShare),
        timeUnit: content.timeUnit,
        lines,
        band: curves[state.selectedPlan] && selected.band(key),
        countFrom: content.countFrom,
        holdsAxis: state.changes.size > 0 || state.activity !== "",
      });
      setText(caption, modeText(content, key, curves));
    },
  };
}

/**
 * The selected plan's curve in the unchanged study. A mean over histories is never set beside a run in expected
 * mode, since their difference would pass for the effect of the changes.
 * @param {string} key
 * @param {State} state
 * @param {Curve | null} present
 */
function unchangedCurve(key, { changes, unchanged, selectedPlan }, present) {
  const curve = changes.size && present ? unchanged[selectedPlan].curve(key) : null;
  return curve?.isMean === present?.isMean ? curve : null;
}

/**
 * @param {Content} content
 * @param {string} key
 * @param {(Curve | null)[]} curves
 */
function modeText(content, key, curves) {
  const drawn = curves.filter((curve) => curve !== null);
  const means = drawn.filter((curve) => curve.isMean);
  if (means.length) {
    const rest = means.length < drawn.length ? ", but some plans are still in expected mode" : "";
    return `Mean over simulated histories${rest}.`;
  }
  const isSimulated = drawn.length > 0 && content.sampling?.simulatedSeries.includes(key);
  return isSimulated ? "Expected mode, which may differ from the mean over histories." : "";
}
