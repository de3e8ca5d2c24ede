/** Says what the curves and marks in the diagram mean. It lists only those that the view shows. */

import { html, svg } from "../dom.js";
import { setText } from "../results/elements.js";

/** @import { Content, State } from "../types" */

/** @param {SVGElement} shape */
function sample(shape) {
  return svg("svg", { viewBox: "0 0 24 12", "aria-hidden": "true" }, shape);
}

/** @param {string} kind */
function sampleLine(kind) {
  return sample(svg("path", { class: kind, d: "M1 10Q12 10 23 2" }));
}

/** @param {Content} content */
export function createLegend(content) {
  const planWords = html("span");
  const diamond = svg("path", { class: "diagram-driven-mark", d: "M12 0l5 6l-5 6l-5-6z" });
  const replacedLink = svg("path", { class: "diagram-replaced-link", d: "M0 6h18M18 3l6 3l-6 3z" });
  const entries = new Map([
    ["curve", html("li", {}, sampleLine("spark-curve"), planWords)],
    ["unchanged", html("li", {}, sampleLine("spark-unchanged"), "Without your changes")],
    [
      "changed",
      html("li", {}, html("b", { class: "diagram-changed" }, "*"), "Differs because of your changes"),
    ],
    [
      "approximate",
      html("li", {}, html("b", {}, "≈"), "Expected mode. Open the variable for its mean over histories"),
    ],
    ["driven", html("li", {}, sample(diamond), "Driven by a component's life")],
    ["replaced", html("li", {}, sample(replacedLink), "Part of the equation that a life replaces")],
  ]);
  const element = html("ul", { class: "diagram-legend quiet" }, ...entries.values());
  return {
    element,
    /**
     * @param {Set<string>} marks
     * @param {State} state
     */
    update(marks, state) {
      const { plan } = state.results[state.selectedPlan];
      const subject = content.plans.length > 1 ? `${plan.label}, over time` : "Over time";
      const words = `${subject}. Each curve has its own scale`;
      setText(planWords, words);
      element.style.setProperty("--plan", plan.colour);
      for (const [mark, entry] of entries) {
        entry.hidden = !marks.has(mark);
      }
    },
  };
}
