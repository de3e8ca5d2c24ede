/** The panel of charts over time, with one key for all of them. */

import { html } from "../dom.js";
import { planButton, setAttribute, setChildren, setText } from "./elements.js";
import { createPicker } from "./picker.js";
import { createVariableChart } from "./variable_chart.js";
import { namesOf } from "./wording.js";

/** @import { State, Store } from "../types" */

/**
 * @param {HTMLElement} root
 * @param {Store} store
 */
export function mountCurves(root, store) {
  const key = createKey(store);
  const picker = createPicker(store);
  const grid = html("div", { class: "curves-grid" });
  root.replaceChildren(key.element, grid, picker.element);

  /** @type {Map<string, ReturnType<typeof createFigure>>} */
  let figures = new Map();
  store.subscribe((state) => {
    figures = new Map(
      state.plotted.map((variable) => [
        variable,
        figures.get(variable) ?? createFigure(store, variable, picker.field),
      ]),
    );
    setChildren(
      grid,
      [...figures.values()].map(({ element }) => element),
    );
    for (const [variable, { chart }] of figures) {
      chart.show(variable, state);
    }
    key.update(state);
  });
}

/**
 * @param {Store} store
 * @param {string} key
 * @param {HTMLElement} successor It takes the focus when the figure is removed.
 */
function createFigure(store, key, successor) {
  const label = store.content.variables.find((variable) => variable.key === key)?.label ?? key;
  const chart = createVariableChart(store);
  const object = html("span", { class: "visually-hidden" }, ` the chart of ${label}`);
  const remove = html("button", { type: "button", class: "plain screen-only" }, "Remove", object);
  remove.addEventListener("click", (event) => {
    store.setPlotted(store.state.plotted.filter((other) => other !== key));
    // After a tap, the focus would bring up the phone's keyboard.
    if (event.detail === 0) {
      successor.focus();
    }
  });
  const heading = html("div", { class: "curves-heading" }, html("h3", {}, label), remove);
  return { element: html("figure", {}, heading, chart.element), chart };
}

/** @param {Store} store */
function createKey(store) {
  const { plans, kind } = store.content;
  const buttons = plans.length > 1 ? plans.map((_, position) => planButton(store, position)) : [];
  /** @type {(look: string, text: string) => HTMLElement} */
  const entry = (look, text) => html("span", {}, html("span", { class: look }), ` ${text}`);
  const bold = entry("key-bold", "");
  const boldName = bold.appendChild(html("span"));
  const dashed = entry("key-dashed", `in the unchanged ${kind}`);
  const band = entry("key-band", "5th to 95th percentile over the uncertain inputs");
  const failed = html("span", { class: "results-failed" });
  const lines = html("p", { class: "quiet curves-lines" }, bold, dashed, band, failed);
  const element = html(
    "div",
    { class: "curves-key" },
    html("div", { class: "curves-plans" }, ...buttons),
    lines,
  );
  return {
    element,
    /** @param {State} state */
    update({ results, selectedPlan, plotted, changes }) {
      const selected = results[selectedPlan];
      const hasRun = selected.failure === null;
      const failures = results.filter((result) => result.failure !== null).map(({ plan }) => plan);
      buttons.forEach((button, position) =>
        setAttribute(button, "aria-pressed", String(position === selectedPlan)),
      );
      element.hidden = !plotted.length;
      lines.style.setProperty("--plan", selected.plan.colour);
      setText(boldName, plans.length > 1 ? selected.plan.label : "Now");
      bold.hidden = !hasRun;
      dashed.hidden = !hasRun || !changes.size;
      band.hidden = !hasRun || !plotted.some((key) => selected.band(key));
      const whose = failures.length < plans.length ? ` for ${namesOf(failures)}` : "";
      setText(failed, failures.length ? `The run failed${whose}, and has no curves.` : "");
    },
  };
}
