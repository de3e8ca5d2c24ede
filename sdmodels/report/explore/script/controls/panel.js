/** The panel of inputs: a search, a reset, and a control for each input in view. */

import { html } from "../dom.js";
import { createControl } from "./control.js";
import { groupsOf } from "./groups.js";
import { printedChanges } from "./printed.js";
import { inWholeSteps } from "./scale.js";
import { searcher } from "./search.js";
import { counted } from "./words.js";

/** @import { Changes, Input, Store } from "../types" */
/** @import { Control } from "./control" */
/** @import { Group } from "./groups" */

/** So many more inputs of a group are shown at each request. */
const MORE_SHOWN = 200;

/** @type {InputPanel | undefined} */
let mounted;

/**
 * @param {HTMLElement} root
 * @param {Store} store
 */
export function mountControls(root, store) {
  if (store.content.inputs.length === 0) {
    root.append(html("p", { class: "quiet" }, `This ${store.content.kind} has no constants to change.`));
    return;
  }
  mounted = new InputPanel(root, store);
}

/**
 * Brings the input with this key into view, and gives it the focus.
 * @param {string} key
 */
export function revealInput(key) {
  mounted?.reveal(key);
}

/** Controls are made when they are first shown, and never move while the reader is using one. */
class InputPanel {
  /**
   * @param {HTMLElement} root
   * @param {Store} store
   */
  constructor(root, store) {
    const { inputs } = store.content;
    this.store = store;
    this.find = searcher(inputs);
    /** @type {Map<string, Control>} */
    this.controls = new Map();
    /** @type {Changes} */
    this.shownChanges = new Map();

    this.search = html("input", {
      type: "search",
      placeholder: "Find an input",
      "aria-label": "Search the inputs",
      autocomplete: "off",
      spellcheck: "false",
    });
    this.search.addEventListener("input", () => this.arrangeFromTop());
    this.count = html("button", { type: "button", class: "plain controls-count" });
    this.count.addEventListener("click", () => {
      this.search.value = "";
      this.arrangeFromTop();
    });
    this.resetAll = html("button", { type: "button" }, "Reset all");
    this.resetAll.addEventListener("click", () => {
      store.setChanges(new Map());
      this.arrange();
      this.list.focus({ preventScroll: true });
    });
    this.outcome = html("p", { class: "quiet controls-outcome", role: "status" });
    this.list = html("div", { class: "controls-list screen-only", tabindex: -1 });
    this.printed = html("div", { class: "print-only" });
    this.bar = html("div", { class: "controls-bar screen-only" }, this.search, this.count, this.resetAll);
    root.append(this.bar, this.outcome, this.list, this.printed);

    this.arrange();
    this.showCount();
    store.subscribe((state) => this.follow(state.changes));
    // A link that is opened in this same tab has been applied by now.
    window.addEventListener("hashchange", () => this.arrangeFromTop());
  }

  /** @param {Changes} changes */
  follow(changes) {
    if (changes === this.shownChanges) {
      return;
    }
    const earlier = this.shownChanges;
    this.shownChanges = changes;
    for (const key of new Set([...earlier.keys(), ...changes.keys()])) {
      if (!Object.is(earlier.get(key), changes.get(key))) {
        this.controls.get(key)?.update();
      }
    }
    if ([...changes.keys()].some((key) => !this.controls.get(key)?.element.isConnected)) {
      this.arrange();
    }
    this.showCount();
  }

  showCount() {
    const { changes } = this.store.state;
    this.count.textContent = changes.size ? counted(changes.size, "change") : "No changes";
    this.count.disabled = changes.size === 0;
    this.resetAll.disabled = changes.size === 0;
    this.printed.replaceChildren(printedChanges(this.store.content, changes));
  }

  arrange() {
    const query = this.search.value;
    const matches = this.find(query);
    this.outcome.textContent = query.trim() && matches.length === 0 ? `No input matches “${query}”.` : "";
    this.list.replaceChildren();
    const groups = groupsOf(this.store.content.inputs, matches, this.store.state.changes);
    for (const group of groups) {
      this.list.append(html("h3", {}, group.heading), this.groupElement(group));
    }
  }

  /** Arranges the controls, and scrolls back to the first if it has passed under the search. */
  arrangeFromTop() {
    this.arrange();
    if (this.outcome.getBoundingClientRect().top < this.bar.getBoundingClientRect().bottom) {
      this.list.closest(".inputs")?.scrollTo(0, 0);
    }
  }

  /** @param {Group} group */
  groupElement({ inputs, shownAtFirst }) {
    const more = html("button", { type: "button", class: "controls-more" });
    const element = html("div", {}, more);
    let shown = 0;
    const showPage = (/** @type {number} */ size) => {
      const page = inputs.slice(shown, shown + size).map((input) => this.controlOf(input));
      more.before(...page.map((control) => control.element));
      shown += page.length;
      more.textContent = shown
        ? `Show more (${inputs.length - shown} left)`
        : `Show ${counted(inputs.length, "constant")}`;
      more.hidden = shown === inputs.length;
      return page;
    };
    more.addEventListener("click", () => showPage(MORE_SHOWN)[0].focus());
    showPage(shownAtFirst);
    return element;
  }

  /** @param {Input} input */
  controlOf(input) {
    let control = this.controls.get(input.key);
    if (!control) {
      const isCount = this.store.content.counts.includes(input.key);
      control = createControl(
        isCount ? inWholeSteps(input) : input,
        `input-${this.controls.size}`,
        this.store,
      );
      this.controls.set(input.key, control);
    }
    return control;
  }

  /** @param {string} key */
  reveal(key) {
    const input = this.store.content.inputs.find((candidate) => candidate.key === key);
    if (!input) {
      return;
    }
    const control = this.controlOf(input);
    if (!control.element.isConnected) {
      this.search.value = input.name;
      this.arrange();
    }
    control.field.focus({ preventScroll: true });
    // Beside the diagram, the inputs scroll by themselves, and the diagram must stay where it is.
    const column = this.list.closest(".inputs");
    if (column && getComputedStyle(column).position === "fixed") {
      const top = control.element.getBoundingClientRect().top - column.getBoundingClientRect().top;
      column.scrollBy(0, top - column.clientHeight / 3);
    } else {
      control.element.scrollIntoView({ block: "center" });
    }
  }
}
