/** The model's own diagram with its live curves, a search for any variable, and the inspector. */

import { html } from "../dom.js";
import { Catalogue } from "./catalogue.js";
import { createFinder } from "./finder.js";
import { Inspector } from "./inspector.js";
import { createLegend } from "./legend.js";
import { LiveView } from "./live_view.js";
import { Viewport } from "./viewport.js";

/** @import { State, Store } from "../types" */

// Out of sight, the numbers are hidden and drawn again only once the inputs have rested for so many ms.
const REST = 200;

/**
 * @param {HTMLElement} root
 * @param {Store} store
 */
export function mountDiagram(root, store) {
  const panel = new DiagramPanel(root, store);
  store.subscribe((state) => panel.update(state));
}

class DiagramPanel {
  /**
   * @param {HTMLElement} root
   * @param {Store} store
   */
  constructor(root, store) {
    this.root = root;
    this.store = store;
    this.catalogue = new Catalogue(store.content);
    this.viewport = new Viewport();
    this.legend = createLegend(store.content);
    this.finder = createFinder(this.catalogue, (key) => this.open(key));
    this.inspector = new Inspector(store, this.catalogue, {
      open: (key) => this.open(key),
      close: () => this.close(),
      showView: (position) => this.visit(position),
    });
    const { views } = this.catalogue;
    this.viewChooser = chooser("View", views, (position) => this.showView(position));
    const { plans } = store.content;
    this.planChooser = chooser(
      "Plan in the diagram",
      plans.map(({ label }) => ({ name: label })),
      (position) => store.selectPlan(position),
    );
    this.caption = html("figcaption", { class: "print-only" });
    this.note = html("p", { class: "quiet" });
    this.failure = html("p", { class: "failure", hidden: true }, "The run failed, so no values are shown.");
    /** @type {LiveView | null} */
    this.view = null;
    /** @type {string | null} */
    this.selected = null;
    this.isInSight = false;
    this.timer = 0;

    root.append(...this.parts());
    if (views.length) {
      this.showView(0);
    }
    new IntersectionObserver((entries) => {
      this.isInSight = entries[entries.length - 1].isIntersecting;
      this.catchUp();
    }).observe(root);
    window.addEventListener("beforeprint", () => this.catchUp());
  }

  parts() {
    const { views } = this.catalogue;
    const tools = html(
      "div",
      { class: "row diagram-tools screen-only" },
      ...(views.length > 1 ? [html("span", {}, "View", this.viewChooser)] : []),
      ...(this.store.content.plans.length > 1 ? [html("span", {}, "Plan", this.planChooser)] : []),
      this.finder.field,
      ...(views.length ? [this.viewport.buttons] : []),
    );
    const hint = views.length
      ? "Click a variable to see its equation, its causes and uses, and its graph."
      : "This model has no sketch to draw. Find a variable to see its equation, its causes and uses, and its graph.";
    const picture = html(
      "figure",
      {},
      this.failure,
      this.viewport.element,
      this.legend.element,
      this.note,
      this.caption,
    );
    return [
      html("p", { class: "quiet screen-only" }, hint),
      tools,
      this.finder.matches,
      ...(views.length ? [picture] : []),
      this.inspector.element,
    ];
  }

  /** @param {State} state */
  update(state) {
    this.planChooser.selectedIndex = state.selectedPlan;
    const isNewSelection = state.selectedVariable !== this.selected;
    if (isNewSelection) {
      this.select(state.selectedVariable);
    }
    if (this.isInSight || isNewSelection) {
      this.drawNumbers();
      return;
    }
    this.root.classList.add("diagram-waiting");
    window.clearTimeout(this.timer);
    this.timer = window.setTimeout(() => this.catchUp(), REST);
  }

  catchUp() {
    if (this.root.classList.contains("diagram-waiting")) {
      this.drawNumbers();
    }
  }

  drawNumbers() {
    const { state } = this.store;
    this.root.classList.remove("diagram-waiting");
    this.inspector.drawNumbers(state);
    if (!this.view) {
      return;
    }
    const hasRun = state.results[state.selectedPlan].failure === null;
    const marks = this.view.drawCurves(state);
    if (hasRun && this.view.sparklines.length) {
      marks.add("curve");
    }
    this.legend.update(marks, state);
    this.failure.hidden = hasRun;
  }

  /** @param {number} position */
  showView(position) {
    const view = this.catalogue.views[position];
    this.viewChooser.selectedIndex = position;
    this.note.textContent = view.note;
    this.view = new LiveView(view, this.store.content, this.catalogue, (key) => this.open(key));
    this.caption.textContent = `The view “${view.name}”.`;
    this.viewport.show(this.view.drawing);
    this.view.markSelected(this.selected);
    this.drawNumbers();
    this.view.addTargets();
  }

  /**
   * Describes a variable, and turns to a view that has it, unless the present one does.
   * @param {string | null} key
   */
  select(key) {
    this.selected = key;
    this.inspector.describe(key);
    if (key !== null && !this.view?.groupOf(key)) {
      const position = this.catalogue.viewsWith(key).at(0);
      if (position !== undefined) {
        this.showView(position);
      }
    }
    this.view?.markSelected(key);
    const group = this.selectedGroup();
    if (group) {
      this.viewport.reveal(group);
    }
  }

  /** Of a variable and its shadows, that is the one which the reader was at last. */
  selectedGroup() {
    const last = this.view?.drawing.querySelector('[aria-current][tabindex="0"]');
    if (last instanceof SVGGElement) {
      return last;
    }
    return this.selected === null ? undefined : this.view?.groupOf(this.selected);
  }

  /** @param {string} key */
  open(key) {
    this.store.selectVariable(key);
    this.inspector.heading.focus({ preventScroll: true });
    this.inspector.element.scrollIntoView({ block: "nearest" });
  }

  close() {
    const origin = this.selectedGroup() ?? this.finder.field;
    this.store.selectVariable(null);
    origin.focus();
  }

  /**
   * Goes to the open variable in another view.
   * @param {number} position
   */
  visit(position) {
    this.showView(position);
    this.selectedGroup()?.focus();
  }
}

/**
 * @param {string} label
 * @param {{ name: string }[]} options
 * @param {(position: number) => void} choose
 */
function chooser(label, options, choose) {
  const element = html(
    "select",
    { "aria-label": label },
    ...options.map(({ name }) => html("option", {}, name)),
  );
  element.addEventListener("change", () => choose(element.selectedIndex));
  return element;
}
