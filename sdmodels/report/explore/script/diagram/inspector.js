/** Shows one variable: its equation, its causes and uses, and its graph. */

import { revealInput } from "../controls/panel.js";
import { html } from "../dom.js";
import { setText } from "../results/elements.js";
import { createVariableChart } from "../results/variable_chart.js";
import { withoutElements } from "./catalogue.js";
import { lineKey, valueText } from "./words.js";

/** @import { State, Store, Variable } from "../types" */
/** @import { Catalogue } from "./catalogue.js" */

/**
 * @typedef {object} InspectorActions
 * @property {(key: string) => void} open Opens another variable.
 * @property {() => void} close
 * @property {(position: number) => void} showView
 */

const KINDS = {
  stock: "Stock",
  auxiliary: "Auxiliary",
  constant: "Constant",
  lookup: "Lookup",
  data: "Data",
};
// A sum over a large array has more causes than anyone would read.
const MOST_LINKS = 40;
const MOST_ELEMENTS = 1000;

export class Inspector {
  /**
   * @param {Store} store
   * @param {Catalogue} catalogue
   * @param {InspectorActions} actions
   */
  constructor(store, catalogue, actions) {
    this.store = store;
    this.catalogue = catalogue;
    this.actions = actions;
    /** @type {Variable | undefined} */
    this.variable = undefined;
    this.heading = html("h3", { tabindex: -1 });
    this.facts = html("div", { class: "inspector-facts" });
    this.value = html("p", { class: "inspector-value" });
    this.chart = createVariableChart(store, { height: 220 });
    this.plotButton = button("", "screen-only", () => this.togglePlotted());
    this.lineKey = html("p", { class: "quiet" });
    this.graph = html("div", {}, this.chart.element, this.lineKey, this.plotButton);
    this.element = html(
      "section",
      { class: "inspector", "aria-label": "The variable that is open", hidden: true },
      html("header", {}, this.heading, button("Close", "screen-only", actions.close)),
      html("div", { class: "inspector-columns" }, this.facts, html("div", {}, this.value, this.graph)),
    );
    this.element.addEventListener("keydown", (event) => {
      if (event.key === "Escape") {
        actions.close();
      }
    });
  }

  /** @param {string | null} key */
  describe(key) {
    const variable = key === null ? undefined : this.catalogue.variables.get(key);
    this.variable = variable;
    this.element.hidden = !variable;
    if (!variable) {
      return;
    }
    this.heading.textContent = variable.label;
    const kind = variable.drivenBy.length ? "Driven variable" : KINDS[variable.kind];
    const causes = variable.causes.flatMap((cause) => this.catalogue.variables.get(cause) ?? []);
    this.facts.replaceChildren(
      html("p", { class: "quiet" }, variable.unit ? `${kind}, in ${variable.unit}` : kind),
      ...this.elementChooser(variable),
      ...(variable.comment ? [html("p", {}, variable.comment)] : []),
      definition(variable),
      ...this.wayToControl(variable),
      html(
        "dl",
        {},
        ...entry("Causes", this.variableLinks(causes)),
        ...entry("Uses", this.variableLinks(this.catalogue.usesOf(variable.key))),
        ...entry("Views", this.viewLinks(variable)),
      ),
    );
  }

  /** @param {State} state */
  drawNumbers(state) {
    const { variable } = this;
    if (!variable) {
      return;
    }
    const hasGraph = state.results.some((result) => result.failure === null && result.curve(variable.key));
    const isConstant = variable.kind === "constant" && !variable.drivenBy.length;
    setText(this.value, valueText(variable, state, this.store.content));
    this.graph.hidden = isConstant || !hasGraph;
    if (!this.graph.hidden) {
      this.chart.show(variable.key, state);
      setText(this.lineKey, lineKey(variable.key, state));
    }
    const isPlotted = state.plotted.includes(variable.key);
    setText(this.plotButton, isPlotted ? "Remove from “Over time”" : "Add to “Over time”");
  }

  togglePlotted() {
    const key = this.variable?.key ?? "";
    const { plotted } = this.store.state;
    this.store.setPlotted(
      plotted.includes(key) ? plotted.filter((other) => other !== key) : [...plotted, key],
    );
  }

  /** @param {Variable} variable */
  elementChooser(variable) {
    const elements = this.catalogue.elementsOf(variable.key);
    if (elements.length < 2) {
      return [];
    }
    const listed = new Set([...elements.slice(0, MOST_ELEMENTS), variable]);
    const options = [...listed].map(({ key, name }) => {
      const subscripts = name.slice(withoutElements(name).length + 1, -1);
      return html("option", { value: key, selected: key === variable.key }, subscripts);
    });
    const chooser = html("select", { "aria-label": "Element" }, ...options);
    chooser.addEventListener("change", () => {
      this.store.selectVariable(chooser.value);
      this.facts.querySelector("select")?.focus();
    });
    const rest = listed.size < elements.length ? "Find the other elements by name." : "";
    return [html("p", { class: "row screen-only" }, "Element", chooser, rest)];
  }

  /** @param {Variable} variable */
  wayToControl({ key, kind }) {
    const input = this.catalogue.inputs.get(key);
    if (!input) {
      return [];
    }
    if (input.lockedBecause) {
      return [html("p", { class: "quiet" }, input.lockedBecause)];
    }
    const text = kind === "stock" ? "Change its initial value" : "Change it";
    return [button(text, "screen-only", () => revealInput(key))];
  }

  /** @param {Variable[]} variables */
  variableLinks(variables) {
    const links = variables
      .slice(0, MOST_LINKS)
      .map(({ key, label }) => button(label, "plain", () => this.actions.open(key)));
    return variables.length > MOST_LINKS ? [...links, `and ${variables.length - MOST_LINKS} more`] : links;
  }

  /** @param {Variable} variable */
  viewLinks({ key }) {
    const { views } = this.catalogue;
    const positions = views.length > 1 ? this.catalogue.viewsWith(key) : [];
    return positions.map((position) =>
      button(views[position].name, "plain", () => this.actions.showView(position)),
    );
  }
}

/**
 * @param {string} text
 * @param {string} className
 * @param {() => void} action
 */
function button(text, className, action) {
  const element = html("button", { type: "button", class: className }, text);
  element.addEventListener("click", action);
  return element;
}

/**
 * A term and its list, or nothing if the list is empty.
 * @param {string} term
 * @param {(HTMLElement | string)[]} items
 */
function entry(term, items) {
  const list = html("ul", { class: "diagram-links" }, ...items.map((item) => html("li", {}, item)));
  return items.length ? [html("dt", {}, term), html("dd", {}, list)] : [];
}

/** @param {Variable} variable */
function definition({ name, equation, drivenBy, kind }) {
  if (drivenBy.length) {
    const source = drivenBy.length > 1 ? "the lives of" : "the life of";
    const words = `In place of the model's own equation, it is driven by ${source} ${drivenBy.map((label) => `“${label}”`).join(", ")}.`;
    return html("p", { class: "inspector-driven" }, words);
  }
  if (equation) {
    return html("pre", {}, `${withoutElements(name)}${kind === "lookup" ? " " : " = "}${equation}`);
  }
  const origin = kind === "data" ? "a data file" : "the study, and not from the Vensim model";
  return html("p", {}, `It comes from ${origin}.`);
}
